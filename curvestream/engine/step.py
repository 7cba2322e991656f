"""The one step: a market's state and a day's quotes in, the new state and the day's results out."""

import datetime as dt
from collections.abc import Sequence
from functools import cache

from msgspec import Struct
from msgspec.structs import replace

from curvestream.conventions.calendars import business_days
from curvestream.engine.alerting import WatchState, watch
from curvestream.engine.bond_curve import BondMemory, bond_curve
from curvestream.engine.filtering import FilterStates, advance_filters
from curvestream.engine.rate_curve import Memory, rate_curve
from curvestream.engine.settings import DatedSettings
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm, Statistic
from curvestream.models.day_curve import DayCurve
from curvestream.models.filter_day import FilterDay
from curvestream.stream.metrics import timed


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
    settings: DatedSettings, state: MarketState, date: dt.date, quotes: Sequence[Quote], final: bool
) -> tuple[MarketState, DayResults | None]:
    """An open day moves nothing. A day with no usable quote has no results."""
    market = settings.market
    with timed("curve"):
        moved, day = curve_step(market, state, date, quotes, final)
    if day is None:
        return state, None
    if not final:
        return state, DayResults(market, date, final, day)

    elapsed_days = 1
    if state.last_date is not None:
        elapsed_days = max(int(business_days(market.calendar, state.last_date, [date])[0]), 1)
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
    if market.quotes == "bonds":
        if priced := bond_curve(market, state.bonds, state.last_date, date, quotes, final):
            return replace(state, last_date=date, bonds=priced[0]), priced[1]
    elif built := rate_curve(market, state.rates, state.last_date, date, quotes, final):
        return replace(state, last_date=date, rates=built[0]), built[1]
    return state, None


@cache
def warm_up() -> None:
    """Compile the usual kernels, so that no transaction or heartbeat waits for the compiler."""
    rates = {"3M": 3.0, "6M": 3.1, "1Y": 3.3, "2Y": 3.5, "5Y": 3.8, "10Y": 4.0, "30Y": 4.1}
    for name in "zero", "par":
        settings, state = DatedSettings(dt.date.min, BUILTIN[name]), MarketState()
        for day in range(3):
            quotes = [Quote(tenor, rate_pct=rate + day / 50) for tenor, rate in rates.items()]
            state, _ = step(settings, state, dt.date(2024, 1, 2 + day), quotes, final=True)
