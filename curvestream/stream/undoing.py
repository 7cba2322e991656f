"""Taking messages back: a day's quotes, the market's closed days and bonds' terms, made anew.

It changes quotes and marks days as stale, like any correction. A replay does the rest.
"""

import datetime as dt
from collections.abc import Collection, Iterable, Sequence

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.live.state import unpack_estimate
from curvestream.messages.day_contents import DayContents
from curvestream.messages.incoming import Message
from curvestream.storage import quotes, received, ticks
from curvestream.storage.bulk import Span
from curvestream.storage.loads import LoadRow, save_loads
from curvestream.stream.report import Report
from curvestream.stream.working_copy import WorkingCopy

_DAY = dt.timedelta(days=1)


def undo_days(
    db: Connection,
    copy: WorkingCopy,
    load: LoadRow,
    dates: Sequence[dt.date],
    report: Report,
    now: dt.datetime,
) -> None:
    """Make those days what they would be had the load never come. The market is locked."""
    name = copy.row.name
    undone = received.mark_undone(db, load.id, name, dates, now)
    if load.undone_at is None:
        save_loads(db, [load._replace(undone_at=now)])
    if not undone:
        return
    _drop_ticks(db, copy, {message.date for message in undone if message.time})
    dates = sorted({message.date for message in undone})
    stored = quotes.load_days(db, [Span(name, date, date) for date in dates])[name]
    gone, new, changed_days = [], [], set()
    for date, messages in received.standing_messages(db, name, dates):
        held, restored = stored[date], DayContents.of(messages).quotes
        for instrument in held.keys() | restored.keys():
            if held.get(instrument) != restored.get(instrument):
                key = name, date, instrument
                gone += [key] if instrument in held else []
                new += [(key, restored[instrument])] if instrument in restored else []
                changed_days.add(date)
                report.quotes_changed += 1
    quotes.replace_quotes(db, gone, new)
    _mark_stale(copy, changed_days)
    settle(db, copy, undone)


def settle(db: Connection, copy: WorkingCopy, taken_back: Collection[Message]) -> None:
    """Forget the dates and terms that rested on quotes which are gone."""
    name, was = copy.row.name, copy.row
    quotes.renew_terms(db, name, {q.id for message in taken_back for q in message.quotes if q.id})
    first, last = quotes.first_quoted_after(db, name, dt.date.min), quotes.last_quoted(db, name)
    closed = was.closed_through
    if max(message.date for message in taken_back) >= (closed or dt.date.min):
        closed = _latest([_closed_through(db, name), was.live_date and was.live_date - _DAY])
    copy.row = replace(
        was,
        first_date=first or was.open_live_date,
        last_date=_latest([last, was.open_live_date]),
        closed_through=closed,
    )
    earlier, later = sorted(date or dt.date.min for date in (closed, was.closed_through))
    if (turned := quotes.first_quoted_after(db, name, earlier)) and turned <= later:
        _mark_stale(copy, [turned])  # it was open and is closed, or the reverse
    if closed != was.closed_through and earlier == (closed or dt.date.min):
        reopened_to = _latest([was.reopened_to, was.closed_through, was.last_date])
        copy.row = replace(copy.row, reopened_to=copy.row.stale_from and reopened_to)
    if last != was.last_date:
        copy.row = replace(copy.row, health=None)


def _closed_through(db: Connection, market: str) -> dt.date | None:
    closed = None
    for date, messages in received.newest_first(db, market):
        if closed and closed >= date:
            break
        closed = _latest([closed, DayContents.of(messages).closes])
    return closed


def _drop_ticks(db: Connection, copy: WorkingCopy, dates: set[dt.date]) -> None:
    """Ticks cannot be taken out of an estimate one by one, so those days lose theirs whole."""
    if not dates:
        return
    copy.unticked_days |= dates
    _mark_stale(copy, dates)
    stored = ticks.load_estimates(db, [copy.row.name]).get(copy.row.name)
    estimate = copy.live.estimate if copy.live else stored and unpack_estimate(stored.state)
    if estimate and estimate.date in dates:
        ticks.drop_estimate(db, copy.row.name)
        copy.live, copy.row = None, replace(copy.row, live_date=None)


def _mark_stale(copy: WorkingCopy, dates: Collection[dt.date]) -> None:
    if dates:
        copy.changed_days.update(dates)
        copy.row = replace(copy.row, stale_from=min(copy.row.stale_from or dt.date.max, *dates))


def _latest(dates: Iterable[dt.date | None]) -> dt.date | None:
    return max(filter(None, dates), default=None)
