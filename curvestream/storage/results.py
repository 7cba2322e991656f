"""Curves, states and alerts, to rows and back."""

import datetime as dt
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec
import numpy as np
from sqlalchemy import Connection, Row

from curvestream.markets.market import Market
from curvestream.messages.outgoing import factor_cells
from curvestream.messages.results import (
    CurveConventions,
    PublishedAlert,
    PublishedCurve,
    PublishedState,
    alert_id,
)
from curvestream.models.alarm import Alarm, Evidence, Statistic
from curvestream.models.day_curve import DayCurve, Outlier
from curvestream.models.filter_day import FACTORS, FilterDay
from curvestream.models.zero_curve import ZeroCurve
from curvestream.storage.bulk import Span, grouped, insert_rows, within_span
from curvestream.storage.tables import cusum

_DROP_STATISTICS = cusum.delete().where(within_span(cusum))


class Result(NamedTuple):
    """A row before it has a revision. `content` is its cells from `status` on."""

    market: str
    date: dt.date
    subject: str  # the filter, the alert's id, or nothing
    content: tuple[Any, ...]


def curve_result(market: Market, date: dt.date, day: DayCurve, final: bool) -> Result:
    curve = day.curve
    content = (
        "final" if final else "provisional",
        *(market.curve, market.quoting, market.day_count, market.calendar),
        *(curve.years, curve.zero_pct, curve.forward_pct, curve.stderr_bp),
        *(day.observed_years, day.observed_zero_pct, float(day.fit_error_bp), day.set_aside),
    )
    return Result(market.name, date, "", content)


def published_curve(row: Row[Any]) -> PublishedCurve:
    day = DayCurve(
        ZeroCurve(row.years, row.zero_pct, row.forward_pct, row.stderr_bp),
        row.observed_years,
        row.observed_zero_pct,
        row.fit_error_bp,
        tuple(Outlier(**outlier) for outlier in row.set_aside),
    )
    conventions = CurveConventions(
        curve=row.method, quoting=row.quoting, day_count=row.day_count, calendar=row.calendar
    )
    return PublishedCurve(*_publication(row), conventions, day)


def state_result(market: str, date: dt.date, state: FilterDay) -> Result:
    content = (
        *("final", state.family, *factor_cells(state), state.cov.ravel()),
        *(float(state.quote_sd_bp), float(state.rmse_bp), float(state.log_likelihood)),
        *(None if state.ess is None else float(state.ess), bool(state.restarted)),
    )
    return Result(market, date, state.filter, content)


def published_state(row: Row[Any]) -> PublishedState:
    cells = row._mapping
    state = FilterDay(
        filter=cells["filter"],
        family=cells["family"],
        factors=np.array([cells[name] for name in FACTORS], dtype=float),
        cov=cells["covariance"].reshape(len(FACTORS), -1),
        quote_sd_bp=cells["quote_sd_bp"],
        rmse_bp=cells["rmse_bp"],
        log_likelihood=cells["log_likelihood"],
        ess=cells["ess"],
        restarted=cells["restarted"],
    )
    return PublishedState(*_publication(row), state)


def alert_result(market: str, date: dt.date, alarm: Alarm) -> Result:
    content = (
        *("raised", alarm.kind, alarm.onset, float(alarm.size_bp), alarm.message),
        *(alarm.series, alarm.instrument, alarm.evidence),
    )
    return Result(market, date, alert_id(market, date, alarm), content)


def published_alert(row: Row[Any]) -> PublishedAlert:
    alarm = Alarm(
        kind=row.kind,
        onset=row.onset,
        size_bp=row.size_bp,
        message=row.message,
        series=row.series,
        instrument=row.instrument,
        evidence=row.evidence and msgspec.convert(row.evidence, Evidence),
    )
    return PublishedAlert(*_publication(row), row.id, alarm)


def replace_statistics(
    db: Connection, spans: Iterable[Span], new: Iterable[tuple[str, dt.date, Statistic]]
) -> None:
    for parameters in grouped(spans):
        db.execute(_DROP_STATISTICS, parameters)
    rows = [(m, date, s.kind, s.series, float(s.value), float(s.threshold)) for m, date, s in new]
    insert_rows(db, cusum, rows)


def _publication(row: Row[Any]) -> tuple[str, dt.date, int, dt.datetime, str]:
    return row.market, row.date, row.revision, row.published_at, row.status
