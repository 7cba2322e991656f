"""One day's ticks, in the order of their arrival, through the estimate.

However they are divided among calls, the estimate, the minutes and the alerts are the same.
"""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Literal

import numpy as np
from msgspec.structs import replace

from curvestream.engine.live.day import LiveDay, live_day
from curvestream.engine.live.estimate import live_curve, open_estimate
from curvestream.engine.live.feed import after_good_tick, after_unusable_tick
from curvestream.engine.live.state import LiveEstimate, Prints, Ticked, moment_of
from curvestream.engine.live.watching import watch_live
from curvestream.engine.rules import CurveOn
from curvestream.engine.settings import DatedSettings
from curvestream.engine.step import MarketState, warm_up
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.messages.incoming import MOST_QUOTES, Message
from curvestream.messages.results import alert_id
from curvestream.models.alarm import Alarm
from curvestream.models.day_curve import DayCurve
from curvestream.models.live.kalman import follow
from curvestream.models.live.state import TICK

TickOutcome = Literal["used", "off_market", "late", "repeated", "early"]

_MOST_AT_ONE_TIME = 200  # ticks of an instrument that are remembered, to know their repeats
_NEAR_BP = 10.0  # to the estimate: a zero or a slipped rate that is nearer may be true
_SLIP_DIGITS = 0.07  # the slack for each place by which a decimal point has slipped
_MOST_PRICE_RATIO = 4.0  # to the close: between a crash and a slipped decimal point
_MOVED_BP = 1.5  # after a move of the market by this much, older ticks are of no use
_MOST_VOTES = 50
_FEWEST_IN_A_LEAP = 3  # a minute that fewer ticks of a fast clock have made is dropped

# Rules are checked after a message that moves a rate by this much. Each check builds a curve, so
# within one second of the ticks' time they stop once their curves have had this many quotes.
_WATCH_STEP_BP, _WATCHED_QUOTES_A_SECOND = 0.25, 300

# A close that no tick has dated counts as this long ago for each day since, up to a month.
_NIGHT_SECONDS, _MOST_NIGHTS = 16 * 3600, 30


