"""One market's estimate within a transaction: its ticks, and the beginning and end of its days."""

import datetime as dt
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.conventions.curve_conventions import curve_conventions
from curvestream.engine.live.day import LOOK_BACK, LiveDay, live_day
from curvestream.engine.live.estimate import estimated_quotes, open_estimate
from curvestream.engine.live.ticks import TickRun
from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Load, Message
from curvestream.models.day_curve import DayCurve
from curvestream.storage import quotes
from curvestream.storage.bulk import Span
from curvestream.storage.minutes import Minute, save_minutes
from curvestream.storage.received import load_of_ticks
from curvestream.storage.results import alert_result
from curvestream.stream.live.results import LiveResult
from curvestream.stream.report import Report
from curvestream.stream.working_copy import LiveState, WorkingCopy

_log = logging.getLogger(__name__)

_DAY = dt.timedelta(days=1)
# Minutes are written as they pile up, or PostgreSQL would take a long file for a frozen process.
_TICKS_AT_ONCE = _MOST_UNSAVED_MINUTES = 100


@dataclass
class LiveMarket:
    """`take_quotes` stores a message that has no time, as if it had arrived at this point."""

    db: Connection
    copy: WorkingCopy
    take_quotes: Callable[[Message], None]
    report: Report
    minutes: list[Minute] = field(default_factory=list)
    alerts: list[LiveResult] = field(default_factory=list)

    @property
    def state(self) -> LiveState:
        assert self.copy.live is not None
        return self.copy.live

    def take_ticks(self, ticks: Sequence[Message]) -> None:
        """A tick of a later day ends the day, and so does one from after the `close_time`."""
        start, closes_at = 0, self._closes_at()
        for at, tick in enumerate(ticks):
            assert tick.time is not None
            if self.copy.live is None or tick.date > self.copy.live.estimate.date:
                self._run(ticks[start:at])
                self._open_day(tick.date, tick.time, tick.load)
                start, closes_at = at, self._closes_at()
            if closes_at and tick.time >= closes_at:
                self._run(ticks[start:at])
                self.end_day()
                start, closes_at = at, None
        self._run(ticks[start:])

    def is_ended_by(self, message: Message) -> bool:
        date = self.copy.row.live_date
        if date is None or message.date < date:
            return False
        quoted = any(not quote.withdrawn for quote in message.quotes)
        return message.close or (quoted and message.date > date)

    def end_day(self) -> None:
        """Store the estimate as the day's quotes and close the day, unless that has been done."""
        copy = self.copy
        if copy.row.live_date and copy.live:
            self._run((), end_minute=True)
            estimate = copy.live.estimate
            estimated = tuple(estimated_quotes(self.day(), estimate))
            closing = Message(copy.row.name, estimate.date, estimated, True, estimate.historical)
            load = load_of_ticks(self.db, copy.row.name, estimate.date)
            self.take_quotes(replace(closing, load=load))
            copy.live = copy.live._replace(day=None, unpublished=False)
        copy.row = replace(copy.row, live_date=None)

    def note_quotes(self, dates: set[dt.date]) -> None:
        """Quotes of these days have changed, so the live curve may have too."""
        state = self.copy.live
        if state is None or not dates:
            return
        is_live = self.copy.row.live_date is not None
        day = state.day if is_live and dates == {state.estimate.date} else None
        day = day and replace(day, outranking=self._quotes_on(day.date))
        self.copy.live = state._replace(day=day, unpublished=state.unpublished or is_live)

    def day(self) -> LiveDay:
        state = self.state
        day = state.day or self._load_day(state.estimate.date)
        self.copy.live = state._replace(day=day)
        return day

    def add_minute(self, end: dt.datetime, curve: DayCurve) -> None:
        market, date = self.day().market, self.day().date
        conventions = curve_conventions(market, market.curve, curve.by_tenor)
        self.minutes.append(Minute(market.name, date, end, conventions, curve.quality, curve.curve))

    def _run(self, ticks: Sequence[Message], end_minute: bool = False) -> None:
        """A fault in the arithmetic leaves the estimate as it was, and stops no other market."""
        if not (ticks or end_minute):
            return
        run = TickRun(self.day(), self.state.estimate)
        for at in range(0, max(len(ticks), 1), _TICKS_AT_ONCE):
            try:
                run.take(ticks[at : at + _TICKS_AT_ONCE])
                if end_minute:
                    run.end_minute()
            except Exception:
                _log.exception("%s: some ticks failed to count; they are kept", self.copy.row.name)
                return
            while run.minutes:
                self.add_minute(*run.minutes.pop(0))
            if len(self.minutes) >= _MOST_UNSAVED_MINUTES:
                save_minutes(self.db, self.minutes)
                self.minutes.clear()
        name, estimate = self.copy.row.name, run.estimate
        self.alerts += [
            LiveResult(alert_result(name, estimate.date, alarm), estimate.historical)
            for alarm in run.alarms
        ]
        self.report.ticks.update(run.outcomes)
        changed = self.state.unpublished or run.outcomes["used"] + run.outcomes["off_market"] > 0
        self.copy.live = self.state._replace(estimate=estimate, unpublished=changed)
        if run.outcomes["used"] + run.outcomes["off_market"]:
            # Ticks expire, so a message with a time and no quotes tells an undo where they counted.
            for load, time in {tick.load: tick.time for tick in ticks if tick.load}.items():
                self.take_quotes(Message(name, estimate.date, time=time, load=load))

    def _open_day(self, date: dt.date, first_tick: dt.datetime, load: Load | None) -> None:
        copy = self.copy
        self.end_day()
        if copy.live and copy.live.estimate.in_minute:  # ticks that came after the close
            self._run((), end_minute=True)
        if (copy.row.closed_through or dt.date.min) < date - _DAY:
            self.take_quotes(Message(copy.row.name, date - _DAY, close=True, load=load))
        row = copy.row
        if (row.closed_through or dt.date.min) < date:
            first_date = min(row.first_date or date, date)
            copy.row = replace(row, live_date=date, first_date=first_date, last_date=date)
        elif not self._quotes_on(date):  # a gap in the history, which the ticks may fill
            copy.row = replace(row, live_date=date)
        day, earlier = self._load_day(date), copy.live
        estimate = open_estimate(day, earlier and earlier.estimate, first_tick)
        copy.live = LiveState(estimate, day, published_at=earlier and earlier.published_at)

    def _load_day(self, date: dt.date) -> LiveDay:
        name, earlier = self.copy.row.name, []
        if last := quotes.last_quoted(self.db, name, before=date):
            days = quotes.load_days(self.db, [Span(name, last - LOOK_BACK, last)])[name]
            earlier = list(quotes.in_order(days, last))
        try:
            day = live_day(self.copy.history, date, earlier)
        except Exception:
            _log.exception("%s: the close of %s failed, so ticks start without it", name, last)
            day = live_day(self.copy.history, date, [])
        # Ticks that come after the close go on making minutes, which the close must not pin.
        if self.copy.row.live_date is None:
            return replace(day, closed=True)
        return replace(day, outranking=self._quotes_on(date))

    def _quotes_on(self, date: dt.date) -> list[Quote]:
        name = self.copy.row.name
        day = quotes.load_days(self.db, [Span(name, date, date)])[name][date]
        return [stored.quote for stored in day.values()]

    def _closes_at(self) -> dt.datetime | None:
        market, date = self.copy.history[-1].market, self.copy.row.live_date
        if date is None or market.close_time is None:
            return None
        return dt.datetime.combine(date, market.close_time, ZoneInfo(market.timezone))
