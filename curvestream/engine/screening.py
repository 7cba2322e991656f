"""The screening stage, the same for every instrument: which of a day's quotes count."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Bools
from curvestream.conventions.calendars import business_days_to
from curvestream.markets.market import Market
from curvestream.models.day_curve import DayCurve, Outlier
from curvestream.models.screening.constants import CONSTANTS
from curvestream.models.screening.explanations import EXPLANATIONS, OUTLIER
from curvestream.models.screening.introducing import Guess
from curvestream.models.screening.records import SOUND, Records
from curvestream.models.screening.screen import NO_PAST, ScreeningMemory, screen
from curvestream.models.zero_curve import ZeroCurve

# So that a carried curve's 95% band holds 95% of the quotes that it lacks, on real histories.
_CARRIED_WIDENING, _LEAST_MOVE_BP = 1.2, 1.0
_UNKNOWN_MOVE_BP = 7.0  # a day's move in a market with no past: about that of Treasuries
_TRADING_SECONDS = 8 * 3600  # within which most of a day's move happens
_DAY = dt.timedelta(1)


class ReadDay(NamedTuple):
    """A day's quotes by rising maturity: as screening takes them, and as their curve's builder."""

    instruments: tuple[str, ...]
    records: Records
    own_form: Any


class ScreeningState(Struct, frozen=True, eq=False):
    date: dt.date
    memory: ScreeningMemory
    good_curve: ZeroCurve  # the last that was not carried


class Verdict(NamedTuple):
    """On a `plain` day no quote is set aside, none moved alone, and none is back from that."""

    day: ReadDay
    memory: ScreeningMemory
    plain: bool
    set_aside: tuple[Outlier, ...]

    @property
    def accepted(self) -> Bools:
        return np.asarray(self.day.records["fault"] == SOUND)

    @property
    def is_of_feed(self) -> bool:
        """Whether a fault of the feed has set quotes aside."""
        faults = set(self.day.records["fault"].tolist())
        return any(EXPLANATIONS[int(fault)].of_feed for fault in faults)

    @property
    def carried(self) -> bool:
        return len(self.set_aside) == len(self.day.instruments)


def screen_day(
    market: Market,
    state: ScreeningState | None,
    date: dt.date,
    day: ReadDay,
    final: bool,
    guess: Callable[[], Guess | None],
) -> Verdict:
    days = business_days_after(market, state.date, date) if state else 1
    before = state.memory if state else NO_PAST
    memory, plain = screen(
        before, day.instruments, day.records, date.toordinal(), days, final, guess
    )
    if plain:
        return Verdict(day, memory, True, ())
    found = day.records[["rate_pct", "expected_pct", "fault"]].tolist()
    set_aside = tuple(
        Outlier(instrument, rate_pct, expected_pct, EXPLANATIONS[int(cause)].cause or "outlier")
        for instrument, (rate_pct, expected_pct, cause) in zip(day.instruments, found, strict=True)
        if cause
    )
    return Verdict(day, memory, False, set_aside)


def is_thin(before: ScreeningState | None, day: ReadDay) -> bool:
    """Whether a day lacks most of the quotes that its market has had in the last weeks."""
    usual = before.memory.feed_record["usual_quotes"] if before else 0
    return bool(2 * len(day.instruments) < usual)


def is_holiday(market: Market, date: dt.date) -> bool:
    """Whether the market's calendar closes a day from Monday to Friday."""
    return date.weekday() < 5 and not market.is_business_day(date)


def business_days_after(market: Market, after: dt.date, date: dt.date) -> int:
    """`date` itself counts, if it is one."""
    return business_days_to(market.calendar, after + _DAY, date + _DAY)


def with_unfitted(verdict: Verdict, outliers: Sequence[Outlier]) -> ScreeningMemory:
    """The memory, told of quotes that passed screening but that the curve could not take."""
    if len(outliers) == len(verdict.set_aside):
        return verdict.memory
    screened = {outlier.instrument for outlier in verdict.set_aside}
    memory = replace(verdict.memory, past=verdict.memory.past.copy())
    for outlier in outliers:
        if outlier.instrument not in screened:
            own = memory.records[memory.instruments.index(outlier.instrument)]
            own["fault"], own["level_pct"], own["standing_days"] = OUTLIER, outlier.expected_pct, 1
            own["gap_pct"], own["lately_pct"] = outlier.rate_pct - outlier.expected_pct, 0
    return memory


def unseen_days(before: ScreeningState | None, verdict: Verdict) -> int:
    """If today ends a run of repeats that is longer than a holiday: the days that it spans."""
    if before is None:
        return 1
    feed = before.memory.feed_record
    frozen = feed["repeated_days"] > 1 and feed["repeat_share"] <= CONSTANTS.usual_repeat_share
    ended = frozen and not verdict.memory.feed_record["repeated_days"]
    return int(feed["repeated_days"]) + 1 if ended else 1


def carried_curve(good: ZeroCurve, verdict: Verdict) -> ZeroCurve:
    """The last good curve, its band widened by the market's usual move in the days since."""
    days = max(verdict.memory.feed_record["unseen_days"], 1)
    return _widened(good, verdict.memory, days)


def as_stale(day: DayCurve, before: ScreeningState | None, seconds: float) -> DayCurve:
    """A curve whose ticks stopped that long ago: carried, and widened by the usual move since."""
    trading = min(max(seconds, 0.0), _TRADING_SECONDS)
    days = trading / _TRADING_SECONDS + max(seconds - trading, 0.0) / _DAY.total_seconds()
    curve = _widened(day.curve, before.memory if before else None, days)
    return replace(day, curve=curve, carried=True)


def _widened(curve: ZeroCurve, memory: ScreeningMemory | None, days: float) -> ZeroCurve:
    daily_bp = np.full(len(curve.years), _UNKNOWN_MOVE_BP)
    if memory is not None:
        past = np.sort(memory.records, order="years")
        usual_bp = 100 * _CARRIED_WIDENING * np.sqrt(past["move_variance"])
        daily_bp = np.interp(curve.years, past["years"], np.maximum(usual_bp, _LEAST_MOVE_BP))
    return replace(curve, stderr_bp=np.hypot(curve.stderr_bp, daily_bp * np.sqrt(days)))


def with_doubts(day: DayCurve, doubts_bp: Iterable[tuple[float, float]]) -> DayCurve:
    """The band widened by the errors of quotes that ticks have made, each with its maturity."""
    years, errors_bp = zip(*sorted(doubts_bp), strict=True)
    band_bp = np.hypot(day.curve.stderr_bp, np.interp(day.curve.years, years, errors_bp))
    return replace(day, curve=replace(day.curve, stderr_bp=band_bp))
