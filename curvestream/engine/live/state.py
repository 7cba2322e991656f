"""What a market's live estimate holds, and its stored form. Reading it loads no kernel."""

import datetime as dt
from collections.abc import Sequence
from typing import TypeAlias

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from curvestream.engine.live.watching import LiveWatch
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote
from curvestream.models.live.state import TickFilter, filter_from_bytes

# An estimate in another format is not read: the next tick starts from the close.
_FORMAT = 1

# The filter has judged each print, so the live curve follows even a rate that moves alone. Beyond
# this it may be a feed's slip or change of unit, and is screened, as every close is.
TRUSTED_MOVE_BP = 75.0

# A print that is this share of its close, give or take a tenth, has slipped its decimal point.
_SLIPS, _SLIP_TOLERANCE = (0.1, 0.01), 0.1

# A tick among those of one instrument and time: its source's number, its rate and its spread.
TickKey: TypeAlias = tuple[int, float, float]


class Ticked(Struct, frozen=True, array_like=True):
    """An instrument that has ticked today, and its newest ticks, by which repeats are known."""

    quote: Quote
    years: float
    close_bp: float
    time: float = 0.0
    newest: tuple[TickKey, ...] = ()

    @property
    def print_bp(self) -> float:
        return self.newest[-1][1]

    def is_far(self, rate_bp: float) -> bool:
        """From the close; never, if there was none."""
        return abs(rate_bp - self.close_bp) > TRUSTED_MOVE_BP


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

    @property
    def follows_a_slip(self) -> bool:
        """The filter takes rates that shrink to a smaller unit for a fall of the whole curve."""
        return any(
            abs(ticked.print_bp / slip - ticked.close_bp) < _SLIP_TOLERANCE * abs(ticked.close_bp)
            for ticked, rate_bp in zip(self.ticked, self.filter.rates_bp().tolist(), strict=True)
            if ticked.is_far(rate_bp) and ticked.newest
            for slip in _SLIPS
        )

    def quotes(
        self, instrument: Instrument, outranking: Sequence[Quote], trusted_bp: float = 0.0
    ) -> list[Quote]:
        """A quote for each instrument with a print that was believed, unless one outranks it.

        Those that have moved less than `trusted_bp` since the close are marked as confirmed.
        """
        outranked = {quote.instrument for quote in outranking}
        rates_bp, support = self.filter.rates_bp(), self.filter.instruments["support"]
        quotes, slipped = [], self.follows_a_slip
        for ticked, rate_bp, prints in zip(self.ticked, rates_bp.tolist(), support, strict=True):
            if prints and ticked.quote.instrument not in outranked:
                if slipped and ticked.is_far(rate_bp):
                    rate_bp = ticked.print_bp  # so that screening sees the slip, and no shift
                quote = instrument.at_tick_rate(ticked.quote, rate_bp / 100)
                trusted = abs(rate_bp - ticked.close_bp) < trusted_bp
                quotes.append(replace(quote, confirmed=True) if trusted else quote)
        return quotes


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
