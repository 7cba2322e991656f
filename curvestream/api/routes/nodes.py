"""`GET /v1/markets/{market}/nodes`."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from curvestream.api import openapi
from curvestream.api.routes.answers import json_response
from curvestream.api.routes.parameters import IsoDate, QueryParameters, moment_of
from curvestream.api.service import CurrentService
from curvestream.views import paging
from curvestream.views.nodes import CurveNodes, curve_nodes

router = APIRouter(prefix="/v1", tags=["Market data"])


class NodeParameters(QueryParameters):
    date: IsoDate | None = Field(None, description="Else the latest day.")
    method: str | None = Field(None, description="As for the curve.")
    as_of: str | None = Field(None, description="As for the curve.")


@router.get(
    "/markets/{market:path}/nodes",
    responses={200: openapi.answer(CurveNodes, "The curve.")}
    | openapi.refusals({404: "There is no such curve; `detail` says what there is."}),
)
async def nodes(
    market: str,
    asked: Annotated[NodeParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """One day's curve as it is stored, with its conventions, to read exactly at any date."""
    asked.check(request)
    as_of = moment_of(asked.as_of)

    def answer() -> Response:
        with service.store.snapshot() as db:
            found = curve_nodes(db, service.markets, market, asked.date, as_of, asked.method)
        return json_response(found)

    if paging.curves(method=asked.method).refits:
        return service.fits.queued(answer)
    return await run_in_threadpool(answer)
