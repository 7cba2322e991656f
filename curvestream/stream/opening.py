"""The closing state from which a day's ticks start, read from the store."""

import datetime as dt
import logging
import time
from collections.abc import Sequence

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine import machine
from curvestream.engine.days import run_days
from curvestream.engine.live.day import LiveDay, live_day
from curvestream.engine.memory import MarketMemory
from curvestream.engine.step import MarketState
from curvestream.messages.incoming import Received
from curvestream.storage import estimates, quotes, reading, tables
from curvestream.storage.bulk import Span
from curvestream.stream.replay import LIVE_DAYS, start_of, state_before
from curvestream.stream.working_copy import DatedState, WorkingCopy

_log = logging.getLogger(__name__)

_DAY = dt.timedelta(days=1)
# A checkpoint is kept each quarter, so only a long recomputation leaves more days than this.
_MOST_DAYS = 100
_PREVIEWED_MESSAGES = 200  # of each commit: a backlog's curves would be replaced at once


def hold_live_day(db: Connection, copy: WorkingCopy, date: dt.date, deadline: float | None) -> bool:
    """Give the memory that day's `LiveDay`, or return False if it must wait for a recomputation.

    With no `deadline` it never waits. The market's effects must have been written.
    """
    name, start = copy.row.name, _nearest_state(db, copy, date)
    span = Span(name, start.date + _DAY, date - _DAY)
    is_long = _is_long(db, span)
    if copy.row.error is not None and (is_long or (copy.row.stale_from or date) < date):
        day: LiveDay | None = _stand_in(db, copy, date)  # waiting would hold up its cure too
    elif is_long and deadline is not None:
        copy.mark_stale([date])  # if it is not yet, its states are in a format that we cannot read
        return False
    else:
        day = _computed(db, copy, start, date, deadline)
    if day is None:
        return False
    memory, earlier = copy.memory, estimates.newest_estimates(db, [name], date)[name]
    live_days = {**memory.live_days, date: day}
    copy.memory = replace(memory, live_days=live_days, estimates={**earlier, **memory.estimates})
    return True


def previewed(db: Connection, copy: WorkingCopy, deferred: Sequence[Received]) -> None:
    """Keep the live curve moving while its ticks are deferred. It is marked `recomputing`.

    They go through a copy of the memory, whose effects are dropped.
    """
    recent = [r for r in deferred[-_PREVIEWED_MESSAGES:] if r.message.time and not r.message.close]
    if not recent or copy.row.deferred is None or copy.row.deferred.replayed:
        return
    date, memory = recent[-1].message.date, copy.preview or copy.memory
    if not memory.dates.is_open(date) or date < max(memory.estimates, default=date):
        return
    if not (date in memory.live_days and memory.live_days[date].recomputing):
        if (day := _stand_in(db, copy, date)).before.last_date is None:
            return  # the market was not live, so nobody is waiting for this curve
        memory = _opened(memory, day)
    copy.preview = machine.apply(memory, [r for r in recent if r.message.date == date]).memory
    first = min(copy.row.deferred.previewed_from or date, date)
    copy.row = replace(copy.row, deferred=replace(copy.row.deferred, previewed_from=first))
    copy.effects.moved = True


def _opened(memory: MarketMemory, day: LiveDay) -> MarketMemory:
    dates = replace(memory.dates, closed_through=day.date - _DAY, live_date=None)
    days = {day.date: memory.days.get(day.date, {})}
    return replace(memory, dates=dates, days=days, live_days={day.date: day})


def _nearest_state(db: Connection, copy: WorkingCopy, date: dt.date) -> DatedState:
    """The latest state from before that day that no change has outdated."""
    start = start_of(db, copy, date)
    for on, day in copy.memory.live_days.items():
        if start.date < on - _DAY < date and not day.recomputing:
            start = DatedState(on - _DAY, day.before)
    return start


def _is_long(db: Connection, span: Span) -> bool:
    if (span.last - span.first).days < _MOST_DAYS:
        return False
    period = reading.Period(span.first, span.last)
    return len(reading.dates(db, tables.quotes, span.market, period, _MOST_DAYS)) == _MOST_DAYS


def _computed(
    db: Connection, copy: WorkingCopy, start: DatedState, date: dt.date, deadline: float | None
) -> LiveDay | None:
    """Filters and detectors never feed back into curves, so these days can do without them."""
    name, state = copy.row.name, start.state
    days = quotes.load_days(db, [Span(name, start.date + _DAY, date - _DAY)])[name]
    # Waiting helps only if a recomputation is going to compute these days.
    can_wait = deadline is not None and (copy.row.stale_from or date) < date
    try:
        for stepped in run_days(copy.history, quotes.in_order(days, date), state, curves_only=True):
            state = stepped.state
            if can_wait and time.monotonic() > (deadline or 0):
                return None
    except Exception:
        _log.exception("%s: the close before %s failed, so its ticks start without it", name, date)
        return live_day(copy.history, date, state, recomputing=True)
    return live_day(copy.history, date, state)


def _stand_in(db: Connection, copy: WorkingCopy, date: dt.date) -> LiveDay:
    """From the state that the market had before its past changed, if that is a recent one."""
    old = state_before(db, copy.row.name, date)
    state = old.state if (date - old.date).days <= LIVE_DAYS else MarketState()
    return live_day(copy.history, date, state, recomputing=True)
