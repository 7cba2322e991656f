"""A day's live estimate: where it starts, and the curve that it gives."""

import datetime as dt
import math
from collections.abc import Sequence

from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.engine.live.clock import MarketClock, SourceClock
from curvestream.engine.live.day import LiveDay
from curvestream.engine.live.state import FeedState, LiveEstimate
from curvestream.engine.live.watching import LiveWatch
from curvestream.engine.screening import with_doubts
from curvestream.engine.step import curve_step
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote
from curvestream.models.day_curve import DayCurve
from curvestream.models.live.state import open_filter

_DOUBTED_BP = 0.5  # a smaller error is within the band of any quote


def open_estimate(
    date: dt.date, earlier: LiveEstimate | None, closed_on: dt.date | None = None
) -> LiveEstimate:
    """The estimate before a day's first tick. It keeps what the `earlier` one has learnt."""
    if earlier is None:
        return LiveEstimate(date, open_filter(None), MarketClock([]), LiveWatch(), FeedState())
    return LiveEstimate(
        date,
        open_filter(earlier.filter),
        MarketClock([SourceClock(source.name) for source in earlier.clock.sources]),
        earlier.watch,
        earlier.feed,
        closed_at=(earlier.clock.time or None) if earlier.date == closed_on else None,
        utc_offset_seconds=earlier.usual_offset[0] if earlier.usual_offset[1] else None,
        usual_offset=earlier.usual_offset,
    )


def live_curve(day: LiveDay, estimate: LiveEstimate) -> DayCurve | None:
    """The open day's curve through the estimate, its band widened by the estimate's own error."""
    # Ticks that come after the close go on making minutes, which the close must not pin.
    outranking = estimate.outranking if estimate.counts else ()
    followed = estimate.followed() if day.instrument.fitting == "exact" else ()
    quotes = [*outranking, *estimate.quotes(day.instrument, outranking)]
    quotes.sort(key=lambda quote: quote.instrument)
    built = (
        curve_step(day.market, day.before, day.date, quotes, False, followed)[1] if quotes else None
    )
    if built is None or not estimate.ticked:
        return built
    outranked = {quote.instrument for quote in outranking}
    errors = zip(estimate.ticked, _errors_bp(estimate).tolist(), strict=True)
    doubts_bp = ((t.years, 0.0 if t.quote.instrument in outranked else bp) for t, bp in errors)
    return replace(with_doubts(built, doubts_bp), quoted_at=estimate.quoted_at)


def closing_quotes(
    estimate: LiveEstimate, instrument: Instrument, outranking: Sequence[Quote]
) -> list[Quote]:
    """A rate that has not ticked for long has sides, one standard error from it."""
    names = (ticked.quote.instrument for ticked in estimate.ticked)
    errors_bp, quotes = dict(zip(names, _errors_bp(estimate).tolist(), strict=True)), []
    for quote in estimate.quotes(instrument, outranking):
        if quote.id is None and (error_bp := errors_bp[quote.instrument]) > _DOUBTED_BP:
            sides = quote.value - error_bp / 100, quote.value + error_bp / 100
            quote = replace(quote, bid_pct=sides[0], ask_pct=sides[1])
        quotes.append(quote)
    return quotes


def _errors_bp(estimate: LiveEstimate) -> Floats:
    """A source that is ahead of the others may have a fast clock, or they may be delayed.

    Its ticks are current in either case, so the band holds the newest of them.
    """
    errors_bp = estimate.filter.stderr_bp()
    if leaders := estimate.clock.leaders():
        rates_bp = estimate.filter.rates_bp()
        for (number, source), prints in estimate.prints.items():
            if prints.time > leaders.get(source, math.inf):
                gap_bp = abs(prints.values[-1][0] - rates_bp[number])
                errors_bp[number] = max(errors_bp[number], gap_bp / 1.5)
    return errors_bp
