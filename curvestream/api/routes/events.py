"""`GET /v1/events`."""

import re
from collections.abc import AsyncIterator
from typing import Annotated, get_args

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field
from sse_starlette import EventSourceResponse

from curvestream.api import openapi
from curvestream.api.broadcast import EventFilter
from curvestream.api.limits import MOST_LISTENERS
from curvestream.api.problems import TRY_AGAIN
from curvestream.api.routes.parameters import COMMA_SEPARATED, QueryParameters
from curvestream.api.service import CurrentService, Service
from curvestream.errors import InputError
from curvestream.storage import events as stored
from curvestream.views.events import KEPT, EventsGone, PublicType, resume_after

router = APIRouter(prefix="/v1", tags=["Events"])


class EventParameters(QueryParameters):
    repeatable = ("type", "market")

    type: Annotated[list[PublicType], COMMA_SEPARATED] = Field([], description="Else all three.")
    market: list[str] = Field([], description="Repeat it for several; else every market.")


async def _stream(
    asked: Annotated[EventParameters, Query()],
    request: Request,
    service: CurrentService,
    last_event_id: Annotated[
        str | None,
        Header(description="Resume after this event; 0 starts at the oldest. Else from now."),
    ] = None,
) -> AsyncIterator[AsyncIterator[bytes]]:
    """A dependency, so that the listener is removed however the response ends."""
    asked.check(request)
    _check_room(service)
    after, latest = await run_in_threadpool(_start, service, asked.market, last_event_id)
    _check_room(service)
    types = frozenset(asked.type or get_args(PublicType))
    wanted = EventFilter(types, frozenset(asked.market) or None)
    with service.broadcast.listening(wanted, latest) as listener:
        yield service.broadcast.stream(listener, after)


@router.get(
    "/events",
    response_class=Response,
    responses={
        200: {
            "description": "`id` is the message's `event_id`, `event` its `type`, and `data` the "
            "message: a CurveMessage, StateMessage or AlertMessage.",
            "content": {"text/event-stream": {"schema": {"type": "string"}}},
        }
    }
    | openapi.refusals(
        {
            410: f"{KEPT}, and some after Last-Event-ID are gone.",
            429: f"This server has {MOST_LISTENERS} listeners already.",
        }
    ),
)
async def events(stream: Annotated[AsyncIterator[bytes], Depends(_stream)]) -> Response:
    """The outgoing messages as server-sent events, in order and with no gap."""
    return EventSourceResponse(stream, ping=0)


def _check_room(service: Service) -> None:
    if len(service.broadcast.listeners) >= MOST_LISTENERS:
        raise HTTPException(429, f"this server has {MOST_LISTENERS} listeners already", TRY_AGAIN)


def _start(service: Service, markets: list[str], last_event_id: str | None) -> tuple[int, int]:
    """The id after which to start, and the latest."""
    if last_event_id and not re.fullmatch("[0-9]{1,19}", last_event_id):
        raise InputError(f'Last-Event-ID: "{last_event_id[:40]}" is not the id of an event')
    after = int(last_event_id) if last_event_id else None
    try:
        with service.store.snapshot() as db:
            return resume_after(db, service.markets, markets, after), stored.last_event_id(db)
    except EventsGone as error:
        advice = "Listen again without it, and read what you missed from the other routes"
        raise HTTPException(410, f"Last-Event-ID: {error}. {advice}") from None
