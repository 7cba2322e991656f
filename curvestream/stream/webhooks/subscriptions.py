"""Managing subscriptions, for HTTP and the command line alike."""

import asyncio
import secrets
from base64 import b64encode
from contextlib import suppress
from typing import Annotated

import httpx
import msgspec
from msgspec import Meta, Struct
from sqlalchemy import Connection

from curvestream.errors import InputError, UnknownName
from curvestream.markets.config import Markets
from curvestream.models.alarm import AlertKind
from curvestream.storage import events, webhooks
from curvestream.storage.reading import known_market
from curvestream.storage.store import Store
from curvestream.storage.webhooks import BodyFormat, Delivery, Subscription
from curvestream.stream.webhooks.addresses import MOST_SUBSCRIPTIONS, addresses_of, parse_url
from curvestream.stream.webhooks.attempts import TEST_TEXT, attempt
from curvestream.stream.webhooks.dispatch import new_delivery_id
from curvestream.stream.webhooks.retries import GONE, after_attempt

_LOOKUP_S = 3


class NoSuchSubscription(InputError):
    def __init__(self, id: str) -> None:
        super().__init__(f'id: there is no subscription "{id[:40]}"')


class NewSubscription(Struct, frozen=True, forbid_unknown_fields=True):
    """A list that is left out means all. With `text`, the body is {"text": ...}, for chats."""

    url: str
    markets: Annotated[tuple[str, ...], Meta(min_length=1)] | None = None
    kinds: Annotated[tuple[AlertKind, ...], Meta(min_length=1)] | None = None
    format: BodyFormat = "json"


async def subscribe(
    store: Store, markets: Markets, wanted: NewSubscription, allow_private: bool
) -> Subscription:
    """It gets the alerts that are published from now on."""
    url = parse_url(wanted.url)
    if not allow_private:
        # A name that is unknown today is accepted: every attempt checks the address again.
        with suppress(OSError):
            await asyncio.wait_for(addresses_of(url, allow_private), _LOOKUP_S)
    return await asyncio.to_thread(_add, store, markets, wanted)


def unsubscribe(store: Store, id: str) -> None:
    with store.transaction() as db:
        webhooks.remove_subscription(db, find(db, id).id)


def find(db: Connection, id: str) -> Subscription:
    if found := id.isprintable() and webhooks.load_subscriptions(db, id):
        return found[0]
    raise NoSuchSubscription(id)


async def send_test(store: Store, id: str, allow_private: bool) -> Delivery:
    """One attempt, at once, ahead of the queue. It is listed with the other deliveries."""
    subscription, now = await asyncio.to_thread(_load, store, id), store.now()
    message = msgspec.json.encode({"type": "test", "published_at": now, "message": TEST_TEXT})
    test = Delivery(new_delivery_id(), id, None, message, now, attempts=1, last_attempt_at=now)
    test = after_attempt(test, await attempt(subscription, test, allow_private), now)
    await asyncio.to_thread(_record, store, test)
    return test


def _add(store: Store, markets: Markets, wanted: NewSubscription) -> Subscription:
    with store.transaction() as db:
        for name in set(wanted.markets or ()) - markets.keys():
            try:
                known_market(db, markets, name)
            except UnknownName as error:
                raise InputError(f"markets: {error}") from None
        if len(webhooks.load_subscriptions(db)) >= MOST_SUBSCRIPTIONS:
            raise InputError(f"there are {MOST_SUBSCRIPTIONS} subscriptions already: remove one")
        subscription = Subscription(
            id="sub_" + secrets.token_hex(8),
            url=str(httpx.URL(wanted.url)),
            markets=wanted.markets and tuple(dict.fromkeys(wanted.markets)),
            kinds=wanted.kinds and tuple(dict.fromkeys(wanted.kinds)),
            format=wanted.format,
            status="active",
            created_at=store.now(),
            secret="whsec_" + b64encode(secrets.token_bytes(32)).decode(),
            after_event=events.last_event_id(db),
        )
        events.open_cursor(db, webhooks.CURSOR, subscription.after_event)
        webhooks.add_subscription(db, subscription)
    return subscription


def _load(store: Store, id: str) -> Subscription:
    with store.snapshot() as db:
        return find(db, id)


def _record(store: Store, test: Delivery) -> None:
    with store.transaction() as db:
        if test.response_status == GONE:
            webhooks.stop_subscription(db, test.subscription, but=test.id)
        if webhooks.load_subscriptions(db, test.subscription, hold=True):
            webhooks.add_deliveries(db, [test])
