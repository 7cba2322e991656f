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
# this it may be a fault of the feed, and is screened, as every close is.
TRUSTED_MOVE_BP = 75.0
_LASTING_SLIPS = 10


class Ticked(Struct, frozen=True, array_like=True):
    """An instrument that has ticked today, and its latest print."""

    quote: Quote
    years: float
    close_bp: float
    time: float = 0.0  # on the market's clock; a tick from far behind it does not count here
    slips: int = 0  # its ticks in a row that were in another unit
    slipped_pct: float = 0.0  # the last of them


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
    usual_offset: tuple[float, int] = (0.0, 0)  # that of most recent ticks, and by how many

    # False once the day has closed: its ticks then make minutes, but no quotes and no rule's alert.
    counts: bool = True
    outranking: tuple[Quote, ...] = ()  # the day's quotes that came without a time
    has_counted: bool = False  # some tick of this day has moved the estimate
    in_minute: bool = False  # ticks have come since the last minute was ended
    historical: bool = False

    # When the market was last seen to have moved, and the filter's nodes then.
    moved_at: float = 0.0
    moved_to_bp: tuple[float, ...] = ()

    ticked: list[Ticked] = []
    prints: dict[tuple[int, int], Prints] = {}  # by the numbers of instrument and source
    # Each instrument's zeros and ticks in another unit since the last good one, and the last time.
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

    def followed(self) -> set[str]:
        """The instruments that have stayed so near to their close that they are no outliers."""
        rates = zip(self.ticked, self.filter.rates_bp().tolist(), strict=True)
        near = (t for t, rate_bp in rates if abs(rate_bp - t.close_bp) < TRUSTED_MOVE_BP)
        return {ticked.quote.instrument for ticked in near if ticked.slips < _LASTING_SLIPS}

    def quotes(self, instrument: Instrument, outranking: Sequence[Quote]) -> list[Quote]:
        """A quote for each instrument with a print that was believed, unless one outranks it."""
        outranked = {quote.instrument for quote in outranking}
        rates_bp, support = self.filter.rates_bp().tolist(), self.filter.instruments["support"]
        quotes = []
        for ticked, rate_bp, prints in zip(self.ticked, rates_bp, support.tolist(), strict=True):
            if prints and not (outranked and ticked.quote.instrument in outranked):
                if ticked.slips >= _LASTING_SLIPS and self.feed.stale_at is None:
                    rate_bp = 100 * ticked.slipped_pct  # so that screening sets it aside
                quotes.append(instrument.at_tick_rate(ticked.quote, rate_bp / 100))
        return quotes


def moment_of(seconds: float) -> dt.datetime:
    return dt.datetime.fromtimestamp(seconds, dt.UTC)
