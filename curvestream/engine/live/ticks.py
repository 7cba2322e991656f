"""One day's ticks, in the order of their arrival, through the estimate.

However they are divided among calls, the estimate, the minutes and the alerts are the same.
"""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from msgspec.structs import replace

from curvestream.engine.live.day import LiveDay, live_day
from curvestream.engine.live.estimate import live_curve, open_estimate
from curvestream.engine.live.state import TRUSTED_MOVE_BP, LiveEstimate, Ticked
from curvestream.engine.live.watching import LiveCurve, watch_live, watches_curves
from curvestream.engine.settings import DatedSettings
from curvestream.engine.step import warm_up
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.messages.incoming import MOST_QUOTES, Message
from curvestream.models.alarm import Alarm
from curvestream.models.day_curve import DayCurve
from curvestream.models.live.kalman import follow
from curvestream.models.live.state import TICK

TickOutcome: TypeAlias = Literal["used", "off_market", "late", "repeated"]

# Feeds overtake each other: a tick this far behind the newest still counts, if its own instrument
# has had none since.
_LATE_SECONDS = 2.0
_MOST_AT_ONE_TIME = 200  # ticks of an instrument that are remembered, to know their repeats
_MOST_SOURCES = 200  # any more share the last one's record
_WATCH_STEP_BP = 0.25
_MOST_PRICE_RATIO = 4.0  # to the close: between a crash and a slipped decimal point


class EndedMinute(NamedTuple):
    end: dt.datetime
    day: DayCurve


