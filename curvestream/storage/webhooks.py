"""Subscriptions to alerts, and each one's queue of deliveries."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, Literal

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, replace
from sqlalchemy import Connection, Select, bindparam, func, select

from curvestream.storage.tables import cursors, deliveries, subscriptions

# The outbox's reader that turns alerts into deliveries. It exists while a subscription does.
CURSOR = "webhooks"

BodyFormat = Literal["json", "text"]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class Subscription(Struct, frozen=True):
    id: str
    url: str
    markets: tuple[str, ...] | None  # None: all
    kinds: tuple[str, ...] | None
    format: BodyFormat
    status: Literal["active", "gone"]
    created_at: dt.datetime
    secret: str
    after_event: int

    def __repr__(self) -> str:
        return f"Subscription({self.id})"  # the URL may be as secret as the secret


class Delivery(Struct, frozen=True):
    id: str  # the `webhook-id` header
    subscription: str
    alert_id: str | None  # None: a test
    message: bytes
    created_at: dt.datetime
    status: DeliveryStatus = "pending"
    attempts: int = 0
    last_attempt_at: dt.datetime | None = None
    next_attempt_at: dt.datetime | None = None
    response_status: int | None = None
    error: str | None = None
    number: int = 0  # given by the store, in the order of the queue


# A literal, since the planner does not match a parameter to the partial index.
_PENDING = deliveries.c.status == bindparam("waiting", "pending", literal_execute=True)
_FIRSTS = select(func.min(deliveries.c.number)).where(_PENDING).group_by(deliveries.c.subscription)
_OUTCOME = ("status", "attempts", "last_attempt_at", "next_attempt_at", "response_status", "error")


def add_subscription(db: Connection, subscription: Subscription) -> None:
    db.execute(subscriptions.insert(), asdict(subscription))


def load_subscriptions(
    db: Connection, id: str | None = None, hold: bool = False
) -> list[Subscription]:
    """Oldest first. With `hold`, none can be removed or stopped until the transaction ends."""
    query = select(subscriptions).order_by(subscriptions.c.created_at, subscriptions.c.id)
    if id is not None:
        query = query.where(subscriptions.c.id == id)
    rows = db.execute(query.with_for_update(read=True) if hold else query)
    return [msgspec.convert(row, Subscription, from_attributes=True) for row in rows]


def remove_subscription(db: Connection, id: str) -> None:
    # The cursor first, in the order in which the dispatcher locks them.
    cursor = cursors.c.name == CURSOR
    db.execute(select(cursors).where(cursor).with_for_update())
    db.execute(subscriptions.delete().where(subscriptions.c.id == id))
    db.execute(deliveries.delete().where(deliveries.c.subscription == id))
    db.execute(cursors.delete().where(cursor, ~select(subscriptions).exists()))


def stop_subscription(db: Connection, id: str, but: str) -> None:
    """Mark it as gone, and fail its pending deliveries except the one whose id is `but`."""
    db.execute(subscriptions.update().where(subscriptions.c.id == id).values(status="gone"))
    waiting = deliveries.c.subscription == id, deliveries.c.id != but, _PENDING
    ended = {"status": "failed", "next_attempt_at": None, "error": "the receiver is gone"}
    db.execute(deliveries.update().where(*waiting).values(ended))


def add_deliveries(db: Connection, new: Sequence[Delivery]) -> None:
    if rows := [{k: v for k, v in asdict(d).items() if k != "number"} for d in new]:
        db.execute(deliveries.insert(), rows)


def load_deliveries(
    db: Connection, subscription: str, limit: int | None = None, before: int | None = None
) -> list[Delivery]:
    """Newest first."""
    query = _newest(subscription).limit(limit)
    return _records(db, query if before is None else query.where(deliveries.c.number < before))


def last_delivery(db: Connection, subscription: str, alert_id: str) -> Delivery | None:
    """The newest delivery of an alert to that subscription, whatever its status."""
    query = _newest(subscription).where(deliveries.c.alert_id == alert_id).limit(1)
    return next(iter(_records(db, query)), None)


def due_deliveries(db: Connection, now: dt.datetime) -> list[Delivery]:
    """The first of each subscription's queue, if its time has come."""
    firsts = select(deliveries).where(deliveries.c.number.in_(_FIRSTS))
    return _records(db, firsts.where(deliveries.c.next_attempt_at <= now))


def claim(db: Connection, seen: Delivery, now: dt.datetime, until: dt.datetime) -> Delivery | None:
    """Count an attempt and reserve the delivery `until` then. None if another process has."""
    claimed = replace(seen, attempts=seen.attempts + 1, last_attempt_at=now, next_attempt_at=until)
    return claimed if update_delivery(db, claimed, seen.attempts) else None


def update_delivery(db: Connection, delivery: Delivery, if_attempts: int) -> bool:
    """Store a pending delivery's progress, unless another attempt has begun since."""
    same = deliveries.c.number == delivery.number, deliveries.c.id == delivery.id
    update = deliveries.update().where(*same, _PENDING, deliveries.c.attempts == if_attempts)
    return bool(db.execute(update.values({n: getattr(delivery, n) for n in _OUTCOME})).rowcount)


def pending_deliveries(db: Connection) -> dict[str, tuple[int, dt.datetime]]:
    """By subscription: how many are waiting, and since when."""
    columns = deliveries.c.subscription, func.count(), func.min(deliveries.c.created_at)
    rows = db.execute(select(*columns).where(_PENDING).group_by(deliveries.c.subscription))
    return {subscription: (count, since) for subscription, count, since in rows}


def _newest(subscription: str) -> Select[Any]:
    query = select(deliveries).where(deliveries.c.subscription == subscription)
    return query.order_by(deliveries.c.number.desc())


def _records(db: Connection, query: Select[Any]) -> list[Delivery]:
    return [Delivery(**row._asdict()) for row in db.execute(query)]
