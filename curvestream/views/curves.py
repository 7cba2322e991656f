"""Stored curves, read at any maturities."""

import datetime as dt
from typing import Any, get_args

import numpy as np
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.analytics.curve_points import CurvePoints, curve_points
from curvestream.errors import InputError, UnknownName
from curvestream.instruments.instrument import Instrument
from curvestream.markets.config import Markets
from curvestream.markets.market import FilterName
from curvestream.messages.results import PublishedCurve, PublishedState
from curvestream.models.day_curve import DayCurve
from curvestream.models.filters.reading import filter_curve
from curvestream.models.zero_curve import ZeroCurve
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.views.cancellation import cancellable
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table
lazy from curvestream.views.other_method import curves_by  # loads the kernels

POINT_COLUMNS = ("date", "maturity", *CurvePoints._fields)
COLUMNS = (
    *POINT_COLUMNS,
    *("status", "revision", "set_aside", "published_at", "quality", "quoted_at", "thin"),
)


def curve_table(
    db: Connection,
    markets: Markets,
    name: str,
    period: Period,
    at: str | None = None,
    method: str | None = None,
) -> Table:
    """The published curves, or what another method or a filter makes of the same days."""
    maturities = Maturities.parse(at)
    curves = published_curves(db, markets, name, period, method)
    rows = [row for curve in cancellable(curves) for row in _rows(curve, maturities)]
    return Table(COLUMNS, rows)


def published_curves(
    db: Connection, markets: Markets, name: str, period: Period, method: str | None
) -> list[PublishedCurve]:
    market = reading.known_market(db, markets, name)
    filters = get_args(FilterName)
    if method is None:
        return reading.curves(db, name, period)
    if method in filters:
        if method not in market.filters:
            raise InputError(f"method: {name} does not run the {method} filter")
        return _of_filter(db, name, period, method)
    if method in market.kind.methods:
        return _of_method(db, name, period, method)
    raise UnknownName("method", method, [*market.kind.methods, *filters])


def parse_as_of(text: str) -> dt.datetime:
    """A time with no zone is in UTC, and a date alone is the end of that day."""
    try:
        moment = dt.datetime.fromisoformat(text)
        if len(text) <= len("2024-03-15"):
            moment = dt.datetime.combine(moment, dt.time.max)
        return moment.astimezone(dt.UTC) if moment.tzinfo else moment.replace(tzinfo=dt.UTC)
    except ValueError, OverflowError:
        raise InputError(
            f'as-of: "{text[:40]}" is not a time such as 2024-03-15T17:30:00Z'
        ) from None


def point_rows(
    curve: ZeroCurve, instrument: Instrument, maturities: Maturities
) -> list[tuple[Any, ...]]:
    """Rows under `POINT_COLUMNS`."""
    labels, years = maturities.on(instrument)
    columns = (column.tolist() for column in curve_points(curve, instrument, years))
    return [(instrument.date, *row) for row in zip(labels, *columns, strict=True)]


def _rows(published: PublishedCurve, maturities: Maturities) -> list[tuple[Any, ...]]:
    set_aside = " ".join(outlier.instrument for outlier in published.day.set_aside) or None
    about = published.status, published.revision, set_aside, published.published_at
    rows = point_rows(published.day.curve, published.instrument, maturities)
    return [
        (*row, *about, published.day.quality, published.day.quoted_at, published.day.thin)
        for row in rows
    ]


def _of_filter(db: Connection, name: str, period: Period, method: str) -> list[PublishedCurve]:
    states = [s for s in reading.states(db, name, period) if s.state.filter == method]
    if not states:
        return []
    days = Period(states[0].date, states[-1].date, period.as_of)
    curves = {curve.date: curve for curve in reading.curves(db, name, days)}
    return [_as_filtered(curves[state.date], state) for state in states]


def _as_filtered(published: PublishedCurve, state: PublishedState) -> PublishedCurve:
    curve = filter_curve(state.state, published.instrument, published.day.observed_years)
    day = replace(published.day, curve=curve)
    return replace(published, day=day, revision=state.revision, published_at=state.published_at)


def _of_method(db: Connection, name: str, period: Period, method: str) -> list[PublishedCurve]:
    curves = reading.curves(db, name, period)
    if all(curve.conventions.curve == method for curve in curves):
        return curves
    if period.as_of is not None:
        raise InputError(f"as-of: {method} was not published then, so it has no past to show")
    rebuilt = dict(curves_by(db, name, method, curves[0].date, curves[-1].date))
    return [replace(c, day=_as_old_as(c.day, rebuilt[c.date])) for c in curves if c.date in rebuilt]


def _as_old_as(published: DayCurve, other: DayCurve) -> DayCurve:
    """Another method's curve of the same ticks is as stale as the published one."""
    if published.quoted_at is None:
        return other
    curve = other.curve
    if published.carried:
        curve = replace(
            curve, stderr_bp=np.maximum(curve.stderr_bp, published.curve.stderr(curve.years))
        )
    return replace(
        other,
        curve=curve,
        carried=published.carried or other.carried,
        quoted_at=published.quoted_at,
    )