class TickRun:
    """It works on a copy of the estimate, and gathers what the ticks lead to."""

    def __init__(self, day: LiveDay, estimate: LiveEstimate) -> None:
        self.day, self.estimate = day, estimate.copy()
        self.minutes: dict[dt.datetime, DayCurve | None] = {}  # by their ends; None drops one
        self.alarms: list[Alarm] = []
        self.outcomes: Counter[TickOutcome] = Counter()
        self._numbers = {t.quote.instrument: n for n, t in enumerate(estimate.ticked)}
        # The kernel is called for many ticks at once. These are its `TICK` records.
        self._batch: list[tuple[float, float, float, float, int, int, bool]] = []

    def take(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self.add(message)
        self.flush()

    def add(self, message: Message) -> None:
        """Take a message's ticks. They are in the estimate after the next `flush`."""
        assert message.time is not None
        estimate, clock, written = self.estimate, self.estimate.clock, message.time.timestamp()
        source = clock.number_of(message.source or "")
        if source == len(estimate.filter.sources):
            estimate.filter = estimate.filter.with_source()
        newest = clock.sources[source].time
        if clock.is_late(source, written):
            self.outcomes["late"] += len(message.quotes)
            return
        if clock.sources[source].time < newest:  # its clock has been put right
            estimate.prints = {key: p for key, p in estimate.prints.items() if key[1] != source}
        time = clock.corrected(source, written)
        is_old = clock.is_behind(source, time)
        quotes = self._usable(message.quotes, source, time)
        if not (prints := self._new_prints(quotes, source, written, time if is_old else math.inf)):
            return
        self._move_clock(source, written, time)
        if not self.day.market.has_timezone:
            estimate.usual_offset = _voted(estimate.usual_offset, message.time)
        if new := [quote for quote, _, _, _ in prints if quote.instrument not in self._numbers]:
            self._add_instruments(new)
        estimate.in_minute, estimate.historical = True, message.historical
        at, last = clock.time + clock.gone_back_seconds, prints[-1]
        for one in prints:
            quote, rate_bp, spread_bp, since = one
            if (number := self._numbers.get(quote.instrument)) is None:
                self.outcomes["off_market"] += 1  # the day has no room for another instrument
                continue
            was, held = estimate.ticked[number], estimate.prints.get((number, source))
            same_time = held.values[-_MOST_AT_ONE_TIME:] if held and held.time == written else ()
            estimate.prints[number, source] = Prints(written, (*same_time, (rate_bp, spread_bp)))
            seen = was.time if is_old else clock.time
            estimate.ticked[number] = Ticked(quote, was.years, was.close_bp, seen)
            alone = min(written - since, 86_400.0) if is_old else -1.0
            self._batch.append((at, rate_bp, spread_bp, alone, number, source, one is last))

    def flush(self) -> None:
        """Run the kernel over the batch. It stops wherever there is something to tell."""
        if not self._batch:
            return
        estimate, ticks, self._batch = self.estimate, np.array(self._batch, TICK), []
        watches = bool(self.day.market.rules) and estimate.counts
        while len(ticks):
            step_bp = _WATCH_STEP_BP if watches else math.inf
            taken, off, used_at, jumped, moved = follow(
                estimate.filter, ticks, step_bp, np.array(estimate.watched_bp)
            )
            self.outcomes["used"] += taken - off
            self.outcomes["off_market"] += off
            if taken > off:
                self._note_good_tick(used_at - estimate.clock.gone_back_seconds if used_at else 0)
            if jumped and not self._feed_has_broken():
                self._raise(self._jump())
            if moved:
                self._watch_within_budget()
            ticks = ticks[taken:]

    def end_minute(self) -> None:
        self.flush()
        if self.estimate.in_minute and (curve := self._watch()):
            self.minutes[self.estimate.minute_end] = curve
        estimate = self.estimate
        estimate.in_minute, moves_bp = False, estimate.filter.nodes["move_bp"]
        if np.abs(moves_bp - (estimate.moved_to_bp or 0.0)).max() > _MOVED_BP:
            estimate.moved_at, estimate.moved_to_bp = estimate.clock.time, tuple(moves_bp.tolist())

    def _usable(self, quotes: Sequence[Quote], source: int, time: float) -> Sequence[Quote]:
        """Leave out zeros that stand for no quote, and rates and prices in another unit."""
        if all(map(self._is_plain, quotes)):
            return quotes
        self.flush()
        estimate, closes_bp = self.estimate, self._closes_bp(quotes)
        suspects = [q for q in quotes if _is_suspect(q, closes_bp[q.instrument])]
        rubbish = [q for q in quotes if self._is_rubbish(q, closes_bp[q.instrument])]
        if (estimate.unusable or rubbish) and len(suspects) == len(quotes):
            rubbish = suspects  # among ticks that are wrong, one that could be right proves nothing
        self.outcomes["off_market"] += len(rubbish)
        # While another source sends good ticks, this one's rubbish breaks nothing.
        counts = estimate.clock.leader in (source, -1)
        for quote in rubbish if counts else ():
            number = self._numbers.get(quote.instrument)
            if number is not None and not (quote.id or _has_zero(quote)):
                was = estimate.ticked[number]
                estimate.ticked[number] = replace(was, slips=was.slips + 1, slipped_pct=quote.value)
        if len(rubbish) < len(quotes):
            left_out = set(rubbish)
            return [quote for quote in quotes if quote not in left_out]
        for name in dict.fromkeys(quote.instrument for quote in quotes):
            count, newest = estimate.unusable.get(name, (0, 0.0))
            if time > newest and (count or len(estimate.unusable) < MOST_QUOTES):
                estimate.unusable[name] = count + counts, time
        if estimate.counts:
            estimate.feed, alarm = after_unusable_tick(estimate, time, _has_zero(quotes[0]))
            self._raise(alarm)
        return []

    def _is_plain(self, quote: Quote) -> bool:
        """Whether a quote is a rate that needs no further look."""
        number = self._numbers.get(quote.instrument)
        if number is None or quote.id:
            return False
        return not _is_suspect(quote, self.estimate.ticked[number].close_bp)

    def _closes_bp(self, quotes: Sequence[Quote]) -> dict[str, float]:
        ticked, numbers = self.estimate.ticked, self._numbers
        names = [quote.instrument for quote in quotes]
        found = {name: ticked[numbers[name]].close_bp for name in names if name in numbers}
        if new := [quote for quote in quotes if quote.instrument not in numbers]:
            closes_bp, _ = self.day.closes_bp(new, np.array(self.day.instrument.years(new)))
            found |= zip((quote.instrument for quote in new), closes_bp.tolist(), strict=True)
        return found

    def _is_rubbish(self, quote: Quote, close_bp: float) -> bool:
        if quote.id is None:
            number = self._numbers.get(quote.instrument)
            rate_bp = close_bp if number is None else self.estimate.filter.rates_bp()[number]
            sent_bp = 0.0 if _has_zero(quote) else 100 * quote.value
            return _is_suspect(quote, close_bp) and abs(rate_bp - sent_bp) > _NEAR_BP
        if math.isnan(close_bp):
            return False
        ratio = quote.value / self.day.instrument.at_tick_rate(quote, close_bp / 100).value
        return not 1 / _MOST_PRICE_RATIO < ratio < _MOST_PRICE_RATIO

    def _new_prints(
        self, quotes: Sequence[Quote], source: int, written: float, old_time: float
    ) -> list[tuple[Quote, float, float, float]]:
        """Those that are neither late nor repeats: each with its rate, its spread, and the time of
        its source's last tick of that instrument. `old_time` is that of a tick from far behind,
        which is outdated if its instrument has ticked or the market has moved since.
        """
        estimate, rate_pct, found = self.estimate, self.day.instrument.tick_rate_pct, {}
        for quote in quotes:
            number = self._numbers.get(quote.instrument)
            held = None if number is None else estimate.prints.get((number, source))
            seen_at = 0.0 if number is None else estimate.ticked[number].time
            is_outdated = max(seen_at, estimate.moved_at) > old_time
            if is_outdated or (held and written < held.time):
                self.outcomes["late"] += 1
                continue
            rate_bp, spread_bp = 100 * rate_pct(quote, quote.value), 0.0
            if sides := quote.sides:
                spread_bp = 100 * (rate_pct(quote, sides[0]) - rate_pct(quote, sides[1]))
            key = quote.instrument, rate_bp, spread_bp
            if key in found or (held and written == held.time and key[1:] in held.values):
                self.outcomes["repeated"] += 1
                continue
            found[key] = quote, rate_bp, spread_bp, held.time if held else 0.0
        return list(found.values())

    def _move_clock(self, source: int, written: float, time: float) -> None:
        estimate, clock = self.estimate, self.estimate.clock
        after = clock.time_after(source, time)
        if not clock.time:
            closed_on = self.day.before.last_date or estimate.date
            nights = min(max((estimate.date - closed_on).days, 1), _MOST_NIGHTS)
            closed_at = estimate.closed_at or time - nights * _NIGHT_SECONDS
            estimate.filter.pace["time"] = min(closed_at, time)
        elif after // 60 != clock.time // 60:
            leader, end = clock.sources[clock.leader], estimate.minute_end
            self.end_minute()
            if after < clock.time and (clock.leader == source or leader.ticks < _FEWEST_IN_A_LEAP):
                self.minutes[end] = None
        elif after < clock.time:
            self.flush()
        clock.advance(source, written, time)

    def _add_instruments(self, quotes: Sequence[Quote]) -> None:
        self.flush()  # curves that are built on the way must not know of them yet
        estimate, room = self.estimate, MOST_QUOTES - len(self.estimate.ticked)
        if not (quotes := list({quote.instrument: quote for quote in quotes}.values())[:room]):
            return
        years = np.array(self.day.instrument.years(quotes))
        closes_bp, doubts_bp = self.day.closes_bp(quotes, years)
        estimate.filter = estimate.filter.with_instruments(years, closes_bp, doubts_bp)
        for quote, place, close_bp in zip(quotes, years.tolist(), closes_bp.tolist(), strict=True):
            self._numbers[quote.instrument] = len(estimate.ticked)
            estimate.ticked.append(Ticked(quote, place, close_bp))
            estimate.watched_bp.append(math.inf)

    def _note_good_tick(self, time: float) -> None:
        """`time` is 0 if the ticks were from far behind, and so say nothing of the present."""
        estimate = self.estimate
        estimate.has_counted = True
        if time:
            estimate.unusable.clear()
            estimate.feed, ended = after_good_tick(estimate.feed, round(time, 6), estimate.date)
            self.alarms += [ended] if ended else []

    def _raise(self, alarm: Alarm | None) -> None:
        if alarm is not None:
            self.alarms.append(alarm)
            self.estimate.alerts += (alert_id(self.day.market.name, self.day.date, alarm),)

    def _feed_has_broken(self) -> bool:
        """Whether the jump that the filter has found is a fault, and no move of the market."""
        curve = live_curve(self.day, self.estimate)
        return curve is not None and curve.carried

    def _watch_within_budget(self) -> None:
        estimate, second = self.estimate, int(self.estimate.filter.pace["time"][0])
        done = estimate.watches[1] if estimate.watches[0] == second else 0
        if (
            done * max(len(estimate.ticked), len(self.day.closing_values))
            < _WATCHED_QUOTES_A_SECOND
        ):
            estimate.watches = second, done + 1
            self._watch()
        else:  # so that the next tick brings the check, whatever its instrument
            estimate.watched_bp = [math.inf] * len(estimate.ticked)

    def _watch(self) -> DayCurve | None:
        """Build the curve, and check the rules on it."""
        day, estimate = self.day, self.estimate
        estimate.watched_bp = estimate.filter.rates_bp().tolist()
        if (curve := live_curve(day, estimate)) and estimate.counts and not curve.carried:
            now, close = CurveOn(day.date, curve.curve), day.before.last_close
            estimate.watch, alarms = watch_live(
                day.market, estimate.watch, now, close, day.before.rules
            )
            for alarm in alarms:
                self._raise(replace(alarm, time=self._filtered_to()))
        return curve

    def _filtered_to(self) -> dt.datetime:
        estimate = self.estimate
        return moment_of(estimate.filter.pace["time"][0] - estimate.clock.gone_back_seconds)

    def _jump(self) -> Alarm:
        pace, time = self.estimate.filter.pace[0], self._filtered_to()
        size_bp, minutes = float(pace["jump_bp"]), math.ceil(pace["jump_seconds"] / 60)
        message = (
            f"The curve {'rose' if size_bp > 0 else 'fell'} {abs(size_bp):.1f} bp in the "
            f"{'minute' if minutes == 1 else f'{minutes} minutes'} to {time:%H:%M:%S} UTC. "
            f"It usually moves {pace['usual_move_bp']:.1f} bp in five minutes."
        )
        return Alarm("live_jump", self.day.date, size_bp, message, series="level", time=time)


def _is_suspect(quote: Quote, close_bp: float) -> bool:
    """Whether a rate is 0, or its close with a slipped decimal point."""
    if quote.id or _has_zero(quote):
        return not quote.id
    if not (ratio := 100 * quote.value / (close_bp or math.nan)) > 0:
        return False
    digits = abs(math.log10(ratio))
    return digits > 0.5 and abs(digits - round(digits)) < _SLIP_DIGITS * min(round(digits), 3)


def _voted(usual: tuple[float, int], time: dt.datetime) -> tuple[float, int]:
    """Boyer and Moore's majority vote, with a limit so that it follows a change of the clocks."""
    (offset, lead), own = usual, (time.utcoffset() or dt.timedelta()).total_seconds()
    return (own, min(lead + 1, _MOST_VOTES)) if own == offset or lead <= 1 else (offset, lead - 1)


def _has_zero(quote: Quote) -> bool:
    return 0 in (quote.rate_pct, quote.bid_pct, quote.ask_pct)


@cache
def warm_up_live() -> None:
    """Compile the step and the tick filter, so that no transaction waits for the compiler."""
    warm_up()
    market, time = BUILTIN["zero"], dt.datetime(2024, 1, 2, tzinfo=dt.UTC)
    day = live_day((DatedSettings(dt.date.min, market),), time.date(), MarketState())
    message = Message(market.name, day.date, (Quote("1Y", rate_pct=3.0),), time=time)
    TickRun(day, open_estimate(day.date, None)).take([message])
