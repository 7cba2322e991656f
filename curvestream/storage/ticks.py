"""The log of ticks. A row is a file of messages, gzipped, as `ingest` reads it.

A row is `deferred` while its messages are stored but not applied: `new` ones came when their market
could not take them, and those that come `again` make a day anew after an undo. Writers hold the
market's lock.
"""

import datetime as dt
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection, select

from curvestream.messages.incoming import Message
from curvestream.storage.bulk import insert_rows
from curvestream.storage.markets import oldest_by_market
from curvestream.storage.tables import ticks

_MESSAGES_IN_A_ROW = _ROWS_AT_ONCE = 5000
_SOON = dt.timedelta(hours=12)  # within which a load has been committed
_GZIP = 31  # zlib's name for that format

_ENCODER, _DECODER = msgspec.json.Encoder(), msgspec.json.Decoder(Message)
_APPLIED = ticks.c.deferred.is_(None)


class DeferredRow(NamedTuple):
    id: int
    again: bool
    received_at: dt.datetime
    messages: list[Message]


def log_ticks(db: Connection, by_market: Mapping[str, Sequence[Message]], now: dt.datetime) -> None:
    rows = [row for name, own in by_market.items() for row in _dated_rows(name, own, now)]
    insert_rows(db, ticks, rows)


def defer(db: Connection, market: str, messages: Sequence[Message], now: dt.datetime) -> None:
    insert_rows(db, ticks, [(market, now, part, None, "new") for part in _packed(messages)])


def defer_again(db: Connection, market: str, dates: Collection[dt.date]) -> None:
    _date_old_rows(db, market, min(dates))
    own = ticks.c.market == market, ticks.c.date.in_(dates), _APPLIED
    db.execute(ticks.update().where(*own).values(deferred="again"))


def first_deferred(db: Connection, market: str, most_rows: int) -> list[DeferredRow]:
    """In the order in which they must be applied: replayed days first, and then new messages."""
    c = ticks.c
    query = select(c.id, c.deferred, c.received_at, c.messages).where(c.market == market)
    for kind, order in ("again", (c.date, c.received_at, c.id)), ("new", (c.id,)):
        found = query.where(~_APPLIED, c.deferred == kind).order_by(*order).limit(most_rows)
        rows, count = [], 0
        for number, _, received_at, packed in db.execute(found).all():
            rows.append(DeferredRow(number, kind == "again", received_at, _unpacked(packed)))
            if (count := count + len(rows[-1].messages)) >= _MESSAGES_IN_A_ROW:
                break
        if rows:
            return rows
    return []


def drop_deferred(db: Connection, rows: Sequence[DeferredRow], count: int) -> None:
    """Drop the first `count` messages of these rows."""
    whole = []
    for row in rows:
        if count >= len(row.messages):
            whole.append(row.id)
        elif count > 0:
            (rest,) = _packed(row.messages[count:])
            db.execute(ticks.update().where(ticks.c.id == row.id).values(messages=rest))
        count -= len(row.messages)
    if whole:
        db.execute(ticks.delete().where(ticks.c.id.in_(whole)))


def oldest_ticks(db: Connection) -> dict[str, dt.datetime]:
    return oldest_by_market(db, ticks)


def have_expired(db: Connection, market: str, date: dt.date, sent_at: dt.datetime) -> bool:
    """Whether nothing is left of that day's ticks that came by then, or soon after."""
    c = ticks.c
    early = c.market == market, (c.date == date) | c.date.is_(None), c.received_at < sent_at + _SOON
    return db.scalar(select(c.id).where(*early).limit(1)) is None


def drop_ticks(db: Connection, market: str, before: dt.datetime) -> bool:
    """Drop some that arrived before then, which needs no lock. True if there may be more."""
    old = select(ticks.c.id).where(ticks.c.market == market, ticks.c.received_at < before, _APPLIED)
    dropped = db.execute(ticks.delete().where(ticks.c.id.in_(old.limit(_ROWS_AT_ONCE)), _APPLIED))
    return dropped.rowcount == _ROWS_AT_ONCE


def _date_old_rows(db: Connection, market: str, first: dt.date) -> None:
    """Version 0.2.0 gave its rows no date. Split those that may hold ticks from that day on."""
    since = dt.datetime.combine(first - dt.timedelta(days=1), dt.time(), dt.UTC)
    c = ticks.c
    undated = c.market == market, c.date.is_(None), c.received_at >= since, _APPLIED
    query = select(c.id, c.received_at, c.messages).where(*undated).order_by(c.id).limit(100)
    while rows := db.execute(query).all():
        dated = [
            new for _, at, packed in rows for new in _dated_rows(market, _unpacked(packed), at)
        ]
        insert_rows(db, ticks, dated)
        db.execute(ticks.delete().where(c.id.in_([row.id for row in rows])))


def _dated_rows(market: str, messages: Sequence[Message], now: dt.datetime) -> Iterator[Any]:
    by_date = defaultdict(list)
    for message in messages:
        by_date[message.date].append(message)
    for date, own in by_date.items():
        yield from ((market, now, part, date, None) for part in _packed(own))


def _packed(messages: Sequence[Message]) -> Iterator[bytes]:
    for at in range(0, len(messages), _MESSAGES_IN_A_ROW):
        yield zlib.compress(_ENCODER.encode_lines(messages[at : at + _MESSAGES_IN_A_ROW]), 3, _GZIP)


def _unpacked(row: bytes) -> list[Message]:
    return _DECODER.decode_lines(zlib.decompress(row, _GZIP))
