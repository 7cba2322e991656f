"""Curves, states and alerts, to rows and back."""

import datetime as dt
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec
import numpy as np
from sqlalchemy import Connection, Row

from curvestream.arrays import Floats
from curvestream.conventions.curve_conventions import CurveConventions, curve_conventions
from curvestream.markets.market import Market
from curvestream.messages.outgoing import FACTOR_COLUMNS, factor_cells, readable_cells
from curvestream.messages.results import (
    PublishedAlert,
    PublishedCurve,
    PublishedState,
    alert_id,
)
from curvestream.models.alarm import Alarm, Evidence, Statistic
from curvestream.models.day_curve import DayCurve, Outlier
from curvestream.models.filter_day import FACTORS, CurveFactors, FilterDay
from curvestream.models.zero_curve import ZeroCurve
from curvestream.storage.bulk import Span, grouped, insert_rows, within_span
from curvestream.storage.tables import cusum

_DROP_STATISTICS = cusum.delete().where(within_span(cusum))


# The rows below hold a table's columns from `status` on, in order. A column that a migration adds
# gets a default, so that rows stored before it keep their digests and are not published again.


class CurveRow(NamedTuple):
    status: str
    method: str
    quoting: str
    day_count: str
    calendar: str
    years: Floats
    zero_pct: Floats
    forward_pct: Floats
    stderr_bp: Floats
    observed_years: Floats
    observed_zero_pct: Floats
    fit_error_bp: float
    set_aside: tuple[Outlier, ...]
    recomputing: bool = False
    quality: str = "ok"
    conventions: dict[str, Any] | None = None
    quoted_at: dt.datetime | None = None
    thin: bool = False


class StateRow(NamedTuple):
    status: str
    family: str
    level: float | None
    slope: float | None
    curvature1: float | None
    curvature2: float | None
    log_lambda1: float | None
    log_lambda2: float | None
    level_stderr: float | None
    slope_stderr: float | None
    curvature1_stderr: float | None
    curvature2_stderr: float | None
    log_lambda1_stderr: float | None
    log_lambda2_stderr: float | None
    covariance: Floats
    quote_sd_bp: float
    rmse_bp: float
    log_likelihood: float
    ess: float | None
    restarted: bool
    curve_level_pct: float | None = None
    curve_slope_bp: float | None = None
    curve_curvature_bp: float | None = None
    curve_level_pct_stderr: float | None = None
    curve_slope_bp_stderr: float | None = None
    curve_curvature_bp_stderr: float | None = None
    volatility: float | None = None
    jump_probability: float | None = None


class AlertRow(NamedTuple):
    status: str
    kind: str
    onset: dt.date
    size_bp: float
    message: str
    series: str | None
    instrument: str | None
    evidence: Evidence | None
    cause: str | None = None
    ended: dt.date | None = None
    time: dt.datetime | None = None
    rule: str | None = None
    volatility: float | None = None
    jump_probability: float | None = None


type ResultRow = CurveRow | StateRow | AlertRow


class Result(NamedTuple):
    """A curve, state or alert before it has a revision."""

    market: str
    date: dt.date
    subject: str  # the filter, the alert's id, or nothing
    content: ResultRow


def curve_result(
    market: Market, date: dt.date, day: DayCurve, final: bool, recomputing: bool = False
) -> Result:
    content = CurveRow(
        status="final" if final else "provisional",
        method=market.curve,
        quoting=market.quoting,
        day_count=market.curve_day_count,
        calendar=market.calendar,
        years=day.curve.years,
        zero_pct=day.curve.zero_pct,
        forward_pct=day.curve.forward_pct,
        stderr_bp=day.curve.stderr_bp,
        observed_years=day.observed_years,
        observed_zero_pct=day.observed_zero_pct,
        fit_error_bp=float(day.fit_error_bp),
        set_aside=day.set_aside,
        recomputing=recomputing,
        quality=day.quality,
        conventions=curve_conventions(market, market.curve, day.by_tenor).extras(),
        quoted_at=day.quoted_at,
        thin=day.thin,
    )
    return Result(market.name, date, "", content)


def published_curve(row: Row[Any]) -> PublishedCurve:
    day = DayCurve(
        ZeroCurve(row.years, row.zero_pct, row.forward_pct, row.stderr_bp),
        row.observed_years,
        row.observed_zero_pct,
        row.fit_error_bp,
        tuple(Outlier(**outlier) for outlier in row.set_aside),
        carried=row.quality == "carried",
        quoted_at=row.quoted_at,
        thin=row.thin,
    )
    columns = {"quoting": row.quoting, "day_count": row.day_count, "calendar": row.calendar}
    conventions = CurveConventions(curve=row.method, **columns | (row.conventions or {}))
    return PublishedCurve(*_publication(row), conventions, day, row.recomputing)


def state_result(market: str, date: dt.date, state: FilterDay) -> Result:
    content = StateRow(
        status="final",
        family=state.family,
        **dict(zip(FACTOR_COLUMNS, factor_cells(state), strict=True)),
        covariance=state.cov.ravel(),
        quote_sd_bp=float(state.quote_sd_bp),
        rmse_bp=float(state.rmse_bp),
        log_likelihood=float(state.log_likelihood),
        ess=None if state.ess is None else float(state.ess),
        restarted=bool(state.restarted),
        **readable_cells(state),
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
        curve_factors=CurveFactors._make(cells[name] for name in CurveFactors._fields),
        volatility=cells["volatility"],
        jump_probability=cells["jump_probability"],
    )
    return PublishedState(*_publication(row), state)


def alert_result(market: str, date: dt.date, alarm: Alarm) -> Result:
    content = AlertRow(
        status="raised",
        kind=alarm.kind,
        onset=alarm.onset,
        size_bp=float(alarm.size_bp),
        message=alarm.message,
        series=alarm.series,
        instrument=alarm.instrument,
        evidence=alarm.evidence,
        cause=alarm.cause,
        ended=alarm.ended,
        time=alarm.time,
        rule=alarm.rule,
        volatility=alarm.volatility,
        jump_probability=alarm.jump_probability,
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
        cause=row.cause,
        ended=row.ended,
        time=row.time,
        rule=row.rule,
        volatility=row.volatility,
        jump_probability=row.jump_probability,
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
