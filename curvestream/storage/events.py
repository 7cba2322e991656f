"""The outbox. An event points at a stored revision, and its message is made when it is read.

Ids are given out under a lock that is held until the commit, so they rise in the order of the
commits: whoever has read up to an id has missed nothing below it.
"""

import datetime as dt
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection, Select, and_, bindparam, case, func, select

from curvestream.messages import outgoing
from curvestream.messages.outgoing import EventType, Outgoing, RejectMessage
from curvestream.storage.bulk import insert_missing, insert_rows
from curvestream.storage.rejects import load_rejects
from curvestream.storage.revisions import ALERTS, CURVES, STATES, ResultTable
from curvestream.storage.tables import cursors, curves, events

KEPT_FOR = dt.timedelta(days=7)

# These cursors hold the last id issued and the last id pruned. Any other belongs to a reader.
_ISSUED, _EXPIRED = "issued", "expired"
_PRUNED_AT_ONCE = 50_000


class NewEvent(NamedTuple):
    type: EventType
    market: str | None
    date: dt.date | None
    subject: str
    revision: int
    historical: bool


class Event(NamedTuple):
    id: int
    type: EventType
    message: Outgoing

    def encoded(self) -> bytes:
        return msgspec.json.encode(self.message)


def _results_of_events(source: ResultTable) -> Select[Any]:
    table = source.table
    same = [events.c[name] == table.c[name] for name in ("market", "date", "revision")]
    return (
        select(events.c.id.label("event_id"), table)
        .select_from(events.join(table, and_(*same, events.c.subject == source.subject)))
        .where(events.c.id.in_(bindparam("ids", expanding=True)))
        .where(table.c.date.between(bindparam("first"), bindparam("last")))
    )


_SOURCES: list[tuple[ResultTable, Select[Any], Any]] = [
    (CURVES, _results_of_events(CURVES), outgoing.curve_message),
    (STATES, _results_of_events(STATES), outgoing.state_message),
    (ALERTS, _results_of_events(ALERTS), outgoing.alert_message),
]
_AFTER = (
    select(events)
    .where(events.c.id > bindparam("after"))
    .order_by(events.c.id)
    .limit(bindparam("most"))
)
_AFTER_IDS = _AFTER.with_only_columns(events.c.id)
_CURSOR = select(cursors.c.event_id).where(cursors.c.name == bindparam("cursor"))
_LOCKED_CURSOR = _CURSOR.with_for_update(skip_locked=True)
_MOVE = (
    cursors.update()
    .where(cursors.c.name == bindparam("cursor"), cursors.c.event_id < bindparam("to"))
    .values(event_id=bindparam("to"))
)
_ISSUE = (
    cursors.update()
    .where(cursors.c.name == _ISSUED)
    .values(
        event_id=bindparam("count")
        + case(
            (cursors.c.event_id > bindparam("clock"), cursors.c.event_id), else_=bindparam("clock")
        )
    )
    .returning(cursors.c.event_id)
)


def append_events(db: Connection, new: Sequence[NewEvent], now: dt.datetime) -> None:
    """Call it last in a transaction: every other writer then waits for the commit."""
    if not new:
        return
    # An id is at least the time in microseconds, so none is used again after a restore.
    clock = int(now.timestamp() * 1e6)
    last = db.execute(_ISSUE, {"count": len(new), "clock": clock}).scalar_one()
    first = last - len(new) + 1
    insert_rows(db, events, [(first + index, now, *event) for index, event in enumerate(new)])


def read_events(
    db: Connection,
    after: int,
    limit: int = 1000,
    types: Collection[EventType] | None = None,
    markets: Collection[str] | None = None,
) -> list[Event]:
    """The events with ids above `after`, in order."""
    query = _AFTER
    if types is not None:
        query = query.where(events.c.type.in_(types))
    if markets is not None:
        query = query.where(events.c.market.in_(markets))
    rows = db.execute(query, {"after": after, "most": limit}).all()
    envelopes = {
        row.id: {"event_id": row.id}
        | {name: getattr(row, name) for name in Outgoing.__struct_fields__[1:]}
        for row in rows
    }
    messages: dict[int, Outgoing] = {}
    for source, query, make in _SOURCES:
        if dates := {row.id: row.date for row in rows if row.type == source.event}:
            wanted = {"ids": list(dates), "first": min(dates.values()), "last": max(dates.values())}
            for row in db.execute(query, wanted):
                messages[row.event_id] = make(source.record(row), **envelopes[row.event_id])
    if event_of := {int(row.subject): row.id for row in rows if row.type == "reject"}:
        for reject in load_rejects(db, list(event_of)):
            assert reject.id is not None
            messages[event_of[reject.id]] = RejectMessage(
                **envelopes[event_of[reject.id]],
                id=reject.id,
                reason=reject.reason,
                detail=reject.detail,
                source=reject.source,
                payload=reject.payload[: outgoing.MOST_REJECTED_BYTES].decode(errors="replace"),
            )
    # An event is left out if someone has deleted its result by hand.
    return [Event(row.id, row.type, messages[row.id]) for row in rows if row.id in messages]


def event_ids(db: Connection, after: int, limit: int) -> list[int]:
    return list(db.scalars(_AFTER_IDS, {"after": after, "most": limit}))


def last_event_id(db: Connection) -> int:
    return cursor_position(db, _ISSUED) or 0


def expired_through(db: Connection) -> int:
    """Events up to this id are gone: a reader that is further back has missed some."""
    return cursor_position(db, _EXPIRED) or 0


def count_events(db: Connection, after: int) -> int:
    return db.execute(select(func.count()).where(events.c.id > after)).scalar_one()


def open_cursor(db: Connection, name: str, start: int = 0) -> None:
    """Register a reader, unless it is known. Events are kept until it has passed them."""
    db.execute(insert_missing(db, cursors), {"name": name, "event_id": start})


def cursor_position(db: Connection, name: str) -> int | None:
    position: int | None = db.scalar(_CURSOR, {"cursor": name})
    return position


def lock_cursor(db: Connection, name: str) -> int | None:
    """The cursor's position, or None while another transaction holds it."""
    position: int | None = db.scalar(_LOCKED_CURSOR, {"cursor": name})
    return position


def move_cursor(db: Connection, name: str, event_id: int) -> None:
    db.execute(_MOVE, {"cursor": name, "to": event_id})


def prune_events(db: Connection, now: dt.datetime) -> bool:
    """Drop some expired events and superseded provisional curves; True if there may be more."""
    if lock_cursor(db, _EXPIRED) is None:
        return False
    slowest = select(func.min(cursors.c.event_id)).where(cursors.c.name != _EXPIRED)
    oldest = select(events).order_by(events.c.id).limit(_PRUNED_AT_ONCE).subquery()
    expired = oldest.c.published_at < now - KEPT_FOR, oldest.c.id <= slowest.scalar_subquery()
    through = db.scalar(select(func.max(oldest.c.id)).where(*expired))
    if through is not None:
        db.execute(events.delete().where(events.c.id <= through))
        move_cursor(db, _EXPIRED, through)
    # The hour covers transactions that committed out of the order of their times.
    first_kept = db.scalar(select(events.c.published_at).order_by(events.c.id).limit(1))
    before = min(now - KEPT_FOR, (first_kept or now) - dt.timedelta(hours=1))
    provisional = curves.c.status == bindparam("open", "provisional", literal_execute=True)
    db.execute(curves.delete().where(provisional, curves.c.superseded_at < before))
    return through is not None
