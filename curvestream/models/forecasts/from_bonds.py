"""Forecasts of the curve and of bonds' own errors: Koo, La Vecchia and Linton, section 3.4."""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.bonds import basis
from curvestream.models.bonds.panel import covariate_kernel, epanechnikov
from curvestream.models.zero_curve import ZeroCurve

_TREND_DAYS = 50  # the paper's bandwidth in time, a fifth of a year
_PERSISTENCE_DAYS = 60
_WIDEST_ERROR_PCT = 0.25  # in measuring persistence, so that no bond about to mature decides it


class EstimatedDay(Struct, frozen=True, eq=False):
    """One day, as it was estimated from the days up to it."""

    number: int  # of business days
    curve: ZeroCurve
    zero_pct: Floats  # at the knots
    covariates: Floats
    errors_pct: dict[str, float]  # each accepted bond's yield less the curve's


def _constant(days: Sequence[EstimatedDay], horizon: int) -> Floats:
    return days[-1].zero_pct


def _trend(days: Sequence[EstimatedDay], horizon: int) -> Floats:
    """Taylor's first order in time, with the slope of a local line through the last days."""
    recent = days[-_TREND_DAYS:]
    lags = np.array([day.number - days[-1].number for day in recent])
    weight = epanechnikov(lags / _TREND_DAYS)
    centred = lags - weight @ lags / weight.sum()
    if (spread := weight @ centred**2) < 1e-9:
        return days[-1].zero_pct
    slope: Floats = (weight * centred) @ np.array([day.zero_pct for day in recent]) / spread
    return days[-1].zero_pct + horizon * slope


def _markov(days: Sequence[EstimatedDay], horizon: int) -> Floats:
    """Equation (19): the mean discount function after days whose covariates were like today's."""
    pairs = _pairs(days, horizon)
    if not pairs:
        return days[-1].zero_pct
    weight = covariate_kernel(np.array([then.covariates for then, _ in pairs]), days[-1].covariates)
    if not weight.any():
        return days[-1].zero_pct
    years = np.maximum(basis.KNOTS, 1e-4)
    growth = (0.01 * years * np.array([later.zero_pct for _, later in pairs])).clip(-300, 300)
    return np.asarray(-100 * np.log(weight @ np.exp(-growth) / weight.sum()) / years)


# Each falls back on today's curve while the history is too short for it.
RULES: dict[str, Callable[[Sequence[EstimatedDay], int], Floats]] = {
    "constant": _constant,
    "trend": _trend,
    "markov": _markov,
}


def forecast_curve(days: Sequence[EstimatedDay], horizon: int, rule: str) -> ZeroCurve:
    """The curve `horizon` business days after the last. It keeps the last day's standard errors."""
    last = days[-1].curve
    shift_pct = np.interp(last.years, basis.KNOTS, RULES[rule](days, horizon) - days[-1].zero_pct)
    forward_pct = last.forward_pct + np.gradient(shift_pct * last.years, last.years)
    return ZeroCurve(last.years, last.zero_pct + shift_pct, forward_pct, last.stderr_bp)


def persistence(days: Sequence[EstimatedDay], horizon: int) -> float:
    """The share of a bond's error that is left after `horizon` days, pooled over the bonds."""
    errors = [
        (error, later.errors_pct[bond])
        for then, later in _pairs(days[-horizon - _PERSISTENCE_DAYS :], horizon)[::-3]
        for bond, error in then.errors_pct.items()
        if bond in later.errors_pct
    ]
    before, after = np.clip(errors, -_WIDEST_ERROR_PCT, _WIDEST_ERROR_PCT).reshape(-1, 2).T
    return float(np.clip(before @ after / (before @ before), 0, 1)) if before.any() else 1.0


def _pairs(days: Sequence[EstimatedDay], horizon: int) -> list[tuple[EstimatedDay, EstimatedDay]]:
    numbered = {day.number: day for day in days}
    return [
        (day, numbered[day.number + horizon]) for day in days if day.number + horizon in numbered
    ]
