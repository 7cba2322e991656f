"""Markets' states, from which a day is advanced or a correction is replayed.

A checkpoint from a market's `stale_from` on is out of date. It stays until the recomputation
reaches it, and serves only for interim curves.
"""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from curvestream.storage.bulk import insert_rows
from curvestream.storage.tables import checkpoints


class Checkpoint(NamedTuple):
    """The state once `date` has closed. Periodic ones, one a quarter, are kept for good."""

    market: str
    date: dt.date
    periodic: bool
    state: bytes


class Renewal(NamedTuple):
    """Which of a market's checkpoints a replay makes obsolete."""

    name: str
    replayed_after: dt.date  # those after this day are replaced,
    stale_from: dt.date  # up to the first day that is left to a later replay
    kept_from: dt.date  # before this day, only periodic ones are kept


_OF_MARKET = checkpoints.c.market == bindparam("name")
_BEFORE = (
    select(checkpoints)
    .where(_OF_MARKET, checkpoints.c.date < bindparam("before"))
    .order_by(checkpoints.c.date.desc())
    .limit(1)
)
_DROP = checkpoints.delete().where(
    _OF_MARKET,
    checkpoints.c.date < bindparam("stale_from"),
    (checkpoints.c.date > bindparam("replayed_after"))
    | (~checkpoints.c.periodic & (checkpoints.c.date < bindparam("kept_from"))),
)


def checkpoint_before(db: Connection, market: str, date: dt.date) -> Checkpoint | None:
    row = db.execute(_BEFORE, {"name": market, "before": date}).first()
    return None if row is None else Checkpoint(*row)


def renew_checkpoints(db: Connection, old: Iterable[Renewal], new: Sequence[Checkpoint]) -> None:
    if renewals := [renewal._asdict() for renewal in old]:
        db.execute(_DROP, renewals)
    insert_rows(db, checkpoints, new)
