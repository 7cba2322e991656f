"""Subscriptions and deliveries as they are shown."""

import datetime as dt
from typing import Literal

import httpx
from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import Connection

from curvestream.storage import webhooks
from curvestream.storage.webhooks import BodyFormat, Delivery, DeliveryStatus, Subscription
from curvestream.stream.webhooks.attempts import queued_alert


class ListedSubscription(Struct, frozen=True):
    """A list that is null means all. `gone`: the receiver answered 410, and gets nothing more."""

    id: str
    url: str
    markets: tuple[str, ...] | None
    kinds: tuple[str, ...] | None
    format: BodyFormat
    status: Literal["active", "gone"]
    pending: int
    created_at: dt.datetime


class CreatedSubscription(ListedSubscription, frozen=True):
    """The secret verifies the signatures. It is shown this once."""

    secret: str


class ListedDelivery(Struct, frozen=True):
    """`id` is the `webhook-id` header. A test has no alert."""

    id: str
    created_at: dt.datetime
    event: Literal["raised", "retracted", "test"]
    status: DeliveryStatus
    attempts: int
    last_attempt_at: dt.datetime | None
    next_attempt_at: dt.datetime | None
    response_status: int | None
    error: str | None
    alert_id: str | None = None
    market: str | None = None
    kind: str | None = None
    event_id: int | None = None


def listed_subscriptions(db: Connection, some: list[Subscription]) -> list[ListedSubscription]:
    queues = webhooks.pending_deliveries(db)
    return [_listed(s, queues[s.id][0] if s.id in queues else 0) for s in some]


def created_subscription(subscription: Subscription) -> CreatedSubscription:
    return CreatedSubscription(**asdict(_listed(subscription, 0)), secret=subscription.secret)


def listed_delivery(delivery: Delivery) -> ListedDelivery:
    shown = {k: v for k, v in asdict(delivery).items() if k in ListedDelivery.__struct_fields__}
    if delivery.alert_id is None:
        return ListedDelivery(**shown, event="test")
    alert = queued_alert(delivery)
    return ListedDelivery(
        **shown, event=alert.status, market=alert.market, kind=alert.kind, event_id=alert.event_id
    )


def _listed(subscription: Subscription, pending: int) -> ListedSubscription:
    url = httpx.URL(subscription.url)
    return ListedSubscription(
        id=subscription.id,
        url=str(url.copy_with(userinfo=b"***") if url.userinfo else url),
        markets=subscription.markets,
        kinds=subscription.kinds,
        format=subscription.format,
        status=subscription.status,
        pending=pending,
        created_at=subscription.created_at,
    )
