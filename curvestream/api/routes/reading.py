"""The commands that read, as routes: the same flags and rows, with `published_at`."""

import datetime as dt
from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from curvestream.api import openapi
from curvestream.api.limits import MOST_PAGE_ROWS
from curvestream.api.routes.answers import paged_response, table_response
from curvestream.api.routes.parameters import (
    COMMA_SEPARATED,
    DayParameters,
    FormatParameters,
    IsoDate,
    PageParameters,
    moment_of,
)
from curvestream.api.service import CurrentService, Service
from curvestream.conventions.series import EXAMPLES
from curvestream.models.alarm import AlertKind
from curvestream.storage.reading import Period
from curvestream.views import alerts as alert_view
from curvestream.views import curves as curve_view
from curvestream.views import forecast as forecast_view
from curvestream.views import markets as market_view
from curvestream.views import paging
from curvestream.views import states as state_view
from curvestream.views.bonds import COLUMNS as BOND_COLUMNS
from curvestream.views.maturities import USUAL
from curvestream.views.paging import DailyView, TablePage
from curvestream.views.series import series_view

router = APIRouter(prefix="/v1", tags=["Market data"])

# A market has either rates or bonds.
_QUOTE_COLUMNS = (
    *("date", "maturity", "years", "rate_pct", "id", "coupon_pct", "clean_price"),
    *("set_aside", "published_at"),
)
_AT: list[str] = Field([], description=f"Tenors or dates, such as 3M,10Y,2031-05-15; else {USUAL}.")
_AS_OF: str | None = Field(
    None,
    description="Show what had been published by this time, such as 2024-03-15T17:30:00Z. "
    "With no zone it is UTC, and a date alone means the end of that day.",
)


class CurveParameters(DayParameters):
    at: list[str] = _AT
    method: str | None = Field(
        None, description="Another method than the published one, or a filter: ekf, ukf or pf."
    )
    as_of: str | None = _AS_OF


class SeriesParameters(DayParameters):
    repeatable: ClassVar[tuple[str, ...]] = ("series",)

    series: list[str] = Field(description=f"Such as {EXAMPLES}, with commas between them.")
    minus: str | None = Field(None, description="Less the same series of this market.")
    intraday: bool = Field(False, description="A row for each minute of ticks, under `time`.")
    as_of: str | None = _AS_OF
    limit: int = Field(
        MOST_PAGE_ROWS, ge=1, le=MOST_PAGE_ROWS, description="The most rows in a page."
    )


class AlertParameters(PageParameters):
    market: str | None = Field(None, description="Else every market.")
    kind: Annotated[list[AlertKind], COMMA_SEPARATED] = Field([], description="Else every kind.")


class ForecastParameters(FormatParameters):
    horizon: str = Field("1M", description="Business days, or such as 5D, 2W, 3M or 1Y.")
    at: list[str] = _AT
    filter: str | None = Field(
        None, description="ekf, ukf or pf, in place of the default forecast."
    )
    coverage: float = Field(0.9, gt=0, lt=1, description="Of the intervals.")
    last: IsoDate | None = Field(None, alias="to", description="Forecast from this day.")


@router.get("/markets", responses=openapi.rows(market_view.COLUMNS))
def markets(
    asked: Annotated[FormatParameters, Query()], request: Request, service: CurrentService
) -> Response:
    """The markets, and how fresh each is. `age_days` counts business days."""
    asked.check(request)
    with service.store.snapshot() as db:
        table = market_view.markets_table(db, service.markets, service.store.now())
    return table_response(request, table, asked)


