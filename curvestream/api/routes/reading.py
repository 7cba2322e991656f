"""The commands that read, as routes: the same flags and rows, with `published_at`."""

import datetime as dt
import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, get_args

import sqlalchemy
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from curvestream.api import openapi
from curvestream.api.limits import MOST_REBUILT_DAYS
from curvestream.api.routes.answers import Page, first_page, next_link, table_response
from curvestream.api.routes.parameters import (
    COMMA_SEPARATED,
    FormatParameters,
    IsoDate,
    PageParameters,
)
from curvestream.api.service import CurrentService, Service
from curvestream.markets.config import Markets
from curvestream.models.alarm import AlertKind
from curvestream.storage import reading, tables
from curvestream.storage.markets import market_row
from curvestream.storage.reading import Period
from curvestream.views import alerts as alert_view
from curvestream.views import curves as curve_view
from curvestream.views import forecast as forecast_view
from curvestream.views import markets as market_view
from curvestream.views import states as state_view
from curvestream.views.bonds import COLUMNS as BOND_COLUMNS
from curvestream.views.bonds import bonds_table
from curvestream.views.maturities import USUAL, Maturities
from curvestream.views.quotes import quotes_table
from curvestream.views.table import Table

router = APIRouter(prefix="/v1", tags=["Market data"])

View = Callable[[sqlalchemy.Connection, Markets, str, Period], Table]

# A market has either rates or bonds.
_QUOTE_COLUMNS = (
    *("date", "maturity", "years", "rate_pct", "id", "coupon_pct", "clean_price"),
    *("set_aside", "published_at"),
)
_AT: list[str] = Field([], description=f"Tenors or dates, such as 3M,10Y,2031-05-15; else {USUAL}.")


class CurveParameters(PageParameters):
    at: list[str] = _AT
    method: str | None = Field(
        None, description="Another method than the published one, or a filter: ekf, ukf or pf."
    )
    as_of: str | None = Field(
        None,
        description="Show what had been published by this time, such as 2024-03-15T17:30:00Z. "
        "With no zone it is UTC, and a date alone means the end of that day.",
    )


class AlertParameters(PageParameters):
    market: str | None = Field(None, description="Else every market.")
    kind: Annotated[list[AlertKind], COMMA_SEPARATED] = Field([], description="Else every kind.")


class ForecastParameters(FormatParameters):
    horizon: str = Field("1M", description="Business days, or such as 5D, 2W, 3M or 1Y.")
    at: list[str] = _AT
    filter: str | None = Field(None, description="ekf, ukf or pf.")
    coverage: float = Field(0.9, gt=0, lt=1, description="Of the intervals.")
    last: IsoDate | None = Field(None, alias="to", description="Forecast from this day.")


@router.get("/markets", responses=openapi.rows(market_view.COLUMNS))
def markets(
    asked: Annotated[FormatParameters, Query()], request: Request, service: CurrentService
) -> Response:
    """The markets, and how fresh each is. `age_days` counts business days."""
    asked.check(request)
    with service.store.snapshot() as db:
        table = market_view.markets_table(db, service.markets, dt.datetime.now(dt.UTC))
    return table_response(request, table, asked)


