"""The page's routes. None of them is part of the public API."""

import datetime as dt
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from curvestream.api.page.assets import asset
from curvestream.api.routes.answers import json_response
from curvestream.api.service import CurrentService, Service
from curvestream.storage.reading import Period
from curvestream.views.page.alerts import market_alerts
from curvestream.views.page.day import Lookback, day
from curvestream.views.page.feed import feed_view
from curvestream.views.page.history import history
from curvestream.views.page.overview import overview

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
def page(request: Request) -> Response:
    return asset("index.html").response(request)


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def static(request: Request, name: str) -> Response:
    return asset(name).response(request)


@router.get("/v1/page/overview")
def get_overview(
    service: CurrentService,
    search: Annotated[str, Query(max_length=200)] = "",
    page: Annotated[int, Query(ge=1)] = 1,
    lookback: Lookback = "1D",
) -> Response:
    with service.store.snapshot() as db:
        found = overview(db, service.markets, service.store.now(), search, page, lookback)
    return json_response(found)


@router.get("/v1/page/day")
def get_day(
    service: CurrentService,
    market: str,
    date: dt.date | None = None,
    against: dt.date | None = None,
    lookback: Lookback = "1D",
) -> Response:
    with service.store.snapshot() as db:
        found = day(db, service.markets, market, service.store.now(), date, against or lookback)
    return json_response(found)


@router.get("/v1/page/alerts")
async def get_alerts(service: CurrentService, market: str) -> Response:
    return _of_history(service, lambda db: market_alerts(db, service.markets, market))


@router.get("/v1/page/feed")
async def get_feed(service: CurrentService, market: str) -> Response:
    return _of_history(
        service, lambda db: feed_view(db, service.markets, market, service.store.now())
    )


@router.get("/v1/page/history")
async def get_history(
    service: CurrentService,
    market: str,
    factor: Annotated[list[str], Query()],
    first: Annotated[dt.date, Query(alias="from")] = dt.date.min,
    last: Annotated[dt.date | None, Query(alias="to")] = None,
) -> Response:
    period = Period(first, last)
    return _of_history(service, lambda db: history(db, service.markets, market, period, factor))


def _of_history(service: Service, view: Callable[[Connection], object]) -> Response:
    def answer() -> Response:
        with service.store.snapshot() as db:
            return json_response(view(db))

    return service.history.queued(answer)
