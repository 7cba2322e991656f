"""`subscriptions`: webhooks for alerts, managed in the store. `serve` delivers them."""

import asyncio
from collections.abc import Sequence
from typing import Annotated

from cyclopts import App, Parameter
from msgspec import Struct
from msgspec.structs import astuple

from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, say
from curvestream.errors import CurvestreamError
from curvestream.models.alarm import AlertKind
from curvestream.storage import webhooks
from curvestream.stream.webhooks import subscriptions
from curvestream.stream.webhooks.subscriptions import NewSubscription
from curvestream.views.subscriptions import (
    CreatedSubscription,
    ListedDelivery,
    ListedSubscription,
    created_subscription,
    listed_delivery,
    listed_subscriptions,
)
from curvestream.views.table import Table

app = App(
    name="subscriptions",
    help="""Manage webhooks for alerts.

    For example:

        curvestream subscriptions add https://example.com/hook
    """,
)

AllowPrivate = Annotated[
    bool, Parameter(negative=(), help="Accept loopback, private and link-local addresses.")
]
_REPEATED = Parameter(negative=(), show_default=False)


@app.default
@app.command(name="list")
def list_subscriptions(*, format: Format = "table", settings: Settings = Settings()) -> None:
    """List the subscriptions. One with no markets or no kinds gets all.

    For example:

        curvestream subscriptions list --format json
    """
    with settings.open_store() as store, store.snapshot() as db:
        listed = listed_subscriptions(db, webhooks.load_subscriptions(db))
    _print(ListedSubscription, listed, format)


@app.command
def add(
    url: str,
    /,
    *,
    market: Annotated[tuple[str, ...], _REPEATED] = (),
    kind: Annotated[tuple[AlertKind, ...], _REPEATED] = (),
    text: Annotated[bool, Parameter(negative=())] = False,
    allow_private_webhooks: AllowPrivate = False,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Have alerts posted to a URL from now on, and print the secret that signs them.

    For example:

        curvestream subscriptions add https://example.com/hook --kind jump

    Args:
        market: Repeat it for several; else every market.
        kind: Repeat it for several; else every kind.
        text: Post one plain line, for Slack and similar chats.
    """
    wanted = NewSubscription(url, market or None, kind or None, "text" if text else "json")
    with settings.open_store(create=True) as store:
        made = asyncio.run(
            subscriptions.subscribe(store, settings.markets, wanted, allow_private_webhooks)
        )
    _print(CreatedSubscription, [created_subscription(made)], format)
    say("Keep the secret: it is not shown again. `curvestream serve` delivers the alerts.")


@app.command
def remove(id: str, /, *, settings: Settings = Settings()) -> None:
    """Remove a subscription and its deliveries, those that are waiting too.

    For example:

        curvestream subscriptions remove ID
    """
    with settings.open_store() as store:
        subscriptions.unsubscribe(store, id)
    say(f"Removed {id}.")


@app.command
def deliveries(id: str, /, *, format: Format = "table", settings: Settings = Settings()) -> None:
    """List a subscription's deliveries, newest first.

    For example:

        curvestream subscriptions deliveries ID
    """
    with settings.open_store() as store, store.snapshot() as db:
        found = webhooks.load_deliveries(db, subscriptions.find(db, id).id)
    _print(ListedDelivery, [listed_delivery(delivery) for delivery in found], format)


@app.command(name="test")
def send_test(
    id: str, /, *, allow_private_webhooks: AllowPrivate = False, settings: Settings = Settings()
) -> None:
    """Send a signed test message from this machine, once. It fails unless that is accepted.

    For example:

        curvestream subscriptions test ID
    """
    with settings.open_store() as store:
        test = asyncio.run(subscriptions.send_test(store, id, allow_private_webhooks))
    if test.error:
        raise CurvestreamError(f"the test was not delivered: {test.error}")
    say(f"Delivered: it answered {test.response_status}.")


def _print(kind: type[Struct], records: Sequence[Struct], format: str) -> None:
    rows = [astuple(record) for record in records]
    if format != "json":
        rows = [tuple(", ".join(c) if isinstance(c, tuple) else c for c in row) for row in rows]
    print_table(Table(kind.__struct_fields__, rows), format)
