"""The one step: a market's state and a day's quotes in, the new state and the day's results out."""

import datetime as dt
from collections.abc import Callable, Container, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.engine.alerting import WatchState, watch
from curvestream.engine.bond_curve import bond_curve
from curvestream.engine.bond_memory import BondMemory
from curvestream.engine.bond_pilot import guess_yields, read_bonds
from curvestream.engine.episodes import follow_episodes
from curvestream.engine.filtering import FilterStates, advance_filters, with_evidence
from curvestream.engine.rate_curve import rate_curve, read_rates
from curvestream.engine.rules import CurveOn, RuleState, check_rules
from curvestream.engine.screening import (
    ReadDay,
    ScreeningState,
    Verdict,
    carried_curve,
    is_thin,
    screen_day,
    unseen_days,
    with_unfitted,
)
from curvestream.engine.settings import DatedSettings
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm, Episode, Statistic
from curvestream.models.curves.memory import Memory
from curvestream.models.day_curve import DayCurve
from curvestream.models.filter_day import FilterDay
from curvestream.models.screening.introducing import Guess
from curvestream.models.screening.records import FOLLOWED

# Given a stage's name, something to run that stage inside.
type Timer = Callable[[str], AbstractContextManager[Any]]
untimed: Timer = nullcontext


class _Builder(NamedTuple):
    read: Callable[[Market, dt.date, Sequence[Quote]], ReadDay | None]
    build: Callable[..., tuple[Any, DayCurve] | None]
    memory: str  # its field in the state
    guess: Callable[..., Guess | None] = lambda *_: None  # where new instruments stand


# By how an instrument is fitted.
_BUILDERS = {
    "exact": _Builder(read_rates, rate_curve, "rates"),
    "least-squares": _Builder(read_bonds, bond_curve, "bonds", guess_yields),
}


class MarketState(Struct, frozen=True, eq=False):
    """All that a market carries from one closed day to the next."""

    last_date: dt.date | None = None  # of the last curve that was not carried
    screening: ScreeningState | None = None
    episodes: tuple[Episode, ...] = ()  # that have not ended
    rates: Memory | None = None
    bonds: BondMemory | None = None
    filters: FilterStates | None = None
    detectors: WatchState | None = None
    rules: tuple[RuleState, ...] = ()

    @property
    def last_close(self) -> CurveOn | None:
        """The last curve that was not carried."""
        if self.last_date is None or self.screening is None:
            return None
        return CurveOn(self.last_date, self.screening.good_curve)


class DayResults(Struct, frozen=True, eq=False):
    market: Market
    date: dt.date
    final: bool
    curve: DayCurve
    states: tuple[FilterDay, ...] = ()
    statistics: tuple[Statistic, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    ended: tuple[Episode, ...] = ()  # whose alerts were raised on earlier days


def step(
    settings: DatedSettings,
    state: MarketState,
    date: dt.date,
    quotes: Sequence[Quote],
    final: bool,
    curves_only: bool = False,
    timed: Timer = untimed,
) -> tuple[MarketState, DayResults | None]:
    """An open day moves nothing. To filters and detectors, a carried day is a missing one."""
    market = settings.market
    with timed("curve"):
        built = _screen_and_build(market, state, date, quotes, final)
    if built is None:
        return state, None
    moved, day, verdict = built
    rule_alarms: tuple[Alarm, ...] = ()
    if final and not day.carried and (market.rules or state.rules):
        rules, rule_alarms = check_rules(
            market, state.rules, CurveOn(date, day.curve), state.last_close
        )
        moved = replace(moved, rules=rules)
    if curves_only or not final:
        return moved if final else state, DayResults(market, date, final, day)

    episodes, feed_alarms, ended = follow_episodes(market, state.episodes, date, day, verdict)
    if day.carried:
        results = DayResults(market, date, final, day, alarms=feed_alarms, ended=ended)
        return replace(moved, episodes=episodes), results
    elapsed_days = market.days_between(state.last_date, date)
    with timed("filters"):
        filters, states = advance_filters(
            market, settings.calibration, state.filters, date, elapsed_days, day
        )
    with timed("detectors"):
        since_moved = max(elapsed_days, unseen_days(state.screening, verdict))
        detectors, statistics, alarms = watch(market, state.detectors, date, since_moved, day)
    alarms = with_evidence(alarms, states)
    results = DayResults(
        market, date, final, day, states, statistics, feed_alarms + alarms + rule_alarms, ended
    )
    return replace(moved, episodes=episodes, filters=filters, detectors=detectors), results


def curve_step(
    market: Market,
    state: MarketState,
    date: dt.date,
    quotes: Sequence[Quote],
    final: bool,
    followed: Container[str] = (),
) -> tuple[MarketState, DayCurve | None]:
    """The first part of the step, which filters and detectors never feed back into.

    The tick filter has `followed` some instruments to their quotes, so those are no outliers.
    """
    built = _screen_and_build(market, state, date, quotes, final, followed)
    return (state, None) if built is None else built[:2]


def _screen_and_build(
    market: Market,
    state: MarketState,
    date: dt.date,
    quotes: Sequence[Quote],
    final: bool,
    followed: Container[str] = (),
) -> tuple[MarketState, DayCurve, Verdict] | None:
    read, build, field, guess = _BUILDERS[market.kind.fitting]
    if (quoted := read(market, date, quotes)) is None:
        return None
    if followed:
        vouched = [FOLLOWED * (name in followed) for name in quoted.instruments]
        quoted.records["vouched"] = np.maximum(quoted.records["vouched"], vouched)
    guessing = partial(guess, quoted, getattr(state, field), state.screening)
    verdict = screen_day(market, state.screening, date, quoted, final, guessing)
    built = build(market, getattr(state, field), state.last_date, date, verdict, final)
    if built is None:
        return None
    memory, day = built
    if verdict.carried and state.screening:
        day = replace(day, curve=carried_curve(state.screening.good_curve, verdict), carried=True)
        screening = replace(state.screening, date=date, memory=verdict.memory)
        return replace(state, screening=screening), day, verdict
    if final and is_thin(state.screening, quoted):
        day = replace(day, thin=True)
    if not verdict.plain and quoted.records["lone"].any():
        day = replace(day, lone_move=True)
    screening = ScreeningState(date, with_unfitted(verdict, day.set_aside), day.curve)
    return replace(state, last_date=date, screening=screening, **{field: memory}), day, verdict


@cache
def warm_up() -> None:
    """Compile the usual kernels, so that no transaction or heartbeat waits for the compiler."""
    rates = {"3M": 3.0, "6M": 3.1, "1Y": 3.3, "2Y": 3.5, "5Y": 3.8, "10Y": 4.0, "30Y": 4.1}
    for name in "zero", "par":
        settings, state = DatedSettings(dt.date.min, BUILTIN[name]), MarketState()
        for day in range(3):
            quotes = [Quote(tenor, rate_pct=rate + day / 50) for tenor, rate in rates.items()]
            state, _ = step(settings, state, dt.date(2024, 1, 2 + day), quotes, final=True)