class TickRun:
    """It works on a copy of the estimate, and gathers what the ticks lead to."""

    def __init__(self, day: LiveDay, estimate: LiveEstimate) -> None:
        self.day, self.estimate = day, estimate.copy()
        self.minutes: list[EndedMinute] = []
        self.alarms: list[Alarm] = []
        self.outcomes: Counter[TickOutcome] = Counter()
        self._numbers = {t.quote.instrument: n for n, t in enumerate(estimate.ticked)}
        self._sources = {source: n for n, source in enumerate(estimate.sources)}
        self._waiting: list[tuple[float, float, float, int, int]] = []  # as `TICK` records

    def take(self, messages: Iterable[Message]) -> None:
        for message in messages:
            assert message.time is not None
            time = message.time.timestamp()
            if time < self.estimate.time - _LATE_SECONDS:
                self.outcomes["late"] += len(message.quotes)
                continue
            for quote in message.quotes:
                self._admit(quote, time, message)
        self._filter()

    def end_minute(self) -> None:
        self._filter()
        if self.estimate.in_minute and (curve := self._watch()):
            self.minutes.append(EndedMinute(self.estimate.minute_end, curve))
        self.estimate.in_minute = False

    def _admit(self, quote: Quote, time: float, message: Message) -> None:
        estimate, rate_pct = self.estimate, self.day.instrument.tick_rate_pct
        if self._is_slipped_price(quote) if quote.id else self._is_missing_rate(quote):
            self.outcomes["off_market"] += 1
            return
        if time // 60 > estimate.time // 60:
            self.end_minute()
        number = self._numbers.get(quote.instrument)
        if number is None and (number := self._add_instrument(quote)) is None:
            self.outcomes["off_market"] += 1
            return
        ticked, sides = estimate.ticked[number], quote.sides
        if ticked.newest and time < ticked.time:
            self.outcomes["late"] += 1
            return
        rate_bp = 100 * rate_pct(quote, quote.value)
        spread_bp = 100 * (rate_pct(quote, sides[0]) - rate_pct(quote, sides[1])) if sides else 0.0
        source = self._source(message.source or "")
        key, at_that_time = (source, rate_bp, spread_bp), ticked.newest * (time == ticked.time)
        if key in at_that_time:
            self.outcomes["repeated"] += 1
            return
        newest = (*at_that_time[-_MOST_AT_ONE_TIME:], key)
        estimate.ticked[number] = Ticked(quote, ticked.years, ticked.close_bp, time, newest)
        estimate.time, estimate.in_minute = max(estimate.time, time), True
        estimate.historical = message.historical
        self._waiting.append((time, rate_bp, spread_bp, number, source))

    def _is_missing_rate(self, quote: Quote) -> bool:
        """A 0 that stands for no quote. The filter would follow a feed of them."""
        if quote.value != 0:
            return False
        self._filter()
        if (number := self._numbers.get(quote.instrument)) is None:
            return abs(self._close_bp(quote)) > TRUSTED_MOVE_BP
        return bool(abs(self.estimate.filter.rates_bp()[number]) > TRUSTED_MOVE_BP)

    def _is_slipped_price(self, quote: Quote) -> bool:
        """A price for another face value. Its yield would drag the other bonds' along."""
        if math.isnan(close_bp := self._close_bp(quote)):
            return False
        ratio = quote.value / self.day.instrument.at_tick_rate(quote, close_bp / 100).value
        return not 1 / _MOST_PRICE_RATIO < ratio < _MOST_PRICE_RATIO

    def _close_bp(self, quote: Quote) -> float:
        if (number := self._numbers.get(quote.instrument)) is not None:
            return self.estimate.ticked[number].close_bp
        return self.day.close_of(quote, np.array(self.day.instrument.years([quote])))[0]

    def _add_instrument(self, quote: Quote) -> int | None:
        """None if the day has no room for another."""
        estimate = self.estimate
        if len(estimate.ticked) >= MOST_QUOTES:
            return None
        self._filter()  # curves that are watched on the way must not know of it yet
        years = np.array(self.day.instrument.years([quote]))
        close_bp, doubt_bp = self.day.close_of(quote, years)
        estimate.filter = estimate.filter.with_instrument(years[0], close_bp, doubt_bp)
        estimate.ticked.append(Ticked(quote, float(years[0]), close_bp))
        estimate.watched_bp.append(math.inf)
        return self._numbers.setdefault(quote.instrument, len(self._numbers))

    def _source(self, name: str) -> int:
        if name not in self._sources and len(self._sources) < _MOST_SOURCES:
            self._sources[name] = len(self._sources)
            self.estimate.sources.append(name)
            self.estimate.filter = self.estimate.filter.with_source()
        return self._sources.get(name, _MOST_SOURCES - 1)

    def _filter(self) -> None:
        """Run the kernel over the waiting ticks. It stops wherever there is something to tell."""
        if not self._waiting:
            return
        estimate, ticks, self._waiting = self.estimate, np.array(self._waiting, TICK), []
        step_bp = _WATCH_STEP_BP if watches_curves(self.day.market) else math.inf
        while len(ticks):
            taken, off, jumped, moved = follow(
                estimate.filter, ticks, step_bp, np.array(estimate.watched_bp)
            )
            self.outcomes.update({"used": taken - off, "off_market": off})
            if jumped and not self._feed_has_broken():
                self.alarms.append(self._jump())
            if moved:
                self._watch()
            ticks = ticks[taken:]

    def _feed_has_broken(self) -> bool:
        """Then the jump that the filter has found is no move of the market."""
        is_large = abs(self.estimate.filter.pace["jump_bp"][0]) > TRUSTED_MOVE_BP
        if is_large and self.estimate.follows_a_slip:
            return True
        curve = live_curve(self.day, self.estimate)
        return curve is not None and curve.carried

    def _watch(self) -> DayCurve | None:
        day, estimate = self.day, self.estimate
        estimate.watched_bp = estimate.filter.rates_bp().tolist()
        if (curve := live_curve(day, estimate)) and not day.closed:
            live = LiveCurve(day.date, self._filtered_to(), curve, day.last_close, day.before.rules)
            estimate.watch, alarms = watch_live(day.market, estimate.watch, live)
            self.alarms += [replace(alarm, time=live.time) for alarm in alarms]
        return curve

    def _filtered_to(self) -> dt.datetime:
        return dt.datetime.fromtimestamp(self.estimate.filter.pace["time"][0], dt.UTC)

    def _jump(self) -> Alarm:
        pace, time = self.estimate.filter.pace[0], self._filtered_to()
        size_bp, minutes = float(pace["jump_bp"]), math.ceil(pace["jump_seconds"] / 60)
        message = (
            f"The curve {'rose' if size_bp > 0 else 'fell'} {abs(size_bp):.1f} bp in the "
            f"{'minute' if minutes == 1 else f'{minutes} minutes'} to {time:%H:%M:%S} UTC. "
            f"It usually moves {pace['usual_move_bp']:.1f} bp in five minutes."
        )
        return Alarm("live_jump", self.day.date, size_bp, message, series="level", time=time)


@cache
def warm_up_live() -> None:
    """Compile the step and the tick filter, so that no transaction waits for the compiler."""
    warm_up()
    market, time = BUILTIN["zero"], dt.datetime(2024, 1, 2, tzinfo=dt.UTC)
    day = live_day((DatedSettings(dt.date.min, market),), time.date(), [])
    message = Message(market.name, day.date, (Quote("1Y", rate_pct=3.0),), time=time)
    TickRun(day, open_estimate(day, None, time)).take([message])
