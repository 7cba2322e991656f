"""Messages into quotes: what changed, which days have closed, and which results are stale."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.errors import Rejected
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.incoming import MOST_QUOTES, Message
from curvestream.messages.terms import Terms, new_terms
from curvestream.messages.validation import Refused
from curvestream.storage import quotes
from curvestream.storage.bulk import Span
from curvestream.storage.quotes import QuoteKey, StoredDays, StoredQuote
from curvestream.stream.report import Report
from curvestream.stream.settings import propose_settings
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
    by_market = defaultdict(list)
    for received in batch:
        by_market[received.message.market].append(received)
    spans = [span for name in by_market for span in _stored_spans(copies[name], by_market[name])]
    stored = quotes.load_days(db, spans)

    conflicts: list[tuple[Received, Refused]] = []
    effective: list[Received] = []
    before: dict[QuoteKey, StoredQuote | None] = {}
    for name, messages in by_market.items():
        copy, market = copies[name], markets[name]
        unchanged, closed_through = len(effective), copy.row.closed_through
        for received in consistent(db, copy, market, stored[name], messages, conflicts):
            report.messages += 1
            if _apply(copy, stored[name], received.message, before):
                effective.append(received)
        if len(effective) > unchanged and (
            note := propose_settings(db, copy, market, closed_through, now)
        ):
            report.notes.append(note)

    after = {key: stored[key[0]][key[1]].get(key[2]) for key in before}
    changed = [key for key in before if before[key] != after[key]]
    report.quotes_changed += len(changed)
    quotes.replace_quotes(
        db,
        gone=[key for key in changed if before[key]],
        new=[(key, held) for key in changed if (held := after[key])],
    )
    quotes.log_messages(db, ((received.message, received.moment) for received in effective))
    for name in {key[0] for key, held in after.items() if held is None}:
        copies[name].row = replace(copies[name].row, last_date=quotes.last_quoted(db, name))
    return conflicts


def _apply(
    copy: WorkingCopy,
    days: StoredDays,
    message: Message,
    before: dict[QuoteKey, StoredQuote | None],
) -> bool:
    """Apply one message; True if it changed a quote or closed a day."""
    date, row = message.date, copy.row
    day, changed, quoted = days[date], False, False
    for instrument, quote in {quote.instrument: quote for quote in message.quotes}.items():
        held = day.get(instrument)
        new = None if quote.withdrawn else quote
        quoted = quoted or new is not None
        if new != (held and held.quote):
            changed = True
            before.setdefault((row.name, date, instrument), held)
            if new is None:
                del day[instrument]
            else:
                day[instrument] = StoredQuote(new, message.historical)

    # The row's dates move only by `max` and `min`, so the order of arrival cannot matter.
    stale = [date] if changed else []
    closes = date if message.close else date - _DAY if quoted else None
    if closes and closes > (row.closed_through or dt.date.min):
        if row.last_date and row.last_date > (row.closed_through or dt.date.min):
            stale.append(row.last_date)  # the day that was open
        row = replace(row, closed_through=closes)
    if changed and quoted:
        first_date, last_date = min(row.first_date or date, date), max(row.last_date or date, date)
        row = replace(row, first_date=first_date, last_date=last_date)
    if stale:
        copy.changed_days.update(stale)
        row = replace(row, stale_from=min(row.stale_from or date, *stale))
    effective, copy.row = row is not copy.row, row
    return effective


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
    for received in messages:
        try:
            if copy.history and (kind := copy.history[-1].market.quotes) != market.quotes:
                raise Rejected("conflict", f"market: {market.name} is stored as {kind}")
            _check_size(received.message, days)
            new = new_terms(received.message, known) if ids else {}
        except Rejected as error:
            payload = msgspec.json.encode(received.message)
            conflicts.append((received, Refused(payload, error.reason, error.detail, market.name)))
            continue
        known |= new
        learned |= new
        yield received
    quotes.save_terms(db, market.name, learned)


def _check_size(message: Message, days: StoredDays) -> None:
    """Refuse a message that would make its day larger than a file's day may be."""
    held = days.get(message.date, {})
    if len(held) + len(message.quotes) <= MOST_QUOTES:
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
