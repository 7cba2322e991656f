"""The one step: a market's state and a day's quotes in, the new state and the day's results out."""

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from curvestream.engine.alerting import WatchState, watch
from curvestream.engine.bond_curve import bond_curve
from curvestream.engine.bond_memory import BondMemory
from curvestream.engine.filtering import FilterStates, advance_filters
from curvestream.engine.rate_curve import rate_curve
from curvestream.engine.settings import DatedSettings
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm, Statistic
from curvestream.models.curves.memory import Memory
from curvestream.models.day_curve import DayCurve
from curvestream.models.filter_day import FilterDay

# Given a stage's name, something to run that stage inside.
Timer: TypeAlias = Callable[[str], AbstractContextManager[Any]]
untimed: Timer = nullcontext

# By how an instrument is fitted: what builds its curve, and where in the state its memory is.
_BUILDERS: dict[str, tuple[Callable[..., tuple[Any, DayCurve] | None], str]] = {
    "exact": (rate_curve, "rates"),
    "least-squares": (bond_curve, "bonds"),
}


class MarketState(Struct, frozen=True, eq=False):
    """All that a market carries from one closed day to the next."""

    last_date: dt.date | None = None
    rates: Memory | None = None
    bonds: BondMemory | None = None
    filters: FilterStates | None = None
    detectors: WatchState | None = None


class DayResults(Struct, frozen=True, eq=False):
    market: Market
    date: dt.date
    final: bool
    curve: DayCurve
    states: tuple[FilterDay, ...] = ()
    statistics: tuple[Statistic, ...] = ()
    alarms: tuple[Alarm, ...] = ()


def step(
    settings: DatedSettings,
    state: MarketState,
    date: dt.date,
    quotes: Sequence[Quote],
    final: bool,
    curves_only: bool = False,
    timed: Timer = untimed,
) -> tuple[MarketState, DayResults | None]:
    """An open day moves nothing. A day with no usable quote has no results."""
    market = settings.market
    with timed("curve"):
        moved, day = curve_step(market, state, date, quotes, final)
    if day is None:
        return state, None
    if curves_only or not final:
        return moved if final else state, DayResults(market, date, final, day)

    elapsed_days = market.days_between(state.last_date, date)
    with timed("filters"):
        filters, states = advance_filters(
            market, settings.calibration, state.filters, date, elapsed_days, day
        )
    with timed("detectors"):
        detectors, statistics, alarms = watch(market, state.detectors, date, elapsed_days, day)
    results = DayResults(market, date, final, day, states, statistics, alarms)
    return replace(moved, filters=filters, detectors=detectors), results


def curve_step(
    market: Market, state: MarketState, date: dt.date, quotes: Sequence[Quote], final: bool
) -> tuple[MarketState, DayCurve | None]:
    """The first part of the step, which filters and detectors never feed back into."""
    build, field = _BUILDERS[market.kind.fitting]
    built = build(market, getattr(state, field), state.last_date, date, quotes, final)
    if built is None:
        return state, None
    return replace(state, last_date=date, **{field: built[0]}), built[1]


@cache
def warm_up() -> None:
    """Compile the usual kernels, so that no transaction or heartbeat waits for the compiler."""
    rates = {"3M": 3.0, "6M": 3.1, "1Y": 3.3, "2Y": 3.5, "5Y": 3.8, "10Y": 4.0, "30Y": 4.1}
    for name in "zero", "par":
        settings, state = DatedSettings(dt.date.min, BUILTIN[name]), MarketState()
        for day in range(3):
            quotes = [Quote(tenor, rate_pct=rate + day / 50) for tenor, rate in rates.items()]
            state, _ = step(settings, state, dt.date(2024, 1, 2 + day), quotes, final=True)
