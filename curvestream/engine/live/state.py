"""What a day's ticks have come to: its live estimate. Reading one loads no kernel."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from curvestream.engine.live.clock import MarketClock
from curvestream.engine.live.watching import LiveWatch
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote
from curvestream.models.alarm import Alarm
from curvestream.models.live.state import TickFilter

# The filter has judged each print, so the live curve follows even a rate that moves alone. Beyond
# this it may be a feed's slip or change of unit, and is screened, as every close is.
TRUSTED_MOVE_BP = 75.0

# A print that is this share of its close, give or take a tenth, has slipped its decimal point.
_SLIPS, _SLIP_TOLERANCE = (0.1, 0.01), 0.1


class Ticked(Struct, frozen=True, array_like=True):
    """An instrument that has ticked today, and its latest print."""

    quote: Quote
    years: float
    close_bp: float
    print_bp: float = float("nan")
    time: float = 0.0  # on the market's clock; a tick from far behind it does not count here

    def is_far(self, rate_bp: float) -> bool:
        """Whether a rate is far from the close. It never is, if there was no close."""
        return abs(rate_bp - self.close_bp) > TRUSTED_MOVE_BP


class Prints(NamedTuple):
    """One source's newest ticks of one instrument, by which their repeats are known."""

    time: float
    values: tuple[tuple[float, float], ...]  # each one's rate and spread


class FeedState(Struct, frozen=True):
    """Whether the ticks are current. It passes from each day's estimate to the next."""

    quoted_at: float | None = None  # the time of the newest tick that counted
    stale_at: float | None = None  # the latest time by which no usable tick had followed it
    alarm: Alarm | None = None  # a `bad_feed` that has not ended
    alarmed_at: float = 0.0


class LiveEstimate(Struct, eq=False):
    """`ticked` is in the order of the filter's records. Times are Unix seconds."""

    date: dt.date
    filter: TickFilter
    clock: MarketClock
    watch: LiveWatch
    feed: FeedState
    closed_at: float | None = None  # the last tick of the closing day, if it had any
    utc_offset_seconds: float | None = None  # where its days end, in a market with no timezone

    # False once the day has closed: its ticks then make minutes, but no quotes and no rule's alert.
    counts: bool = True
    outranking: tuple[Quote, ...] = ()  # the day's quotes that came without a time
    has_counted: bool = False  # some tick of this day has moved the estimate
    in_minute: bool = False  # ticks have come since the last minute was ended
    historical: bool = False

    ticked: list[Ticked] = []
    prints: dict[tuple[int, int], Prints] = {}  # by the numbers of instrument and source
    # Each instrument's zeros and slipped prices since the last good tick, and the newest's time.
    unusable: dict[str, tuple[int, float]] = {}
    watched_bp: list[float] = []  # each instrument's rate when the rules were last checked
    watches: tuple[int, int] = (0, 0)  # in which second that was, and how often in that second
    loads: tuple[str, ...] = ()  # that have brought ticks
    alerts: tuple[str, ...] = ()  # the ids of those raised

    def copy(self) -> LiveEstimate:
        return replace(
            self,
            filter=self.filter.copy(),
            clock=self.clock.copy(),
            ticked=self.ticked.copy(),
            prints=self.prints.copy(),
            unusable=self.unusable.copy(),
            watched_bp=self.watched_bp.copy(),
        )

    @property
    def has_begun(self) -> bool:
        return bool(self.clock.time or self.unusable or self.ticked)

    @property
    def minute_end(self) -> dt.datetime:
        return moment_of((self.clock.time // 60 + 1) * 60)

    @property
    def quoted_at(self) -> dt.datetime | None:
        """The time of the newest tick that counted, on this day or an earlier one."""
        return moment_of(self.feed.quoted_at) if self.feed.quoted_at else None

    @property
    def follows_a_slip(self) -> bool:
        """The filter takes rates that shrink to a smaller unit for a fall of the whole curve."""
        return self._has_slipped(self.filter.rates_bp().tolist())

    def quotes(
        self, instrument: Instrument, outranking: Sequence[Quote], trusted_bp: float = 0.0
    ) -> list[Quote]:
        """A quote for each instrument with a print that was believed, unless one outranks it.

        Those that have moved less than `trusted_bp` since the close are marked as confirmed.
        """
        outranked = {quote.instrument for quote in outranking}
        rates_bp, support = self.filter.rates_bp().tolist(), self.filter.instruments["support"]
        quotes, slipped = [], self._has_slipped(rates_bp)
        for ticked, rate_bp, prints in zip(self.ticked, rates_bp, support.tolist(), strict=True):
            if prints and not (outranked and ticked.quote.instrument in outranked):
                if slipped and ticked.is_far(rate_bp):
                    rate_bp = ticked.print_bp  # so that screening sees the slip, and no shift
                quote = instrument.at_tick_rate(ticked.quote, rate_bp / 100)
                trusted = abs(rate_bp - ticked.close_bp) < trusted_bp
                quotes.append(replace(quote, confirmed=True) if trusted else quote)
        return quotes

    def _has_slipped(self, rates_bp: Sequence[float]) -> bool:
        return any(
            abs(ticked.print_bp / slip - ticked.close_bp) < _SLIP_TOLERANCE * abs(ticked.close_bp)
            for ticked, rate_bp in zip(self.ticked, rates_bp, strict=True)
            if ticked.is_far(rate_bp)
            for slip in _SLIPS
        )


def moment_of(seconds: float) -> dt.datetime:
    return dt.datetime.fromtimestamp(seconds, dt.UTC)
