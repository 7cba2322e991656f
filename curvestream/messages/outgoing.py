"""Messages on the curves, states, alerts and rejects topics, and in the event stream."""

import datetime as dt
import math
from typing import Any, Literal

import numpy as np
from msgspec import UNSET, Struct, UnsetType

from curvestream.messages.results import PublishedAlert, PublishedCurve, PublishedState
from curvestream.models.alarm import AlertCause, AlertKind, Evidence
from curvestream.models.day_curve import Outlier, Quality
from curvestream.models.filter_day import FACTORS, CurveFactors, FilterDay

EventType = Literal["curve", "state", "alert", "reject"]

# Each type's topic is the prefix, a dot and this.
TOPIC_SUFFIXES: dict[EventType, str] = {
    "curve": "curves",
    "state": "states",
    "alert": "alerts",
    "reject": "rejects",
}

# Escaped, this much of a rejected message still fits in one that Kafka accepts.
MOST_REJECTED_BYTES = 100_000


class Outgoing(Struct, frozen=True, kw_only=True, tag_field="type"):
    event_id: int
    market: str | None
    date: dt.date | None
    published_at: dt.datetime
    revision: int
    historical: bool

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class CurveMessage(Outgoing, frozen=True, kw_only=True, tag="curve"):
    """Interpolating the log discount linearly on this grid is good to 0.5 bp."""

    status: Literal["provisional", "final", "withdrawn"]
    method: str
    quoting: str
    day_count: str
    years: list[float]
    zero_pct: list[float]
    forward_pct: list[float]
    discount: list[float]
    stderr_bp: list[float]
    set_aside: tuple[Outlier, ...]
    recomputing: bool = False  # earlier days are being recomputed, and a revision will follow
    quality: Quality = "ok"
    periods_per_year: int | None = None  # if set, a date's years are the coupon periods up to it
    quoted_at: dt.datetime | None = None  # the time of the newest tick that counted
    calendar: str | None = None
    conventions: dict[str, Any] | None = None  # what else it takes to place a tenor or a date
    thin: bool = False  # the day closed without most of its market's usual quotes


class LatestMessage(CurveMessage, frozen=True, kw_only=True, tag="curve"):
    """A market's newest curve. One that goes out before it is stored has no `revision` yet."""

    event_id: int | UnsetType = UNSET  # type: ignore[assignment]  # it is never sent
    revision: int | None  # type: ignore[assignment]
    sequence: int  # rises with each message of its market


class StateMessage(Outgoing, frozen=True, kw_only=True, tag="state"):
    """One filter's factors on one day. A factor that the family lacks is null."""

    status: Literal["final", "withdrawn"]
    filter: str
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


class AlertMessage(Outgoing, frozen=True, kw_only=True, tag="alert"):
    """An alert raised, revised, ended or retracted. `id` stays the same throughout."""

    id: str
    status: Literal["raised", "retracted"]
    kind: AlertKind
    onset: dt.date
    size_bp: float
    message: str
    series: str | None
    instrument: str | None
    evidence: Evidence | None
    cause: AlertCause | None = None
    ended: dt.date | None = None
    time: dt.datetime | None = None
    rule: str | None = None
    volatility: float | None = None
    jump_probability: float | None = None


class RejectMessage(Outgoing, frozen=True, kw_only=True, tag="reject"):
    """A refused message. `payload` is its start, as text; the store has it whole under `id`."""

    id: int
    reason: str
    detail: str
    source: str | None
    payload: str


FACTOR_COLUMNS = (*FACTORS, *(f"{name}_stderr" for name in FACTORS))
READABLE_COLUMNS = (*CurveFactors._fields, "volatility", "jump_probability")


def factor_cells(state: FilterDay) -> list[float | None]:
    """The values of `FACTOR_COLUMNS`."""
    factors = [None if math.isnan(value) else value for value in state.factors.tolist()]
    variances = zip(factors, state.cov.diagonal().tolist(), strict=True)
    return factors + [None if f is None else math.sqrt(max(v, 0.0)) for f, v in variances]


def readable_cells(state: FilterDay) -> dict[str, Any]:
    read = state.curve_factors or (None,) * len(CurveFactors._fields)
    cells = *read, state.volatility, state.jump_probability
    return dict(zip(READABLE_COLUMNS, cells, strict=True))


def curve_message(
    published: PublishedCurve, kind: type[CurveMessage] = CurveMessage, **envelope: Any
) -> CurveMessage:
    grid = published.day.curve.refined()
    return kind(
        **envelope,
        status=published.status,  # type: ignore[arg-type]
        method=published.conventions.curve,
        quoting=published.conventions.quoting,
        day_count=published.conventions.curve_day_count,
        years=grid.years.tolist(),
        zero_pct=grid.zero_pct.tolist(),
        forward_pct=grid.forward_pct.tolist(),
        discount=np.exp(grid.zero_pct * grid.years / -100).tolist(),
        stderr_bp=grid.stderr_bp.tolist(),
        set_aside=published.day.set_aside,
        recomputing=published.recomputing,
        quality=published.day.quality,
        periods_per_year=published.conventions.periods_per_year,
        quoted_at=published.day.quoted_at,
        calendar=published.conventions.calendar,
        conventions=published.conventions.extras(),
        thin=published.day.thin,
    )


def state_message(published: PublishedState, **envelope: Any) -> StateMessage:
    state = published.state
    return StateMessage(
        **envelope,
        **dict(zip(FACTOR_COLUMNS, factor_cells(state), strict=True)),  # type: ignore[arg-type]
        status=published.status,  # type: ignore[arg-type]
        filter=state.filter,
        family=state.family,
        rmse_bp=state.rmse_bp,
        log_likelihood=state.log_likelihood,
        ess=state.ess,
        restarted=state.restarted,
        **readable_cells(state),
    )


def alert_message(published: PublishedAlert, **envelope: Any) -> AlertMessage:
    alarm = published.alarm
    return AlertMessage(
        **envelope,
        id=published.id,
        status=published.status,  # type: ignore[arg-type]
        kind=alarm.kind,
        onset=alarm.onset,
        size_bp=alarm.size_bp,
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
