"""`/v1/subscriptions`."""

from typing import Annotated

import msgspec
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from curvestream.api import openapi
from curvestream.api.limits import MOST_SUBSCRIPTION_BYTES
from curvestream.api.routes.answers import json_response, next_link
from curvestream.api.routes.parameters import QueryParameters, read_body
from curvestream.api.service import CurrentService
from curvestream.errors import InputError
from curvestream.storage import webhooks
from curvestream.stream.webhooks import subscriptions
from curvestream.stream.webhooks.addresses import MOST_SUBSCRIPTIONS
from curvestream.stream.webhooks.subscriptions import NewSubscription
from curvestream.views.subscriptions import (
    CreatedSubscription,
    ListedDelivery,
    ListedSubscription,
    created_subscription,
    listed_delivery,
    listed_subscriptions,
)

router = APIRouter(prefix="/v1/subscriptions", tags=["Webhooks"], responses=openapi.refusals({}))

_EXAMPLE = {"url": "https://example.com/hook", "markets": ["us-treasury"], "kinds": ["jump"]}


class DeliveryParameters(QueryParameters):
    limit: int = Field(100, ge=1, le=1000)
    before: int | None = Field(None, ge=0, lt=2**63, description="As the Link header gives it.")


@router.post(
    "",
    status_code=201,
    description=f"Have alerts posted to a URL from now on. At most {MOST_SUBSCRIPTIONS} may exist.",
    openapi_extra=openapi.body(NewSubscription, _EXAMPLE),
    responses={201: openapi.answer(CreatedSubscription, "The subscription, with its secret.")}
    | openapi.refusals({413: f"The body has over {MOST_SUBSCRIPTION_BYTES:,} bytes."}),
)
async def subscribe(request: Request, service: CurrentService) -> Response:
    wanted = _decoded(await read_body(request, MOST_SUBSCRIPTION_BYTES))
    made = await subscriptions.subscribe(
        service.store, service.markets, wanted, service.allow_private_webhooks
    )
    location = {"Location": f"{router.prefix}/{made.id}"}
    return json_response(created_subscription(made), 201, location)


@router.get("", responses={200: openapi.answer(ListedSubscription, "Oldest first.", many=True)})
def list_subscriptions(service: CurrentService) -> Response:
    with service.store.snapshot() as db:
        return json_response(listed_subscriptions(db, webhooks.load_subscriptions(db)))


@router.get("/{id}", responses={200: openapi.answer(ListedSubscription, "The subscription.")})
def subscription(id: str, service: CurrentService) -> Response:
    with service.store.snapshot() as db:
        return json_response(listed_subscriptions(db, [subscriptions.find(db, id)])[0])


@router.delete("/{id}", status_code=204)
def unsubscribe(id: str, service: CurrentService) -> Response:
    """Remove the subscription and its deliveries, those that are waiting too."""
    subscriptions.unsubscribe(service.store, id)
    return Response(status_code=204)


@router.get(
    "/{id}/deliveries", responses={200: openapi.answer(ListedDelivery, "Newest first.", many=True)}
)
def deliveries(
    id: str,
    asked: Annotated[DeliveryParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    asked.check(request)
    with service.store.snapshot() as db:
        subscriptions.find(db, id)
        found = webhooks.load_deliveries(db, id, asked.limit + 1, asked.before)
    page = found[: asked.limit]
    onward = next_link(request, "before", page[-1].number) if len(found) > len(page) else None
    return json_response([listed_delivery(delivery) for delivery in page], 200, onward)


@router.post(
    "/{id}/test",
    responses={200: openapi.answer(ListedDelivery, "Its `status` is delivered or failed.")},
)
async def send_test(id: str, service: CurrentService) -> Response:
    """Send a signed test message, once, and tell how it went."""
    test = await subscriptions.send_test(service.store, id, service.allow_private_webhooks)
    return json_response(listed_delivery(test))


def _decoded(body: bytes) -> NewSubscription:
    try:
        return msgspec.json.decode(body, type=NewSubscription)
    except msgspec.ValidationError as error:
        text, _, place = str(error).rpartition(" - at `$")
        raise InputError(f"{place.strip('.`')}: {text[:200]}" if text else place[:200]) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"body: not JSON: {error}") from None
