"""One day of a market, beside an earlier one: curves, quotes and the change between them."""

import datetime as dt
from typing import Any, Literal

import numpy as np
from dateutil.relativedelta import relativedelta
from msgspec import Struct
from sqlalchemy import Connection
lazy from scipy.interpolate import PchipInterpolator  # slow to import

from curvestream.analytics.curve_points import curve_points
from curvestream.arrays import Floats
from curvestream.engine.settings import settings_on
from curvestream.markets.config import Markets
from curvestream.messages.results import PublishedCurve
from curvestream.models.day_curve import Cause, Quality
from curvestream.models.zero_curve import ZeroCurve
from curvestream.storage import reading, tables
from curvestream.storage.markets import market_row
from curvestream.storage.reading import Period
from curvestream.views.live_quotes import with_estimate
from curvestream.views.markets import market_record
from curvestream.views.page.quoted_range import QuotedRange

Lookback = Literal["1D", "1W", "1M", "1Y"]

LOOKBACKS = {
    "1D": relativedelta(days=1),
    "1W": relativedelta(weeks=1),
    "1M": relativedelta(months=1),
    "1Y": relativedelta(years=1),
}
_GRID_POINTS = 160


class DrawnCurve(Struct, frozen=True):
    """A curve at `DayView.years`."""

    date: dt.date
    status: str
    revision: int
    published_at: dt.datetime
    method: str
    quoting: str
    fit_error_bp: float
    rates_pct: dict[str, Floats]  # quoted, zero, forward and par
    stderr_bp: Floats
    band_bp: Floats  # the same, rounded off between the curve's nodes
    quality: Quality
    quoted_at: dt.datetime | None  # the time of the newest tick that counted
    thin: bool
    stale: bool  # it is the live curve and its ticks have stopped, whatever `quality` says


class DrawnQuote(Struct, frozen=True):
    """A `QuotedRate`. `expected_pct` and `cause` are there for one that was set aside."""

    instrument: str
    years: float
    rate_pct: float
    drawn_pct: float
    expected_pct: float | None
    bond: dict[str, Any] | None  # its row in `bonds_table`
    cause: Cause | None


class DayView(Struct, frozen=True):
    about: dict[str, Any]  # the market's row in `markets_table`
    curve: DrawnCurve | None = None
    other: DrawnCurve | None = None
    years: list[float] = []
    tenors: dict[str, int] = {}  # where in `years` each one is
    points: list[DrawnQuote] = []
    previous_date: dt.date | None = None
    next_date: dt.date | None = None


def day(
    db: Connection,
    markets: Markets,
    name: str,
    now: dt.datetime,
    date: dt.date | None = None,
    compare: dt.date | Lookback = "1D",
) -> DayView:
    """Both curves are the last ones on or before the dates asked for."""
    market = reading.known_market(db, markets, name)
    row = market_row(db, name)
    about = market_record(market, row, now)
    stale_date = row.live_date if row and about["stale"] else None
    if (shown := on_or_before(db, name, date)) is None:
        return DayView(about)
    previous = on_or_before(db, name, shown.date - LOOKBACKS["1D"])
    if compare == "1D":
        other = previous
    else:
        earlier = compare if isinstance(compare, dt.date) else shown.date - LOOKBACKS[compare]
        other = on_or_before(db, name, earlier)
    later = reading.dates(db, tables.curves, name, Period(shown.date + LOOKBACKS["1D"]), 1)

    # An open day may have one quote so far, and its curve is whole all the same.
    points = _points(db, markets, shown)
    span = QuotedRange.of(db, shown, previous).including([point.years for point in points])
    tenors = span.tenors()
    years = np.union1d(span.grid(_GRID_POINTS), list(tenors.values()))
    other_span = span if other is previous else QuotedRange.of(db, other or shown)
    return DayView(
        about,
        _drawn(shown, years, span, stale_date),
        _drawn(other, years, other_span, stale_date) if other else None,
        years.tolist(),
        {label: int(years.searchsorted(term)) for label, term in tenors.items()},
        points,
        previous.date if previous else None,
        later[0] if later else None,
    )


def on_or_before(db: Connection, name: str, date: dt.date | None) -> PublishedCurve | None:
    return next(iter(reading.curves(db, name, Period(last=date))), None)


def _drawn(
    published: PublishedCurve, terms: Floats, span: QuotedRange, stale_date: dt.date | None
) -> DrawnCurve:
    curve, quoting = published.day.curve, published.conventions.quoting
    at = curve_points(curve, published.instrument, published.instrument.placed(terms))
    rates_pct = {
        "quoted": at.quoted_pct,
        "zero": at.zero_pct,
        "forward": at.forward_pct,
        "par": at.par_pct,
    }
    covered = span.covers(terms)
    return DrawnCurve(
        *(published.date, published.status, published.revision, published.published_at),
        *(published.conventions.curve, quoting, published.day.fit_error_bp),
        {view: np.where(covered, rates, np.nan).round(6) for view, rates in rates_pct.items()},
        at.stderr_bp.round(3),
        _smooth_stderr_bp(curve, at.years).round(3),
        published.day.quality,
        published.day.quoted_at,
        published.day.thin,
        stale=published.date == stale_date,
    )


def _smooth_stderr_bp(curve: ZeroCurve, years: Floats) -> Floats:
    """The error is stored at the quotes and half way between them: straight lines would draw teeth.

    This passes through each stored value, and stays between its two neighbours.
    """
    smooth = PchipInterpolator(np.sqrt(curve.years), curve.stderr_bp)(np.sqrt(years))
    return np.where(years <= curve.years[-1], smooth, curve.stderr(years))


def _points(db: Connection, markets: Markets, shown: PublishedCurve) -> list[DrawnQuote]:
    date = shown.date
    market = settings_on(reading.settings_history(db, markets, shown.market), date).market
    stored = reading.quotes(db, shown.market, Period(date, date)).get(date, [])
    quotes = with_estimate(db, market, date, stored)
    expected = {outlier.instrument: outlier.expected_pct for outlier in shown.day.set_aside}
    causes = {outlier.instrument: outlier.cause for outlier in shown.day.set_aside}
    points = []
    for rate in market.instrument_on(date).as_rates(quotes, shown.day.curve):
        about = {"set_aside": rate.instrument in expected, "published_at": shown.published_at}
        details = rate.details and rate.details | about
        name = rate.instrument
        points.append(DrawnQuote(*rate[:4], expected.get(name), details, causes.get(name)))
    return points
