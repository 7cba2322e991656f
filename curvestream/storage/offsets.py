"""How far each partition has been processed. These, not Kafka's, say where to resume."""

import secrets
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, select, tuple_

from curvestream.errors import Unavailable
from curvestream.storage.bulk import insert_missing
from curvestream.storage.tables import offsets


class Partition(NamedTuple):
    """A topic that is deleted and made again has a new id, and so offsets of its own."""

    topic: str
    topic_id: str
    partition: int


class Claim(NamedTuple):
    """A worker's hold on a partition. Each new owner writes a number that fences out the last."""

    next_offset: int
    owner: int | None


class Position(NamedTuple):
    where: Partition
    offset: int
    owner: int | None  # of the claim under which the message was read


_ALL = select(offsets)
_LOCKED = (
    _ALL.where(tuple_(*offsets.primary_key).in_(bindparam("partitions", expanding=True)))
    .order_by(*offsets.primary_key)
    .with_for_update()
)
_SAVE = offsets.update().where(*(key == bindparam(f"at_{key.name}") for key in offsets.primary_key))


def next_offsets(db: Connection) -> dict[Partition, int]:
    return {where: claim.next_offset for where, claim in _claims(db.execute(_ALL)).items()}


def claim_partitions(db: Connection, partitions: Collection[Partition]) -> dict[Partition, Claim]:
    """Become their owner. A transaction of the last one either came before this, or will fail."""
    owner, stored = secrets.randbits(62), _lock(db, partitions)
    if stored:
        db.execute(_SAVE, [_key(where) | {"owner": owner} for where in stored])
    return {where: Claim(claim.next_offset, owner) for where, claim in stored.items()}


def check_claims(db: Connection, held: Mapping[Partition, Claim], lock: bool) -> None:
    """Raise `Unavailable` unless the claims stand. With `lock`, they then do until the commit."""
    if not held:
        return
    stored = _lock(db, held) if lock else _claims(db.execute(_ALL))
    for where, claim in held.items():
        if where not in stored or stored[where].next_offset < claim.next_offset:
            raise Unavailable(f"the database has gone back in {where.topic}")
        if stored[where].owner != claim.owner:
            raise Unavailable(f"another worker has taken {where.topic}[{where.partition}]")


def save_offsets(db: Connection, reached: Mapping[Partition, int]) -> None:
    if rows := [_key(where) | {"next_offset": offset} for where, offset in reached.items()]:
        db.execute(_SAVE, rows)


def advance_offsets(db: Connection, reached: Mapping[Partition, int]) -> None:
    """Move each partition on to that offset, unless it has passed it."""
    stored = _lock(db, reached)
    save_offsets(db, {p: at for p, at in reached.items() if at > stored[p].next_offset})


def _lock(db: Connection, partitions: Iterable[Partition]) -> dict[Partition, Claim]:
    wanted = sorted(set(partitions))
    if not wanted:
        return {}
    rows = db.execute(_LOCKED, {"partitions": wanted}).all()
    if len(rows) < len(wanted):
        db.execute(insert_missing(db, offsets), [p._asdict() | {"next_offset": 0} for p in wanted])
        rows = db.execute(_LOCKED, {"partitions": wanted}).all()
    return _claims(rows)


def _claims(rows: Iterable[Any]) -> dict[Partition, Claim]:
    return {Partition(*key): Claim(offset, owner) for *key, offset, owner in rows}


def _key(where: Partition) -> dict[str, Any]:
    return {f"at_{name}": cell for name, cell in where._asdict().items()}
