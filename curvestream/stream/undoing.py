"""Taking messages back: a day's quotes, the market's closed days and bonds' terms, made anew.

It changes quotes and marks days as stale, like any correction. A replay does the rest.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.errors import Rejected
from curvestream.messages.day_contents import DayContents
from curvestream.messages.incoming import Message, Received
from curvestream.storage import quotes, received, ticks
from curvestream.storage.bulk import Span
from curvestream.storage.estimates import drop_estimates
from curvestream.storage.loads import LoadRow, load_rows, save_loads
from curvestream.storage.markets import Deferred
from curvestream.storage.minutes import drop_minutes
from curvestream.stream.report import Report
from curvestream.stream.settings import change_settings
from curvestream.stream.working_copy import WorkingCopy


def undo_loads(
    db: Connection, copy: WorkingCopy, undos: Sequence[Received], report: Report, now: dt.datetime
) -> None:
    """The market is locked, and its effects are written. Its memory must be read again after."""
    name, by_load = copy.row.name, defaultdict(list)
    for each in undos:
        by_load[str(each.message.undo)].append(each)
    known = load_rows(db, by_load)
    for load, own in by_load.items():
        if row := known.get((load, name)):
            report.messages += len(own)
            _undo_days(db, copy, row, [each.message.date for each in own], report, now)
        else:
            error = Rejected("conflict", f'undo: {name} has had no load "{load}"')
            copy.effects.conflicts += [(each, error) for each in own]


def _undo_days(
    db: Connection,
    copy: WorkingCopy,
    load: LoadRow,
    dates: Sequence[dt.date],
    report: Report,
    now: dt.datetime,
) -> None:
    """Make those days what they would be had the load never come."""
    name = copy.row.name
    undone = received.mark_undone(db, load.id, name, dates, now)
    if load.undone_at is None:
        save_loads(db, [load._replace(undone_at=now)])
    if not undone:
        return
    if ticked := sorted({message.date for message in undone if message.time}):
        undone += received.undo_made_of_ticks(db, name, ticked, now)
        _replay_ticks(db, copy, ticked)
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
    copy.mark_stale(changed_days)
    settle(db, copy, undone, now)


def settle(
    db: Connection, copy: WorkingCopy, taken_back: Collection[Message], now: dt.datetime
) -> None:
    """Forget the dates and terms that rested on quotes which are gone."""
    name, was = copy.row.name, copy.row
    quotes.renew_terms(db, name, {q.id for message in taken_back for q in message.quotes if q.id})
    first, last = quotes.first_quoted_after(db, name, dt.date.min), quotes.last_quoted(db, name)
    closed = was.closed_through
    if max(message.date for message in taken_back) >= (closed or dt.date.min):
        closed = _latest(
            [_closed_through(db, name), was.live_date and was.live_date - dt.timedelta(1)]
        )
    copy.row = replace(
        was,
        first_date=first or was.live_date,
        last_date=_latest([last, was.live_date]),
        closed_through=closed,
    )
    earlier, later = sorted(date or dt.date.min for date in (closed, was.closed_through))
    if (turned := quotes.first_quoted_after(db, name, earlier)) and turned <= later:
        copy.mark_stale([turned])  # it was open and is closed, or the reverse
    if closed != was.closed_through and earlier == (closed or dt.date.min):
        reopened_to = _latest([was.reopened_to, was.closed_through, was.last_date])
        copy.row = replace(copy.row, reopened_to=copy.row.stale_from and reopened_to)
        first_open = (closed or dt.date.min) + dt.timedelta(1)
        if copy.history and copy.history[-1].valid_from > first_open:
            # Settings apply after the last closed day, and that is now an earlier one.
            change_settings(db, copy.history, closed, copy.history[-1].market, now)
    if last != was.last_date:
        copy.row = replace(copy.row, health=None)


def _closed_through(db: Connection, market: str) -> dt.date | None:
    closed = None
    for date, messages in received.newest_first(db, market):
        if closed and closed >= date:
            break
        closed = _latest([closed, DayContents.of(messages).closes])
    return closed


def _replay_ticks(db: Connection, copy: WorkingCopy, dates: Sequence[dt.date]) -> None:
    """Ticks cannot be taken out of an estimate, so those days are made anew from the others."""
    row, name = copy.row, copy.row.name
    drop_estimates(db, name, dates)
    drop_minutes(db, [Span(name, date, date) for date in dates])
    ticks.defer_again(db, name, dates)
    deferred = row.deferred or Deferred()
    deferred = replace(deferred, replayed=tuple(sorted({*deferred.replayed, *dates})))
    live_date = None if row.live_date in dates else row.live_date
    copy.row = replace(row, deferred=deferred, live_date=live_date)
    copy.mark_stale(dates)


def _latest(dates: Iterable[dt.date | None]) -> dt.date | None:
    return max(filter(None, dates), default=None)
