"""The one loop that runs the step over days, for the stream and for research alike."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from curvestream.engine.screening import as_stale, with_doubts
from curvestream.engine.settings import DatedSettings, SettingsHistory, settings_on
from curvestream.engine.step import DayResults, MarketState, Timer, step, untimed
from curvestream.instruments.quote import QuotedDay
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.day_curve import DayCurve


class SteppedDay(NamedTuple):
    day: QuotedDay
    state: MarketState  # after the day
    results: DayResults | None


def run_days(
    history: SettingsHistory,
    days: Iterable[QuotedDay],
    state: MarketState | None = None,
    *,
    curves_only: bool = False,
    timed: Timer = untimed,
) -> Iterator[SteppedDay]:
    """Days come oldest first, and are computed as they are asked for."""
    state = state or MarketState()
    for day in days:
        settings = settings_on(history, day.date)
        state, results = step(settings, state, day.date, day.quotes, day.final, curves_only, timed)
        if results and day.quoted_at:
            curve = replace(results.curve, quoted_at=day.quoted_at)
            if day.doubts_bp:
                years = settings.market.instrument_on(day.date).years(day.quotes)
                curve = with_doubts(curve, zip(years, day.doubts_bp, strict=True))
            if day.stale_seconds is not None:
                curve = as_stale(curve, state.screening, day.stale_seconds)
            results = replace(results, curve=curve)
        yield SteppedDay(day, state, results)


def closing_curves(
    market: Market, messages: Iterable[Message]
) -> Iterator[tuple[dt.date, DayCurve]]:
    """What the stream would publish for one closing message a day."""
    days = (QuotedDay(m.date, [q for q in m.quotes if not q.withdrawn]) for m in messages)
    for day, _, results in run_days((DatedSettings(dt.date.min, market),), days, curves_only=True):
        if results is not None:
            yield day.date, results.curve
