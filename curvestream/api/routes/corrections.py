"""`/v1/loads`, and a market's `withdraw` and `confirm`."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from curvestream.api import openapi
from curvestream.api.routes.answers import json_response, table_response
from curvestream.api.routes.parameters import (
    COMMA_SEPARATED,
    FormatParameters,
    IsoDate,
    QueryParameters,
)
from curvestream.api.service import CurrentService, Service
from curvestream.stream import corrections
from curvestream.stream.channels import ServerChannel
from curvestream.stream.corrections import Correction
from curvestream.views import loads as view

router = APIRouter(prefix="/v1", tags=["Corrections"])

_ANSWERS = {202: openapi.answer(Correction, "The store or Kafka holds the correction.")}
_RESPONSES = openapi.refusals({404: "There is nothing to correct; `detail` says what there is."})
_RESPONSES.update(_ANSWERS.items())


class LoadParameters(FormatParameters):
    market: str | None = None


class InstrumentParameters(QueryParameters):
    at: Annotated[list[str], COMMA_SEPARATED] = Field(
        [], description="Only these tenors, maturity dates or bonds' ids."
    )


class WithdrawParameters(InstrumentParameters):
    first: IsoDate = Field(alias="from", description="The first day.")
    last: IsoDate = Field(alias="to", description="The last day.")


class ConfirmParameters(InstrumentParameters):
    date: IsoDate


@router.get(
    "/loads",
    responses=openapi.rows(
        view.COLUMNS,
        paged=False,
        **dict.fromkeys(("load", "what"), "string"),
        **dict.fromkeys(("quotes", "changed"), "integer"),
        **dict.fromkeys(("started_at", "undone_at"), "date-time"),
    ),
)
def loads(
    asked: Annotated[LoadParameters, Query()], request: Request, service: CurrentService
) -> Response:
    """Each load, oldest first, with a row for each market that it reached."""
    asked.check(request)
    with service.store.snapshot() as db:
        return table_response(request, view.loads_table(db, service.markets, asked.market), asked)


@router.post("/loads/{id}/undo", status_code=202, responses=_RESPONSES)
def undo(id: str, service: CurrentService) -> Response:
    """Take a load back. Quotes that others have sent since are left, and named."""
    return json_response(corrections.undo(_channel(service), id), 202)


@router.post("/markets/{market:path}/withdraw", status_code=202, responses=_RESPONSES)
def withdraw(
    market: str,
    asked: Annotated[WithdrawParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """Withdraw quotes. A day that only they had closed is open again."""
    asked.check(request)
    done = corrections.withdraw(_channel(service), market, asked.first, asked.last, asked.at)
    return json_response(done, 202)


@router.post("/markets/{market:path}/confirm", status_code=202, responses=_RESPONSES)
def confirm(
    market: str,
    asked: Annotated[ConfirmParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """Force in quotes that were set aside."""
    asked.check(request)
    return json_response(corrections.confirm(_channel(service), market, asked.date, asked.at), 202)


def _channel(service: Service) -> ServerChannel:
    return ServerChannel(service.store, service.markets, service.posting.destination)
