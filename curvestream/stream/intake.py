"""Messages into quotes: what changed, which days have closed, and which results are stale."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.errors import Rejected
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.day_contents import StoredQuote, closed_by, wanted_quotes
from curvestream.messages.incoming import MOST_QUOTES, Message
from curvestream.messages.terms import Terms, new_terms
from curvestream.messages.validation import Refused
from curvestream.storage import quotes
from curvestream.storage.bulk import Span
from curvestream.storage.loads import load_rows
from curvestream.storage.quotes import QuoteKey, StoredDays
from curvestream.stream.bookkeeping import Taken, write_down
from curvestream.stream.large_changes import much_changed_days
from curvestream.stream.report import Report
from curvestream.stream.settings import propose_settings
from curvestream.stream.undoing import settle, undo_days
from curvestream.stream.working_copy import WorkingCopy

_DAY = dt.timedelta(days=1)

# Days further apart than this are read separately, not with all that lies between them.
_LONGEST_GAP = dt.timedelta(days=14)


class Received(NamedTuple):
    """A checked message."""

    message: Message
    moment: dt.datetime
    source: str | None = None


def take(
    db: Connection,
    copies: dict[str, WorkingCopy],
    markets: Markets,
    batch: Sequence[Received],
    report: Report,
    now: dt.datetime,
) -> list[tuple[Received, Refused]]:
    """Store the batch's quotes, and mark the days that they make stale. The markets are locked.

    Returns the messages that conflict with what is stored, which change nothing.
    """
    conflicts: list[tuple[Received, Refused]] = []
    for (is_undo, _), run in groupby(batch, lambda r: (bool(r.message.undo), r.message.reopen)):
        if is_undo:
            conflicts += _take_undos(db, copies, list(run), report, now)
        else:
            conflicts += _take_quotes(db, copies, markets, list(run), report, now)
    return conflicts


def _take_quotes(
    db: Connection,
    copies: dict[str, WorkingCopy],
    markets: Markets,
    batch: Sequence[Received],
    report: Report,
    now: dt.datetime,
) -> list[tuple[Received, Refused]]:
    by_market = defaultdict(list)
    for received in batch:
        by_market[received.message.market].append(received)
    spans = [span for name in by_market for span in _stored_spans(copies[name], by_market[name])]
    stored = quotes.load_days(db, spans)
    was = {name: copies[name].row for name in by_market}

    conflicts: list[tuple[Received, Refused]] = []
    taken: list[Taken] = []
    before: dict[QuoteKey, StoredQuote | None] = {}
    for name, messages in by_market.items():
        copy, market = copies[name], markets[name]
        for received in consistent(db, copy, market, stored[name], messages, conflicts):
            taken.append(_apply(copy, stored[name], received, before))
        if copy.row is not was[name] and (
            note := propose_settings(db, copy, markets, was[name].closed_through, now)
        ):
            report.notes.append(note)

    after = {key: stored[key[0]][key[1]].get(key[2]) for key in before}
    changed = [key for key in before if before[key] != after[key]]
    report.messages += len(taken)
    report.quotes_changed += len(changed)
    closed = {k: before[k] for k in changed if k[1] <= (was[k[0]].closed_through or dt.date.min)}
    report.much_changed_days += much_changed_days(closed, stored)
    quotes.replace_quotes(
        db,
        gone=[key for key in changed if before[key]],
        new=[(key, held) for key in changed if (held := after[key])],
    )
    write_down(db, taken)
    for name in {key[0] for key, held in after.items() if held is None}:
        row = copies[name].row
        copies[name].row = replace(
            row, last_date=row.open_live_date or quotes.last_quoted(db, name)
        )
    reopening = [each.message for each in taken if each.message.reopen]
    for name in {message.market for message in reopening}:
        settle(db, copies[name], [message for message in reopening if message.market == name])
    return conflicts


def _take_undos(
    db: Connection,
    copies: dict[str, WorkingCopy],
    batch: Sequence[Received],
    report: Report,
    now: dt.datetime,
) -> list[tuple[Received, Refused]]:
    by_load = defaultdict(list)
    for received in batch:
        by_load[str(received.message.undo), received.message.market].append(received)
    known, conflicts = load_rows(db, {load for load, _ in by_load}), []
    for (load, name), own in by_load.items():
        if row := known.get((load, name)):
            report.messages += len(own)
            undo_days(db, copies[name], row, [r.message.date for r in own], report, now)
        else:
            error = Rejected("conflict", f'undo: {name} has had no load "{load}"')
            conflicts += [_conflict(received, error) for received in own]
    return conflicts


def _apply(
    copy: WorkingCopy,
    days: StoredDays,
    received: Received,
    before: dict[QuoteKey, StoredQuote | None],
) -> Taken:
    message = received.message
    date, row = message.date, copy.row
    day, changed, is_open = days[date], 0, date > (row.closed_through or dt.date.min)
    for instrument, new in wanted_quotes(message, day).items():
        held = day.get(instrument)
        if new != (held and held.quote):
            changed += 1
            before.setdefault((row.name, date, instrument), held)
            if new is None:
                del day[instrument]
            else:
                day[instrument] = StoredQuote(new, message.historical)

    # The row's dates move only by `max` and `min`, so the order of arrival cannot matter.
    stale = [date] if changed else []
    closes = closed_by(message)
    if closes and closes > (row.closed_through or dt.date.min):
        if row.last_date and row.last_date > (row.closed_through or dt.date.min):
            stale.append(row.last_date)  # the day that was open
        row = replace(row, closed_through=closes)
    if changed and day:
        first_date, last_date = min(row.first_date or date, date), max(row.last_date or date, date)
        row = replace(row, first_date=first_date, last_date=last_date)
    if stale:
        copy.changed_days.update(stale)
        row = replace(row, stale_from=min(row.stale_from or date, *stale))
    effective, copy.row = row is not copy.row, row
    return Taken(message, received.moment, changed, effective, is_open)


def consistent(
    db: Connection,
    copy: WorkingCopy,
    market: Market,
    days: StoredDays,
    messages: list[Received],
    conflicts: list[tuple[Received, Refused]],
) -> Iterator[Received]:
    """The messages that fit what the market holds. The others are added to `conflicts`."""
    ids = {q.id for received in messages for q in received.message.quotes if q.id is not None}
    known = quotes.load_terms(db, market.name, ids) if ids else {}
    learned: dict[str, Terms] = {}
    stored_as = copy.history[-1].market.quotes if copy.history and copy.row.last_date else None
    loads = load_rows(db, {r.message.load.id for r in messages if r.message.load})
    undone = {key for key, row in loads.items() if row.undone_at}
    for received in messages:
        try:
            if stored_as and stored_as != market.quotes:
                raise Rejected("conflict", f"market: {market.name} is stored as {stored_as}")
            if (load := received.message.load) and (load.id, market.name) in undone:
                raise Rejected("conflict", f'load: "{load.id}" has been undone')
            _check_size(received.message, days)
            new = new_terms(received.message, known) if ids else {}
        except Rejected as error:
            conflicts.append(_conflict(received, error))
            continue
        known |= new
        learned |= new
        yield received
    quotes.save_terms(db, market.name, learned)


def _conflict(received: Received, error: Rejected) -> tuple[Received, Refused]:
    payload = msgspec.json.encode(received.message)
    return received, Refused(payload, error.reason, error.detail, received.message.market)


def _check_size(message: Message, days: StoredDays) -> None:
    """Refuse a message that would make its day larger than a file's day may be."""
    held = days.get(message.date, {})
    if message.replace or len(held) + len(message.quotes) <= MOST_QUOTES:
        return
    quotes = {quote.instrument: quote for quote in message.quotes}
    size = len(held.keys() - quotes.keys()) + sum(not q.withdrawn for q in quotes.values())
    if size > max(MOST_QUOTES, len(held)):
        raise Rejected(
            "too_large",
            f"quotes: {message.date} would have {size:,}, and a day holds at most {MOST_QUOTES:,}",
        )


def _stored_spans(copy: WorkingCopy, messages: list[Received]) -> list[Span]:
    """Spans that cover those of the messages' days that may hold quotes already."""
    spans: list[Span] = []
    for date in sorted({received.message.date for received in messages}):
        if date > (copy.row.last_date or dt.date.min):
            break
        near = spans and date - spans[-1].last <= _LONGEST_GAP
        spans.append(Span(copy.row.name, spans.pop().first if near else date, date))
    return spans
