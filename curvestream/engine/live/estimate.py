"""A day's live estimate: where it starts, and the quotes and the curve that it gives."""

import datetime as dt

import numpy as np
from msgspec.structs import replace

from curvestream.engine.live.day import LiveDay
from curvestream.engine.live.state import TRUSTED_MOVE_BP, LiveEstimate
from curvestream.engine.live.watching import LiveWatch
from curvestream.engine.step import curve_step
from curvestream.instruments.quote import Quote
from curvestream.models.day_curve import DayCurve
from curvestream.models.live.state import open_filter

# A close that no tick has dated counts as this long ago for each day since, up to a month.
_NIGHT_SECONDS, _MOST_NIGHTS = 16 * 3600, 30


def open_estimate(
    day: LiveDay, earlier: LiveEstimate | None, first_tick: dt.datetime
) -> LiveEstimate:
    """The estimate before a day's first tick: the last close, and what earlier days have taught."""
    closed_on = day.last_close.date if day.last_close else day.date
    nights = min(max((day.date - closed_on).days, 1), _MOST_NIGHTS)
    closed_at = first_tick.timestamp() - nights * _NIGHT_SECONDS
    if earlier is None:
        return LiveEstimate(
            day.date, closed_at, [], [], [], LiveWatch(), open_filter(None, closed_at)
        )
    closed_at = earlier.time if earlier.date == closed_on else closed_at
    opened = open_filter(earlier.filter, closed_at)
    return LiveEstimate(
        day.date, earlier.time, [], earlier.sources.copy(), [], earlier.watch, opened
    )


def estimated_quotes(day: LiveDay, estimate: LiveEstimate) -> list[Quote]:
    return estimate.quotes(day.instrument, day.outranking)


def live_curve(day: LiveDay, estimate: LiveEstimate) -> DayCurve | None:
    """The open day's curve through the estimate, its band widened by the estimate's own error."""
    trusted_bp = TRUSTED_MOVE_BP if day.instrument.fitting == "exact" else 0.0
    quotes = [*day.outranking, *estimate.quotes(day.instrument, day.outranking, trusted_bp)]
    quotes.sort(key=lambda quote: quote.instrument)
    built = curve_step(day.market, day.before, day.date, quotes, False)[1] if quotes else None
    if built is None or not estimate.ticked:
        return built
    outranked = {quote.instrument for quote in day.outranking}
    errors = zip(estimate.ticked, estimate.filter.stderr_bp().tolist(), strict=True)
    years, stderr_bp = np.transpose(
        sorted((t.years, 0.0 if t.quote.instrument in outranked else bp) for t, bp in errors)
    )
    band_bp = np.hypot(built.curve.stderr_bp, np.interp(built.curve.years, years, stderr_bp))
    return replace(built, curve=replace(built.curve, stderr_bp=band_bp))
