"""Ticks and the estimates that they make. The markets must be locked.

A busy market's ticks wait in `waiting_ticks` until its next curve is due. They then go through the
estimate together, and are kept as one compressed row: so neither a tick nor a batch pays for
writing the estimate, and a tick takes a few bytes.
"""

import datetime as dt
import gzip
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import BindParameter, Connection, bindparam, select

from curvestream.messages.incoming import Message
from curvestream.storage.bulk import in_parts, insert_rows, upsert_rows
from curvestream.storage.markets import oldest_by_market
from curvestream.storage.tables import estimates, ticks, waiting_ticks

_TICKS_IN_A_ROW = _DROPPED_AT_ONCE = 5000

_ENCODER, _DECODER = msgspec.json.Encoder(), msgspec.json.Decoder(Message)
_NAMES: BindParameter[str] = bindparam("names", expanding=True)
_ESTIMATES = select(estimates).where(estimates.c.market.in_(_NAMES))
_POP = waiting_ticks.delete().where(waiting_ticks.c.market.in_(_NAMES)).returning(waiting_ticks)


class EstimateRow(NamedTuple):
    market: str
    updated_at: dt.datetime
    published_at: dt.datetime | None
    unpublished: bool  # it has changed since
    state: bytes


def load_estimates(db: Connection, names: Collection[str]) -> dict[str, EstimateRow]:
    found = (db.execute(_ESTIMATES, {"names": some}) for some in in_parts(list(names)))
    return {row.market: EstimateRow(*row) for rows in found for row in rows}


def save_estimates(db: Connection, rows: Sequence[EstimateRow]) -> None:
    upsert_rows(db, estimates, rows)


def drop_estimate(db: Connection, market: str) -> None:
    db.execute(estimates.delete().where(estimates.c.market == market))


def add_waiting(db: Connection, by_market: Mapping[str, Sequence[Message]]) -> None:
    rows = [(name, _ENCODER.encode_lines(messages)) for name, messages in by_market.items()]
    insert_rows(db, waiting_ticks, rows)


def pop_waiting(db: Connection, names: Collection[str]) -> dict[str, list[Message]]:
    """Remove and return those markets' waiting ticks, in the order of their arrival."""
    found: dict[str, list[Message]] = defaultdict(list)
    for some in in_parts(list(names)):
        for _, name, lines in sorted(db.execute(_POP, {"names": some})):
            found[name] += _DECODER.decode_lines(lines)
    return found


def keep_ticks(
    db: Connection, by_market: Mapping[str, Sequence[Message]], now: dt.datetime
) -> None:
    """A row is a file of messages, gzipped, as `ingest` reads it."""
    rows = [
        (name, now, gzip.compress(_ENCODER.encode_lines(messages[at : at + _TICKS_IN_A_ROW]), 3))
        for name, messages in by_market.items()
        for at in range(0, len(messages), _TICKS_IN_A_ROW)
    ]
    insert_rows(db, ticks, rows)


def oldest_ticks(db: Connection) -> dict[str, dt.datetime]:
    return oldest_by_market(db, ticks)


def drop_ticks(db: Connection, market: str, before: dt.datetime) -> bool:
    """Drop some that arrived before then, which needs no lock. True if there may be more."""
    old = select(ticks.c.id).where(ticks.c.market == market, ticks.c.received_at < before)
    dropped = db.execute(ticks.delete().where(ticks.c.id.in_(old.limit(_DROPPED_AT_ONCE))))
    return dropped.rowcount == _DROPPED_AT_ONCE