@router.get(
    "/markets/{market:path}/curve",
    responses=openapi.rows(curve_view.COLUMNS, paged=True, set_aside="string"),
)
async def curve(
    market: str,
    asked: Annotated[CurveParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """A row for each day and maturity: the latest day's, unless given `date` or `from`."""
    view = paging.curves(_joined(asked.at), asked.method)
    return await _by_day(request, service, market, asked, view, moment_of(asked.as_of))


@router.get("/markets/{market:path}/series", responses=openapi.rows(["date"], paged=True))
async def series(
    market: str,
    asked: Annotated[SeriesParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """A column in percent for each series: the latest day's, unless given `date` or `from`."""
    view = series_view(",".join(asked.series), asked.minus, asked.intraday)
    return await _by_day(request, service, market, asked, view, moment_of(asked.as_of))


@router.get("/markets/{market:path}/quotes", responses=openapi.rows(_QUOTE_COLUMNS, paged=True))
async def quotes(
    market: str,
    asked: Annotated[DayParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """Quotes as stored: the latest day's, unless given `date` or `from`."""
    return await _by_day(request, service, market, asked, paging.QUOTES)


@router.get("/markets/{market:path}/states", responses=openapi.rows(state_view.COLUMNS, paged=True))
async def states(
    market: str,
    asked: Annotated[DayParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """Each filter's factors: the latest closed day's, unless given `date` or `from`."""
    return await _by_day(request, service, market, asked, paging.STATES)


@router.get(
    "/markets/{market:path}/bonds",
    responses=openapi.rows(BOND_COLUMNS, paged=True),
)
async def bonds(
    market: str,
    asked: Annotated[DayParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """A bond market's bonds on each day's curve. `residual_bp` above 0 is cheap, below is rich."""
    return await _by_day(request, service, market, asked, paging.BONDS)


@router.get("/markets/{market:path}/forecast", responses=openapi.rows(forecast_view.COLUMNS))
async def forecast(
    market: str,
    asked: Annotated[ForecastParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """The curve ahead with its intervals, in the market's own convention."""
    asked.check(request)
    horizon_days, at = forecast_view.parse_horizon(asked.horizon), _joined(asked.at)
    options = asked.model_dump(include={"filter", "coverage", "last"})

    def answer() -> Response:
        with service.store.snapshot() as db:
            table = forecast_view.forecast_table(
                db, service.markets, market, horizon_days, at, **options
            )
        return table_response(request, table, asked)

    return service.history.queued(answer)


@router.get("/alerts", responses=openapi.rows(alert_view.COLUMNS, paged=True))
async def alerts(
    asked: Annotated[AlertParameters, Query()], request: Request, service: CurrentService
) -> Response:
    """Alerts, oldest first, retracted ones too: from the start, unless given `from`."""
    asked.check(request)

    def read_from(first: dt.date | None) -> TablePage:
        with service.store.snapshot() as db:
            period = Period(first, asked.last)
            return paging.alerts_page(
                db, service.markets, asked.market, period, asked.kind, asked.limit
            )

    return service.history.queued(
        lambda: paged_response(request, read_from(asked.first), read_from, asked)
    )


async def _by_day(
    request: Request,
    service: Service,
    market: str,
    asked: DayParameters,
    view: DailyView,
    as_of: dt.datetime | None = None,
) -> Response:
    """A period or a fit waits in a queue. One stored day is read at once, and cached."""
    asked.check(request)

    def read_from(first: dt.date | None) -> TablePage:
        period = Period(first, asked.last, as_of)
        with service.store.snapshot() as db:
            return paging.read_page(
                db, service.markets, market, view, period, asked.date, asked.limit
            )

    if view.refits or asked.first is not None:
        queue = service.fits if view.refits or asked.format == "xlsx" else service.history
        return queue.queued(
            lambda: paged_response(request, read_from(asked.first), read_from, asked)
        )
    page = await run_in_threadpool(read_from, None)
    response = await run_in_threadpool(paged_response, request, page, read_from, asked)
    # Pruning changes the past, but no version.
    if page.market is not None and view.cached and as_of is None:
        service.cache.keep(request, page.market, response)
    return response


def _joined(at: list[str]) -> str | None:
    return ",".join(at) if at else None
