"""Views with rows for each day: read for one date, or in pages of whole days."""

import datetime as dt
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, get_args

import sqlalchemy
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection, Select, func

from curvestream.errors import InputError
from curvestream.markets.config import Markets
from curvestream.markets.market import FilterName
from curvestream.storage import reading, tables
from curvestream.storage.markets import MarketRow, market_row
from curvestream.storage.reading import Period
from curvestream.views.alerts import alerts_table
from curvestream.views.bonds import bonds_table
from curvestream.views.curves import curve_table
from curvestream.views.maturities import Maturities
from curvestream.views.quotes import quotes_table
from curvestream.views.states import states_table
from curvestream.views.table import Table

MOST_REFITTED_DAYS = 250  # in a page of curves by another method


class NoSuchDate(InputError):
    """The market has nothing on the date that was asked for. The text says what it has."""


class DailyView(Struct, frozen=True):
    """A view, and the stored table whose days it shows."""

    table: Callable[[Connection, Markets, str, Period], Table]
    source: sqlalchemy.Table
    noun: str  # as in "has no curve on that day"
    rows_a_day: int | None = None  # None: as many as the source has
    refits: bool = False
    cached: bool = True  # whether its rows change only with its market's version


class TablePage(Struct, frozen=True):
    table: Table
    next_from: dt.date | None = None
    market: MarketRow | None = None  # as it stood when the page was read


QUOTES = DailyView(quotes_table, tables.quotes, "quotes")
STATES = DailyView(states_table, tables.states, "states")
BONDS = DailyView(bonds_table, tables.quotes, "quotes")


def curves(at: str | None = None, method: str | None = None) -> DailyView:
    """`curve_table` at those maturities, by that method or filter."""
    table, rows = partial(curve_table, at=at, method=method), len(Maturities.parse(at).labels)
    if method in get_args(FilterName):  # an open day has a curve, but no state yet
        return DailyView(table, tables.states, "filtered curve", rows)
    return DailyView(table, tables.curves, "curve", rows, refits=method is not None)


def read_page(
    db: Connection,
    markets: Markets,
    name: str,
    view: DailyView,
    period: Period,
    date: dt.date | None = None,
    limit: int | None = None,
) -> TablePage:
    """The period's first days that fit in `limit` rows, and at least one; with no limit, all.

    With `date`, that day alone: if the market has nothing then, it raises `NoSuchDate`.
    """
    reading.known_market(db, markets, name)
    next_from = None
    if date is not None:
        period = only_day(db, name, view, period, date)
    elif period.first is not None and limit is not None:
        rows = reading.rows_in(db, view.source, name, period)
        if view.rows_a_day:
            rows, limit = rows.distinct(), max(limit // view.rows_a_day, 1)
        limit = min(limit, MOST_REFITTED_DAYS) if view.refits else limit
        period, next_from = _first_days(db, rows, period, limit)
    table = view.table(db, markets, name, period)
    if date is not None and not table.rows:
        raise NoSuchDate(
            f"date: {name} has a day {date}, but no {view.noun} by that method at those maturities"
            if view.cached
            else f"date: {name} has a day {date}, but the other market has no {view.noun} then"
        )
    return TablePage(table, next_from, market_row(db, name))


def alerts_page(
    db: Connection,
    markets: Markets,
    name: str | None,
    period: Period,
    kinds: Sequence[str],
    limit: int,
) -> TablePage:
    """Like `read_page`, for the alerts of one market or of all."""
    stored = tables.alerts.c
    days = stored.date.between(period.first or dt.date.min, period.last or dt.date.max)
    rows = sqlalchemy.select(stored.date).where(stored.superseded_at.is_(None), days)
    if kinds:
        rows = rows.where(stored.kind.in_(kinds))
    if name is not None:
        reading.known_market(db, markets, name)
        rows = rows.where(stored.market == name)
    period, next_from = _first_days(db, rows, period, limit)
    return TablePage(alerts_table(db, markets, name, period, kinds), next_from)


def _first_days(
    db: Connection, rows: Select[Any], period: Period, most_rows: int
) -> tuple[Period, dt.date | None]:
    """The period cut to one page, and the first day of the next."""
    date = rows.selected_columns.date
    days = rows.with_only_columns(date).order_by(None).order_by(date)
    beyond = db.scalar(days.offset(most_rows).limit(1))
    if beyond is not None and beyond == db.scalar(days.limit(1)):  # one day overfills the page
        beyond = db.scalar(days.where(date > beyond).limit(1))
    if beyond is None:
        return period, None
    last = db.scalar(days.with_only_columns(func.max(date)).order_by(None).where(date < beyond))
    return replace(period, last=last), beyond


def only_day(db: Connection, name: str, view: DailyView, period: Period, date: dt.date) -> Period:
    if period.first or period.last:
        raise InputError("date: it names one day, so leave out from and to")
    stored = view.source.c.date
    every_day = reading.rows_in(db, view.source, name, replace(period, first=dt.date.min))
    days = every_day.with_only_columns(stored).order_by(None).limit(1)
    before = db.scalar(days.where(stored <= date).order_by(stored.desc()))
    if before == date:
        return replace(period, first=date, last=date)
    after = db.scalar(days.where(stored > date).order_by(stored))
    if before and after:
        instead = f"the nearest days are {before} and {after}"
    elif before or after:
        instead = f"the last day is {before}" if before else f"the first day is {after}"
    else:
        instead = "nor on any other day"
    then = f" as of {period.as_of:%Y-%m-%dT%H:%M:%SZ}" if period.as_of else ""
    raise NoSuchDate(f"date: {name} has no {view.noun} on {date}{then}; {instead}")
