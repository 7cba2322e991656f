"""The one state machine: a market's memory and its messages in, the new memory and effects out.

It holds every rule of a day: what quotes, ticks, closes and silences do, and in which order. It
reads no clock and no store. A day that closes is reported as stale, and `step` then computes it.
The state that `step` leaves is the one from which the next day's ticks start.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from msgspec.structs import replace

from curvestream.engine.conflicts import check_conflicts
from curvestream.engine.live.day import LiveDay
from curvestream.engine.live.estimate import closing_quotes, live_curve, open_estimate
from curvestream.engine.live.feed import after_silence, stale_until
from curvestream.engine.live.state import FeedState, LiveEstimate
from curvestream.engine.live.ticks import TickRun
from curvestream.engine.memory import Effects, Lack, MarketMemory, MinuteCurve, Taken
from curvestream.engine.screening import as_stale
from curvestream.engine.settings import settings_on
from curvestream.errors import Rejected
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.messages.day_contents import StoredQuote, changes_of, closed_by
from curvestream.messages.incoming import Load, Message, Received, Silence
from curvestream.messages.results import alert_id
from curvestream.models.day_curve import DayCurve

_DAY = dt.timedelta(days=1)
_HISTORICAL_AFTER = dt.timedelta(days=7)


class Applied(NamedTuple):
    """If it stopped before the end, `lack` says what the next message needs."""

    memory: MarketMemory
    effects: Effects
    count: int  # type: ignore[assignment]
    lack: Lack | None


class OpenCurve(NamedTuple):
    """The live curve. `minute` is the same curve, for the minute that is running."""

    market: Market
    date: dt.date
    day: DayCurve
    minute: tuple[dt.datetime, DayCurve] | None
    historical: bool
    recomputing: bool


def apply(memory: MarketMemory, messages: Sequence[Received], again: bool = False) -> Applied:
    """Take messages in order. How they are divided among calls changes nothing.

    With `again`, they are a day's own tick log, which is replayed after an undo. An `undo` itself
    needs every earlier message of its day, so it is not for this function.
    """
    machine, count, lack = _Machine(memory, again), 0, None
    for received in messages:
        try:
            machine.take(received)
        except _Lacking as lacking:
            lack = lacking.lack
            break
        count += 1
    return Applied(machine.finish(), machine.effects, count, lack)


def reconciled(memory: MarketMemory, moment: dt.datetime) -> Applied:
    """Bring the newest estimate in line with quotes and closes that an undo has changed."""
    machine = _Machine(memory, False)
    machine.reconcile(moment)
    return Applied(machine.finish(), machine.effects, 0, None)


def open_curve(memory: MarketMemory) -> OpenCurve | None:
    """None unless the open day has ticks, and the memory has its `LiveDay`."""
    date = memory.dates.live_date
    if date is None or (day := memory.live_days.get(date)) is None:
        return None
    estimate = memory.estimates[date]
    if (curve := live_curve(day, estimate)) is None:
        return None
    feed, shown = estimate.feed, curve
    if feed.stale_at and feed.quoted_at and estimate.has_counted:
        shown = as_stale(curve, day.before.screening, feed.stale_at - feed.quoted_at)
    minute = (estimate.minute_end, curve) if estimate.in_minute else None
    return OpenCurve(day.market, date, shown, minute, estimate.historical, day.recomputing)


@cache
def _zone(utc_offset_seconds: float) -> dt.timezone:
    return dt.timezone(dt.timedelta(seconds=utc_offset_seconds))


class _Lacking(Exception):
    """It is raised only where taking the same message again will do no harm."""

    def __init__(self, lack: Lack) -> None:
        self.lack = lack


class _Machine:
    """A working copy of the memory. `_run` holds the estimate that is taking ticks just now."""

    def __init__(self, memory: MarketMemory, again: bool) -> None:
        self.effects, self._memory, self._again = Effects(), memory, again
        self._dates, self._terms = memory.dates, memory.terms
        self._days, self._estimates = dict(memory.days), dict(memory.estimates)
        self._live_days = dict(memory.live_days)
        self._run: TickRun | None = None
        self._closes_at: dt.datetime | None = None  # the `close_time` of the run's day
        self._moment = dt.datetime.min

    def take(self, received: Received) -> None:
        message, self._moment = received.message, received.moment
        if self._again:
            if message.silent:
                self._take_silence(message.silent, message.date)
            elif not (message.load and message.load.id in self._memory.undone_loads):
                self._take_ticks(message) if message.time else self._take_mark(message)
            return
        held = self._day(message.date) if message.time is None and not message.silent else {}
        try:
            terms = check_conflicts(self._memory, self._terms, held, message)
        except Rejected as error:
            self.effects.conflicts.append((received, error))
            return
        if message.silent:
            self._take_silence(message.silent, max(self._estimates, default=message.date))
        elif message.time is None:
            self._take_quotes(message)
        else:
            date = self._take_ticks(message) if message.quotes else self._date_of(message)
            if message.close:
                closing = Message(message.market, date, (), True, message.historical)
                self._take_quotes(replace(closing, load=message.load))
        if terms:
            self._terms = {**self._terms, **terms}
            self.effects.terms |= terms
        self.effects.messages += 1

    def finish(self) -> MarketMemory:
        self._end_run()
        held = self._days, self._estimates, self._live_days, self._terms
        return MarketMemory(self._memory.history, self._dates, *held, self._memory.undone_loads)

    # Quotes without a time, and closes.

    def _take_quotes(self, message: Message) -> None:
        date, live_date, closes = message.date, self._dates.live_date, closed_by(message)
        self._day(date)
        self._end_run()
        if live_date and closes and closes >= live_date:
            self._close_estimate(live_date, message.load)
        elif (closes or message.quotes) and date != live_date and self._is_counting(date):
            self._close_estimate(date, message.load)
        withdrawn = self._withdrawn_from_ticks(message)
        made = (held for held in self._days[date].values() if held.quoted_at)
        if message.reopen and len(withdrawn) < len(list(made)):
            # An undo makes those quotes anew, and the day must not count as emptied meanwhile.
            message = replace(message, reopen=False)
        changed = self._store(message)
        if withdrawn:
            self.effects.tick_log.append(
                Message(message.market, date, withdrawn, load=message.load)
            )
        if (estimate := self._estimates.get(date)) is None:
            return
        if message.reopen and not self._days[date] and not estimate.counts:
            self._drop_estimate(date, message.load)
        elif changed and date == self._dates.live_date:
            self._mark(replace(estimate, outranking=self._untimed(date)), message.load)
            self.effects.moved = True

    def _withdrawn_from_ticks(self, message: Message) -> tuple[Quote, ...]:
        """The message's withdrawals of quotes that ticks have made."""
        held, nulls = self._days[message.date], (q for q in message.quotes if q.withdrawn)
        return tuple(q for q in nulls if q.instrument in held and held[q.instrument].quoted_at)

    def _store(self, message: Message) -> int:
        """Store a message's quotes, and close what it closes. Returns how many quotes changed."""
        date, dates, effects = message.date, self._dates, self.effects
        held = self._day(date)
        if changes := changes_of(message, held):
            for instrument, new in changes.items():
                effects.replaced.setdefault((date, instrument), held.get(instrument))
                effects.has_emptied |= new is None
            self._days[date] = {name: q for name, q in {**held, **changes}.items() if q is not None}
            self._live_days = {on: day for on, day in self._live_days.items() if on <= date}
            effects.stale_days.add(date)
            effects.moved |= date < (dates.live_date or date)
        # The dates move only by `max` and `min`, so the order of arrival cannot matter.
        if (closes := closed_by(message)) and dates.is_open(closes):
            if dates.last_date and dates.is_open(dates.last_date):
                effects.stale_days.add(dates.last_date)
            self._dates = replace(dates, closed_through=closes)
        if changes and self._days[date]:
            self._note_date(date)
        effective = bool(changes) or self._dates is not dates
        taken = Taken(message, self._moment, len(changes), effective, dates.is_open(date))
        effects.taken.append(taken)
        return len(changes)

    def _close_through(self, date: dt.date, tick: Message) -> None:
        """A tick closes days as a message would, so that undoing its load opens them again."""
        if self._dates.is_open(date):
            self._take_quotes(Message(tick.market, date, close=True, load=tick.load))

    def _close_estimate(self, date: dt.date, cause: Load | None) -> None:
        """End the day's last minute, and make its estimate its quotes."""
        if self._estimates[date].in_minute:
            self._start_run(date).end_minute()
        self._end_run()
        self._store_estimate(date)
        self._mark(replace(self._estimates[date], counts=False), cause)
        if date == self._dates.live_date:
            self._dates = replace(self._dates, live_date=None)
            self.effects.stale_days.add(date)  # its live curve becomes final, or is withdrawn
            self.effects.has_emptied |= not self._days[date]

    def _store_estimate(self, date: dt.date, nothing: bool = False) -> None:
        """Make the day's quotes from ticks those of its estimate. A holiday has none."""
        estimate, market = self._estimates[date], self._market(date)
        quotes, silent = list[Quote](), None
        if market.is_business_day(date) and not nothing:
            quotes = closing_quotes(estimate, market.instrument_on(date), self._untimed(date))
        if estimate.quoted_at and (until := stale_until(market, estimate)):
            silent = Silence(estimate.quoted_at, until)
        kept = {quote.instrument for quote in quotes}
        made = (held for name, held in self._day(date).items() if name not in kept)
        if quotes := quotes + [held.quote.withdrawal for held in made if held.quoted_at]:
            time = estimate.quoted_at or self._moment
            message = Message(market.name, date, tuple(quotes), False, estimate.historical, time)
            self._store(replace(message, silent=silent))

    # Ticks.

    def _take_ticks(self, message: Message) -> dt.date:
        """Returns the day to which they belong."""
        if (date := self._date_of(message)) != message.date:
            message = replace(message, date=date)
        time, run = message.time, self._run
        assert time is not None
        if run is None or run.estimate.date != date:
            run = self._open_day(message)
        if run and self._closes_at and time >= self._closes_at:
            run = self._close_by_time(run, message)
        if message.close:
            self._day(date)
            if self._dates.live_date:  # so that the close, which follows, lacks nothing
                self._live_day(self._dates.live_date)
            message = replace(message, close=False)

        self.effects.tick_log.append(message)
        if message.load and not self._again:
            self.effects.loaded_ticks.append(Taken(message, self._moment))
        if run is None:
            self.effects.outcomes["early"] += len(message.quotes)
            return date
        if (load := message.load) and load.id not in run.estimate.loads:
            # Ticks expire, so a message with a time and no quotes tells an undo where they were.
            run.estimate.loads += (load.id,)
            noted = Message(message.market, date, time=time, load=load)
            self.effects.taken.append(Taken(noted, self._moment))
        try:
            run.add(message)
        except Exception as error:
            self._abandon_run(error)
        return date

    def _date_of(self, tick: Message) -> dt.date:
        """A market with no timezone keeps the usual one of its earlier ticks."""
        assert tick.time is not None
        if self._again or not self._estimates or self._memory.history[-1].market.has_timezone:
            return tick.date
        offset = self._estimates[max(self._estimates)].utc_offset_seconds
        return tick.date if offset is None else tick.time.astimezone(_zone(offset)).date()

    def _open_day(self, tick: Message) -> TickRun | None:
        """Turn to the tick's day, closing those before it. None if the tick may be too early."""
        assert tick.time is not None
        self._end_run()
        date, live_date = tick.date, self._dates.live_date
        if live_date and live_date < date and self._may_be_early(live_date, tick):
            return None
        held = self._day(date)
        self._close_through(date - _DAY, tick)
        day, estimate = self._live_day(date), self._estimates.get(date)
        is_open = self._dates.is_open(date)
        if estimate is None:
            estimate = self._new_estimate(day)
        if not (estimate.has_begun or self._again):
            # The ticks of a day that closed without them only make minutes.
            counts = is_open or not held
            estimate = replace(estimate, counts=counts, outranking=self._untimed(date))
            if estimate.outranking or not counts:
                self._mark(estimate, None)
        if estimate.utc_offset_seconds is None and tick.time.date() == date:
            offset = tick.time.utcoffset() or dt.timedelta()
            estimate = replace(estimate, utc_offset_seconds=offset.total_seconds())
        self._estimates[date] = estimate
        if is_open and estimate.counts:
            self._dates = replace(self._dates, live_date=date)
        return self._start_run(date)

    def _new_estimate(self, day: LiveDay) -> LiveEstimate:
        before = max((date for date in self._estimates if date < day.date), default=None)
        earlier = self._estimates[before] if before else None
        estimate = open_estimate(day.date, earlier, day.before.last_date)
        is_newest = all(date < day.date for date in self._estimates)
        return estimate if is_newest else replace(estimate, feed=FeedState())

    def _close_by_time(self, run: TickRun, tick: Message) -> TickRun | None:
        """A tick from after the `close_time` closes the day, and does not count in it."""
        date = run.estimate.date
        if self._may_be_early(date, tick):
            return None
        self._end_run()
        if self._is_counting(date) and not self._dates.is_open(date):
            self._close_estimate(date, tick.load)
        self._close_through(date, tick)
        return self._start_run(date)

    def _may_be_early(self, date: dt.date, tick: Message) -> bool:
        """One source's fast clock must not end a day in which a busier one is still ticking."""
        assert tick.time is not None
        clock = (self._run.estimate if self._run else self._estimates[date]).clock
        return clock.may_be_early(tick.source or "", tick.time.timestamp())

    def _start_run(self, date: dt.date) -> TickRun:
        day, estimate = self._live_day(date), self._estimates[date]
        self._run = TickRun(day, estimate)
        self._closes_at = day.market.closes_at(date) if estimate.counts else None
        return self._run

    def _end_run(self) -> None:
        """Put the run's estimate back, and report what its ticks have led to."""
        if (run := self._run) is None:
            return
        estimate, effects, market = run.estimate, self.effects, run.day.market
        date, is_live = estimate.date, estimate.date == self._dates.live_date
        try:
            run.flush()
            if estimate.in_minute and not is_live:  # the live day's comes with its curve
                run.minutes[estimate.minute_end] = live_curve(run.day, estimate)
        except Exception as error:
            self._abandon_run(error)
            return
        self._run, self._estimates[date] = None, estimate
        effects.estimates.add(date)
        effects.outcomes.update(run.outcomes)
        for end, curve in run.minutes.items():
            effects.minutes[date, end] = MinuteCurve(market, curve) if curve else None
        is_old = date < (self._dates.last_date or date) - _HISTORICAL_AFTER
        for alarm in run.alarms:
            raised_on = alarm.onset if alarm.ended else date
            effects.alarms.append((raised_on, alarm, estimate.historical or is_old))
        if is_live:
            effects.moved |= run.outcomes["used"] + run.outcomes["off_market"] > 0
            if estimate.has_counted:
                self._note_date(date)
        elif estimate.counts:  # a closed day that had no curve is corrected by each tick
            self._store_estimate(date)

    def _abandon_run(self, error: Exception) -> None:
        """A fault in the arithmetic leaves the estimate as it was. The ticks stay in the log."""
        assert self._run is not None
        self.effects.estimates.add(self._run.estimate.date)
        self.effects.failures.append(error)
        self._run = None

    # Silence.

    def _take_silence(self, silence: Silence, date: dt.date) -> None:
        """`date` is that of the last tick."""
        self._end_run()
        estimate = self._estimates.get(date)
        if estimate is None or estimate.quoted_at != silence.since:
            return  # a tick has overtaken the message
        if is_live := estimate.date == self._dates.live_date:
            self._live_day(estimate.date)
        market, closed_through = self._memory.history[-1].market, self._dates.closed_through
        if self._again and estimate.counts:  # the day was open then
            closed_through = None
        feed, alarm = after_silence(market, estimate.feed, silence.until, closed_through)
        raised = (alert_id(market.name, alarm.onset, alarm),) if alarm else ()
        self._estimates[estimate.date] = replace(
            estimate, feed=feed, alerts=estimate.alerts + raised
        )
        self.effects.estimates.add(estimate.date)
        self.effects.tick_log.append(Message(market.name, estimate.date, silent=silence))
        self.effects.alarms += [(alarm.onset, alarm, False)] if alarm else []
        self.effects.moved |= is_live

    # Days that are withdrawn, opened again or replayed.

    def _mark(self, estimate: LiveEstimate, cause: Load | None, reopen: bool = False) -> None:
        """Keep an estimate that something other than a tick has changed, and log that change."""
        date, name = estimate.date, self._market(estimate.date).name
        self._estimates[date] = estimate
        self.effects.estimates.add(date)
        mark = Message(name, date, estimate.outranking, close=not estimate.counts, load=cause)
        self.effects.tick_log.append(replace(mark, reopen=reopen))

    def _take_mark(self, mark: Message) -> None:
        """Repeat what `_mark` has logged, or a withdrawal."""
        self._end_run()
        date = mark.date
        self._day(date)
        if date not in self._estimates:
            self._estimates[date] = self._new_estimate(self._live_day(date))
        if any(quote.withdrawn for quote in mark.quotes):
            self._store(replace(mark, quotes=self._withdrawn_from_ticks(mark)))
        elif mark.reopen:
            self._drop_estimate(date, mark.load)
        elif mark.close and self._estimates[date].counts:
            self._close_estimate(date, mark.load)
        elif not mark.close:
            self._resume(date, mark.quotes, mark.load)

    def _drop_estimate(self, date: dt.date, cause: Load | None) -> None:
        """Once a day's quotes are withdrawn, the ticks that made them no longer count."""
        self._store_estimate(date, nothing=True)
        self._mark(old := self._estimates[date], cause, reopen=True)
        if alarm := old.feed.alarm:
            self.effects.alarms.append((alarm.onset, replace(alarm, ended=alarm.onset), False))
        del self._estimates[date]
        self._live_days.pop(date, None)
        if date == self._dates.live_date:
            self._dates = replace(self._dates, live_date=None)

    def _resume(self, date: dt.date, outranking: tuple[Quote, ...], cause: Load | None) -> None:
        self._mark(replace(self._estimates[date], counts=True, outranking=outranking), cause)
        if self._dates.is_open(date):
            self._store_estimate(date, nothing=True)
            self._dates = replace(self._dates, live_date=date)
            self.effects.moved = True
            if self._estimates[date].has_counted:
                self._note_date(date)

    def reconcile(self, moment: dt.datetime) -> None:
        self._moment, estimate = moment, self._memory.newest_estimate
        if estimate is None or not estimate.has_begun:
            return
        date, untimed = estimate.date, self._untimed(estimate.date)
        if not self._dates.is_open(date):
            if self._dates.live_date == date:
                self._dates = replace(self._dates, live_date=None)
                if not self._days[date]:
                    self._store_estimate(date)
                self._mark(replace(estimate, counts=False), None)
                self.effects.stale_days.add(date)
        elif not estimate.counts and len(untimed) == len(self._days[date]):
            self._drop_estimate(date, None)
        elif date != self._dates.live_date or untimed != estimate.outranking:
            self._resume(date, untimed, None)

    # Reading the memory.

    def _day(self, date: dt.date) -> Mapping[str, StoredQuote]:
        if date not in self._days:
            stored = self._memory.dates.last_date, max(self._memory.estimates, default=None)
            if date <= max(filter(None, stored), default=dt.date.min):
                raise _Lacking(Lack(date))
            self._days[date] = {}
        return self._days[date]

    def _live_day(self, date: dt.date) -> LiveDay:
        if date not in self._live_days:
            raise _Lacking(Lack(date, live=True))
        return self._live_days[date]

    def _market(self, date: dt.date) -> Market:
        return settings_on(self._memory.history, date).market

    def _untimed(self, date: dt.date) -> tuple[Quote, ...]:
        held = self._day(date)
        return tuple(held[name].quote for name in sorted(held) if not held[name].quoted_at)

    def _is_counting(self, date: dt.date) -> bool:
        estimate = self._estimates.get(date)
        return estimate is not None and estimate.counts and estimate.has_begun

    def _note_date(self, date: dt.date) -> None:
        dates = self._dates
        first, last = min(dates.first_date or date, date), max(dates.last_date or date, date)
        if (first, last) != (dates.first_date, dates.last_date):
            self._dates = replace(dates, first_date=first, last_date=last)
