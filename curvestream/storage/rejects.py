"""Rejected messages, kept whole so that they can be sent again."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from curvestream.storage.tables import rejects

_DROPPED_AT_ONCE = 5000


class Reject(NamedTuple):
    id: int | None  # given by the store
    received_at: dt.datetime
    market: str | None
    reason: str
    detail: str
    source: str | None  # topic/partition/offset
    payload: bytes
    resent_at: dt.datetime | None = None
    expires_at: dt.datetime | None = None  # only ticks do


def save_rejects(db: Connection, new: Sequence[Reject]) -> list[Reject]:
    """Store the rejects, and return them with their ids."""
    if not new:
        return []
    # A detail quotes the message, and PostgreSQL's text holds no NUL or lone surrogate.
    new = [reject._replace(detail=_storable(reject.detail)) for reject in new]
    rows = [dict(zip(Reject._fields[1:], reject[1:], strict=True)) for reject in new]
    ids = db.scalars(rejects.insert().returning(rejects.c.id, sort_by_parameter_order=True), rows)
    return [reject._replace(id=number) for reject, number in zip(new, ids, strict=True)]


def load_rejects(
    db: Connection,
    ids: Sequence[int] | None = None,
    *,
    market: str | None = None,
    reason: str | None = None,
) -> list[Reject]:
    query = select(rejects).order_by(rejects.c.id)
    if ids is not None:
        query = query.where(rejects.c.id.in_(ids))
    if market is not None:
        query = query.where(rejects.c.market == market)
    if reason is not None:
        query = query.where(rejects.c.reason == reason)
    return [Reject(*row) for row in db.execute(query)]


def mark_resent(db: Connection, ids: Iterable[int | None], now: dt.datetime) -> None:
    if rows := [{"number": number, "resent_at": now} for number in ids]:
        db.execute(rejects.update().where(rejects.c.id == bindparam("number")), rows)


def expire_rejects(db: Connection, now: dt.datetime) -> bool:
    """Drop some that have expired. True if there may be more."""
    # The newest stays, or SQLite would give its id to the next, and an event would point at that.
    newest = select(func.max(rejects.c.id)).scalar_subquery()
    old = select(rejects.c.id).where(rejects.c.expires_at < now, rejects.c.id < newest)
    dropped = db.execute(rejects.delete().where(rejects.c.id.in_(old.limit(_DROPPED_AT_ONCE))))
    return dropped.rowcount == _DROPPED_AT_ONCE


def _storable(text: str) -> str:
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()
