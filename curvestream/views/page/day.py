"""One day of a market, beside an earlier one: curves, quotes and the change between them."""

import datetime as dt
from operator import itemgetter
from typing import Any, Literal, TypeAlias

import numpy as np
from dateutil.relativedelta import relativedelta
from msgspec import Struct
from sqlalchemy import Connection

from curvestream.arrays import Floats
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.results import PublishedCurve
from curvestream.models.quoting import par_pct, quoted_pct
from curvestream.storage import reading, tables
from curvestream.storage.markets import market_row
from curvestream.storage.reading import Period
from curvestream.views.bonds import bonds_table
from curvestream.views.markets import market_record
from curvestream.views.page.reach import Reach
from curvestream.views.quotes import quotes_table

Lookback: TypeAlias = Literal["1D", "1W", "1M", "1Y"]

_LOOKBACKS = {
    "1D": relativedelta(days=1),
    "1W": relativedelta(weeks=1),
    "1M": relativedelta(months=1),
    "1Y": relativedelta(years=1),
}
_GRID_POINTS = 160


class Drawn(Struct, frozen=True):
    """A curve at `Day.years`."""

    date: dt.date
    status: str
    revision: int
    published_at: dt.datetime
    method: str
    quoting: str
    fit_error_bp: float
    rates_pct: dict[str, Floats]  # quoted, zero, forward and par
    stderr_bp: Floats


class Point(Struct, frozen=True):
    """A quote, or a bond's yield. `expected_pct` is there for one that was set aside.

    A bond is drawn at the curve plus its residual. Its own yield would stand off a par curve by
    its coupon alone, tens of basis points for an old bond, and look like a poor fit.
    """

    instrument: str
    years: float
    rate_pct: float
    drawn_pct: float
    expected_pct: float | None
    bond: dict[str, Any] | None  # its row in `bonds_table`


class Day(Struct, frozen=True):
    about: dict[str, Any]  # the market's row in `markets_table`
    curve: Drawn | None = None
    other: Drawn | None = None
    years: list[float] = []
    tenors: dict[str, int] = {}  # where in `years` each one is
    points: list[Point] = []
    previous_date: dt.date | None = None
    next_date: dt.date | None = None


def day(
    db: Connection,
    markets: Markets,
    name: str,
    now: dt.datetime,
    date: dt.date | None = None,
    compare: dt.date | Lookback = "1D",
) -> Day:
    """Both curves are the last ones on or before the dates asked for."""
    market = reading.known_market(db, markets, name)
    about = market_record(market, market_row(db, name), now)
    if (shown := _on_or_before(db, name, date)) is None:
        return Day(about)
    previous = _on_or_before(db, name, shown.date - _LOOKBACKS["1D"])
    if compare == "1D":
        other = previous
    else:
        earlier = compare if isinstance(compare, dt.date) else shown.date - _LOOKBACKS[compare]
        other = _on_or_before(db, name, earlier)
    later = reading.dates(db, tables.curves, name, Period(shown.date + _LOOKBACKS["1D"]), 1)

    # An open day may have one quote so far, and its curve is whole all the same.
    points = _points(db, markets, market, shown)
    reach = Reach.of(db, shown, previous).including([point.years for point in points])
    tenors = reach.tenors()
    years = np.union1d(reach.grid(_GRID_POINTS), list(tenors.values()))
    other_reach = reach if other is previous else Reach.of(db, other or shown)
    return Day(
        about,
        _drawn(shown, years, reach),
        _drawn(other, years, other_reach) if other else None,
        years.tolist(),
        {label: int(years.searchsorted(term)) for label, term in tenors.items()},
        points,
        previous.date if previous else None,
        later[0] if later else None,
    )


def _on_or_before(db: Connection, name: str, date: dt.date | None) -> PublishedCurve | None:
    return next(iter(reading.curves(db, name, Period(last=date))), None)


def _drawn(published: PublishedCurve, years: Floats, reach: Reach) -> Drawn:
    curve, quoting = published.day.curve, published.conventions.quoting
    rates_pct = {
        "quoted": quoted_pct(curve, years, quoting),
        "zero": curve.zero(years),
        "forward": curve.forward(years),
        "par": par_pct(curve, years, quoting),
    }
    covered = reach.covers(years)
    return Drawn(
        *(published.date, published.status, published.revision, published.published_at),
        *(published.conventions.curve, quoting, published.day.fit_error_bp),
        {view: np.where(covered, rates, np.nan).round(6) for view, rates in rates_pct.items()},
        curve.stderr(years).round(3),
    )


def _points(db: Connection, markets: Markets, market: Market, shown: PublishedCurve) -> list[Point]:
    period = Period(shown.date, shown.date)
    expected = {outlier.instrument: outlier.expected_pct for outlier in shown.day.set_aside}
    if market.quotes == "bonds":
        rows = bonds_table(db, markets, market.name, period).records()
        bonds = [row for row in rows if row["residual_bp"] is not None]
        years = np.array([bond["years"] for bond in bonds])
        drawn_pct = quoted_pct(shown.day.curve, years, shown.conventions.quoting)
        drawn_pct = drawn_pct + np.array([bond["residual_bp"] for bond in bonds]) / 100
        return [
            Point(bond["id"], bond["years"], bond["yield_pct"], at, expected.get(bond["id"]), bond)
            for bond, at in zip(bonds, drawn_pct.tolist(), strict=True)
        ]
    rows = quotes_table(db, markets, market.name, period).records()
    return [
        Point(name, years, rate_pct, rate_pct, expected.get(name), None)
        for name, years, rate_pct in map(itemgetter("maturity", "years", "rate_pct"), rows)
    ]
