"""`POST /v1/quotes`."""

from fastapi import APIRouter, Request, Response

from curvestream.api import openapi
from curvestream.api.routes.answers import json_response
from curvestream.api.routes.parameters import read_body
from curvestream.api.service import CurrentService
from curvestream.messages.incoming import MOST_BYTES, Message
from curvestream.stream.posting import MOST_WAITING_POSTS, Receipt

router = APIRouter(prefix="/v1", tags=["Quotes in"])

_EXAMPLE = {
    "market": "us-treasury",
    "date": "2024-12-31",
    "close": True,
    "quotes": [{"tenor": "3M", "rate_pct": 4.37}, {"tenor": "10Y", "rate_pct": 4.58}],
}


@router.post(
    "/quotes",
    status_code=202,
    openapi_extra=openapi.body(Message, _EXAMPLE, or_many=True),
    responses={202: openapi.answer(Receipt, "The store or Kafka holds the message.")}
    | openapi.refusals(
        {
            409: "The message conflicts with what is stored, such as a bond's terms.",
            413: f"The body has over {MOST_BYTES:,} bytes.",
            429: f"{MOST_WAITING_POSTS:,} messages are waiting already.",
        }
    ),
)
async def post_quotes(request: Request, service: CurrentService) -> Response:
    """Take one message, or a list of them, whole or not at all. Sending it again does no harm.

    A list is answered with a list. A message with a `time` holds ticks.
    """
    return json_response(await service.posting.accept(await read_body(request, MOST_BYTES)), 202)
