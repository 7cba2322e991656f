"""Which load an undo means, and which of its quotes will be left."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Literal

from msgspec import Struct
from sqlalchemy import Connection

from curvestream.errors import NothingThere
from curvestream.instruments.quote import Quote
from curvestream.messages.day_contents import wanted_quotes
from curvestream.messages.incoming import Message
from curvestream.storage.loads import LoadRow, list_loads
from curvestream.storage.markets import stale_markets


class LeftQuote(Struct, frozen=True):
    """A quote of an undone load that a later message has `changed`, or has `repeated`."""

    market: str
    date: dt.date
    instrument: str
    why: Literal["changed", "repeated"]
    by: str | None  # the later message's load


def find_load(db: Connection, wanted: str | None) -> list[LoadRow]:
    """Its row in each market."""
    known = list_loads(db)
    standing = list(dict.fromkeys(row.id for row, stands in known if stands))
    chosen = wanted
    if wanted is None:
        chosen = _being_undone(db, [row for row, _ in known]) or next(reversed(standing), None)
    if rows := [row for row, _ in known if row.id == chosen]:
        return rows
    names = {row.id: f"{row.id} ({row.what})" for row, _ in known}
    if standing:
        there = f"the latest are {', '.join(names[id] for id in standing[:-6:-1])}"
    elif known:
        there = "every load is undone already"
    else:
        there = "this store has none. Quotes that came in no load can be withdrawn"
    what = "there is no load to undo" if wanted is None else f'unknown load "{wanted[:100]}"'
    raise NothingThere(f"{what}: {there}")


def _being_undone(db: Connection, rows: Sequence[LoadRow]) -> str | None:
    """The load whose undo was the last thing done, if its results are still being computed.

    Whoever runs an interrupted `undo` again does not mean the load before it.
    """
    last = max(rows, key=lambda row: row.undone_at or row.started_at, default=None)
    if last is None or last.undone_at is None:
        return None
    reached = {row.market for row in rows if row.id == last.id}
    return last.id if reached & {market.name for market in stale_markets(db)} else None


def is_of(message: Message, load: str) -> bool:
    return message.load is not None and message.load.id == load


def left_quotes(log: Sequence[Message], load: str) -> Iterator[LeftQuote]:
    """The load's quotes of one day on which another message had the last word."""
    own: dict[str, Quote | None] = {}
    last: dict[str, tuple[Quote | None, Message]] = {}
    for message in log:
        wanted = wanted_quotes(message, last)
        last |= {instrument: (quote, message) for instrument, quote in wanted.items()}
        if is_of(message, load):
            own |= wanted
    for instrument, sent in own.items():
        quote, message = last[instrument]
        if not is_of(message, load):
            by = message.load.id if message.load else None
            why: Literal["changed", "repeated"] = "repeated" if quote == sent else "changed"
            yield LeftQuote(message.market, message.date, instrument, why, by)
