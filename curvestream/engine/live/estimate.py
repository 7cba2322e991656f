"""A market's live estimate: what it holds, its quotes and its curve, and its stored form."""

import datetime as dt
from typing import TypeAlias

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.engine.live.day import LiveDay
from curvestream.engine.live.watching import LiveWatch
from curvestream.engine.step import curve_step
from curvestream.instruments.quote import Quote
from curvestream.models.day_curve import DayCurve
from curvestream.models.live.state import TickFilter, filter_from_bytes, open_filter

# An estimate in another format is not read: the next tick starts from the close.
_FORMAT = 1

# A close that no tick has dated counts as this long ago for each day since, up to a month.
_NIGHT_SECONDS, _MOST_NIGHTS = 16 * 3600, 30

# The filter has judged each print, so the live curve follows even a rate that moves alone. Beyond
# this it may be a feed's slip or change of unit, and is screened, as every close is.
_TRUSTED_MOVE_BP = 75.0

# A tick among those of one instrument and time: its source's number, its rate and its spread.
TickKey: TypeAlias = tuple[int, float, float]


class Ticked(Struct, frozen=True, array_like=True):
    """An instrument that has ticked today, and its newest ticks, by which repeats are known."""

    quote: Quote
    years: float
    close_bp: float
    time: float = 0.0
    newest: tuple[TickKey, ...] = ()


class LiveEstimate(Struct, eq=False):
    """`ticked` and `sources` are in the order of the filter's records. Times are Unix seconds."""

    date: dt.date
    time: float  # of the newest tick
    ticked: list[Ticked]
    sources: list[str]
    watched_bp: list[float]  # each instrument's rate when the curve was last watched
    watch: LiveWatch
    filter: TickFilter
    in_minute: bool = False  # ticks have come since the last minute was ended
    historical: bool = False

    def copy(self) -> "LiveEstimate":
        lists = {name: getattr(self, name).copy() for name in ("ticked", "sources", "watched_bp")}
        return replace(self, filter=self.filter.copy(), **lists)

    @property
    def moment(self) -> dt.datetime:
        return dt.datetime.fromtimestamp(self.time, dt.UTC)

    @property
    def minute_end(self) -> dt.datetime:
        return dt.datetime.fromtimestamp((self.time // 60 + 1) * 60, dt.UTC)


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


def estimated_quotes(day: LiveDay, estimate: LiveEstimate, trusted_bp: float = 0.0) -> list[Quote]:
    """A quote for each instrument with a print that was believed, unless one outranks it.

    Those that have moved less than `trusted_bp` since the close are marked as confirmed.
    """
    outranked = {quote.instrument for quote in day.outranking}
    rates_bp, support = estimate.filter.rates_bp(), estimate.filter.instruments["support"]
    quotes = []
    for ticked, rate_bp, prints in zip(estimate.ticked, rates_bp.tolist(), support, strict=True):
        if prints and ticked.quote.instrument not in outranked:
            quote = day.instrument.at_tick_rate(ticked.quote, rate_bp / 100)
            trusted = abs(rate_bp - ticked.close_bp) < trusted_bp
            quotes.append(replace(quote, confirmed=True) if trusted else quote)
    return quotes


def live_curve(day: LiveDay, estimate: LiveEstimate) -> DayCurve | None:
    """The open day's curve through the estimate, its band widened by the estimate's own error."""
    trusted_bp = _TRUSTED_MOVE_BP if day.instrument.fitting == "exact" else 0.0
    quotes = [*day.outranking, *estimated_quotes(day, estimate, trusted_bp)]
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


class _Stored(LiveEstimate):
    filter: list[bytes]  # type: ignore[assignment]


_DECODER = msgspec.msgpack.Decoder(_Stored)


def pack_estimate(estimate: LiveEstimate) -> bytes:
    arrays = [part.tobytes() for part in estimate.filter]
    return bytes([_FORMAT]) + msgspec.msgpack.encode(replace(estimate, filter=arrays))


def unpack_estimate(stored: bytes) -> LiveEstimate | None:
    if stored[:1] != bytes([_FORMAT]):
        return None
    held = _DECODER.decode(stored[1:])
    fields = msgspec.structs.asdict(held)
    fields["filter"] = filter_from_bytes(held.filter)
    return LiveEstimate(**fields)
