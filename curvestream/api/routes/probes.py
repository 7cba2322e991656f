"""Probes, metrics and the messages' schemas. None needs a token."""

import asyncio
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, HTTPException, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from curvestream.api import openapi
from curvestream.api.routes.answers import json_response
from curvestream.api.schemas import MESSAGES, schema_file
from curvestream.api.service import CurrentService
from curvestream.errors import CurvestreamError
from curvestream.storage.events import last_event_id
from curvestream.storage.store import Store
from curvestream.stream.webhooks.gauges import measure_queues

router = APIRouter(tags=["Service"], responses=openapi.refusals({}))
_OPEN: dict[str, Any] = {"openapi_extra": {"security": []}}

_STORE_TIMEOUT_S = 5


@router.get("/healthz", **_OPEN)
async def health() -> Response:
    """The process answers."""
    return json_response({"status": "ok"})


@router.get("/readyz", **_OPEN)
async def readiness(service: CurrentService) -> Response:
    """The database answers and, without Kafka, the kernels are compiled. Else 503."""
    if reason := service.posting.destination.why_not_ready():
        raise HTTPException(503, reason)
    try:
        await asyncio.wait_for(asyncio.to_thread(_touch, service.store), _STORE_TIMEOUT_S)
    except TimeoutError:
        raise HTTPException(503, "the database does not answer") from None
    return json_response({"status": "ok"})


@router.get("/metrics", response_class=Response, **_OPEN)
def metrics(service: CurrentService) -> Response:
    """For Prometheus."""
    with suppress(CurvestreamError):  # the other metrics matter most when the store is down
        measure_queues(service.store)
    return Response(generate_latest(), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get(
    "/schemas/{topic}.json",
    description=f"The JSON Schema of the messages on a topic: {', '.join(MESSAGES)}.",
    **_OPEN,
)
async def schema(topic: str) -> Response:
    if topic not in MESSAGES:
        raise HTTPException(404, f"topic: choose from {', '.join(MESSAGES)}")
    return Response(schema_file(topic), media_type="application/schema+json")


def _touch(store: Store) -> None:
    with store.snapshot() as db:
        last_event_id(db)