@router.get(
    "/markets/{market:path}/curve",
    responses=openapi.rows(curve_view.COLUMNS, paged=True, set_aside="string"),
)
def curve(
    market: str,
    asked: Annotated[CurveParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """A row for each day and maturity: the latest day's, unless given `from`."""
    at = ",".join(asked.at) if asked.at else None
    # The plus of a zone's offset arrives as a space, unless the client has escaped it.
    as_of = asked.as_of and re.sub(r"(?<=:\d\d)([.\d]*) (?=\d\d)", r"\1+", asked.as_of[:100])
    period = Period(
        asked.first, asked.last, None if as_of is None else curve_view.parse_as_of(as_of)
    )
    days = max(asked.limit // len(Maturities.parse(at).labels), 1)
    days = days if asked.method is None else min(days, MOST_REBUILT_DAYS)
    view = partial(curve_view.curve_table, at=at, method=asked.method)
    return _days(request, service, market, asked, view, tables.curves, period, days)


@router.get("/markets/{market:path}/quotes", responses=openapi.rows(_QUOTE_COLUMNS, paged=True))
def quotes(
    market: str,
    asked: Annotated[PageParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """Quotes as stored: the latest day's, unless given `from`."""
    return _days(request, service, market, asked, quotes_table, tables.quotes)


@router.get("/markets/{market:path}/states", responses=openapi.rows(state_view.COLUMNS, paged=True))
def states(
    market: str,
    asked: Annotated[PageParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """Each filter's factors: the latest closed day's, unless given `from`."""
    return _days(request, service, market, asked, state_view.states_table, tables.states)


@router.get(
    "/markets/{market:path}/bonds",
    responses=openapi.rows(BOND_COLUMNS, paged=True),
)
def bonds(
    market: str,
    asked: Annotated[PageParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """A bond market's bonds on each day's curve. `residual_bp` above 0 is cheap, below is rich."""
    return _days(request, service, market, asked, bonds_table, tables.quotes)


@router.get("/markets/{market:path}/forecast", responses=openapi.rows(forecast_view.COLUMNS))
def forecast(
    market: str,
    asked: Annotated[ForecastParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """The curve ahead with its intervals, in the market's own convention."""
    asked.check(request)
    horizon_days, at = (
        forecast_view.parse_horizon(asked.horizon),
        ",".join(asked.at) if asked.at else None,
    )
    options = asked.model_dump(include={"filter", "coverage", "last"})
    with service.store.snapshot() as db:
        table = forecast_view.forecast_table(
            db, service.markets, market, horizon_days, at, **options
        )
    return table_response(request, table, asked)


@router.get("/alerts", responses=openapi.rows(alert_view.COLUMNS, paged=True))
def alerts(
    asked: Annotated[AlertParameters, Query()], request: Request, service: CurrentService
) -> Response:
    """Alerts, oldest first, retracted ones too: from the start, unless given `from`."""
    asked.check(request)
    period, name = Period(asked.first, asked.last), asked.market
    stored = tables.alerts.c
    rows = sqlalchemy.select(stored.date).where(
        stored.superseded_at.is_(None),
        stored.date.between(period.first or dt.date.min, period.last or dt.date.max),
        stored.kind.in_(asked.kind or get_args(AlertKind)),
    )
    with service.store.snapshot() as db:
        if name is not None:
            reading.known_market(db, service.markets, name)
            rows = rows.where(stored.market == name)
        page = first_page(db, rows, period, asked.limit)
        table = alert_view.alerts_table(db, service.markets, name, page.period, asked.kind)
    return table_response(request, table, asked, _onward(request, page))


def _days(
    request: Request,
    service: Service,
    market: str,
    asked: PageParameters,
    view: View,
    source: sqlalchemy.Table,
    period: Period | None = None,
    most_rows: int | None = None,
) -> Response:
    """One page of a view, which is cut by counting the rows of its source."""
    asked.check(request)
    period = period or Period(asked.first, asked.last)
    with service.store.snapshot() as db:
        reading.known_market(db, service.markets, market)
        page = Page(period)
        if period.first is not None:
            rows = reading.rows_in(db, source, market, period)
            page = first_page(db, rows, period, most_rows or asked.limit)
        table = view(db, service.markets, market, page.period)
        row = market_row(db, market)
    stale = {"Curvestream-Stale-From": str(row.stale_from)} if row and row.stale_from else {}
    return table_response(request, table, asked, _onward(request, page) | stale)


def _onward(request: Request, page: Page) -> dict[str, str]:
    return next_link(request, "from", page.next_from) if page.next_from else {}
