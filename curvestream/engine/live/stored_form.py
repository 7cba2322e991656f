"""A live estimate as bytes, without loss: a format number, then MessagePack."""

import datetime as dt

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, replace

from curvestream.engine.live.clock import MarketClock, SourceClock
from curvestream.engine.live.state import FeedState, LiveEstimate, Prints, Ticked
from curvestream.engine.live.watching import LiveWatch
from curvestream.instruments.quote import Quote
from curvestream.models.live.state import filter_from_bytes

_FORMAT = 2


class _Stored(LiveEstimate):
    filter: list[bytes]  # type: ignore[assignment]


class _FirstFormat(Struct):
    """As version 0.2.0 stored it, with one time for all sources."""

    date: dt.date
    time: float
    # The quote, its years and close, and the source, rate and spread of its ticks at one time.
    ticked: list[tuple[Quote, float, float, float, list[tuple[int, float, float]]]]
    sources: list[str]
    watched_bp: list[float]
    watch: LiveWatch
    filter: list[bytes]
    in_minute: bool
    historical: bool
    counts: bool  # added by the migration


_ENCODER, _DECODER = msgspec.msgpack.Encoder(), msgspec.msgpack.Decoder(_Stored)


def pack_estimate(estimate: LiveEstimate) -> bytes:
    arrays = [part.tobytes() for part in estimate.filter]
    return bytes([_FORMAT]) + _ENCODER.encode(replace(estimate, filter=arrays))


def unpack_estimate(stored: bytes) -> LiveEstimate:
    if stored[0] == 1:
        return _upgraded(msgspec.msgpack.decode(stored[1:], type=_FirstFormat))
    held = _DECODER.decode(stored[1:])
    fields = asdict(held)
    fields["filter"] = filter_from_bytes(held.filter)
    return LiveEstimate(**fields)


def _upgraded(old: _FirstFormat) -> LiveEstimate:
    own_filter, ticked, prints = filter_from_bytes(old.filter), [], {}
    for number, (quote, years, close_bp, time, newest) in enumerate(old.ticked):
        ticked.append(Ticked(quote, years, close_bp, time))
        for source in {key[0] for key in newest}:
            prints[number, source] = Prints(time, tuple(k[1:] for k in newest if k[0] == source))
    # An estimate with no instrument came of an empty message, whose day had no tick.
    time = old.time if ticked else 0.0
    has_counted = bool(own_filter.instruments["support"].any())
    return LiveEstimate(
        old.date,
        own_filter,
        MarketClock([SourceClock(name, time) for name in old.sources], time),
        old.watch,
        FeedState(time if has_counted else None),
        counts=old.counts,
        has_counted=has_counted,
        in_minute=old.in_minute,
        historical=old.historical,
        ticked=ticked,
        prints=prints,
        watched_bp=old.watched_bp,
    )
