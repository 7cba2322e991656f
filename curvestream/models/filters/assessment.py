"""What `calibrate` reports: the parameters by name, and the fit on days that were held out."""

from typing import NamedTuple

import numpy as np

from curvestream.models.filter_day import FACTORS
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.coordinates import Coordinates
from curvestream.models.filters.estimation import Estimate
from curvestream.models.filters.families import FAMILIES, zero_pct
from curvestream.models.filters.history import WARM_UP_DAYS, replay
from curvestream.models.filters.steps import FilterOptions
from curvestream.models.observed_day import ObservedDays


class HeldOut(NamedTuple):
    log_likelihood: float  # a day
    rmse_bp: float  # observed against filtered
    next_day_rmse_bp: float  # observed against predicted the day before
    restarts: float


def held_out(
    history: ObservedDays,
    days: int,
    parameters: FilterParameters,
    name: str,
    options: FilterOptions,
) -> HeldOut:
    """How a filter, run as the stream runs it, does on the last `days` of the history."""
    results = list(replay(history[-days - WARM_UP_DAYS :], parameters, name, options))
    misses = []
    for before, day in zip(results[-days - 1 : -1], history[-days:], strict=True):
        state = parameters.dynamics.over(day.elapsed_days).expected(np.nan_to_num(before.factors))
        misses.append(day.zero_pct - zero_pct(state, day.years))
    judged = results[-days:]
    return HeldOut(
        log_likelihood=float(np.mean([day.log_likelihood for day in judged])),
        rmse_bp=float(np.sqrt(np.mean([day.rmse_bp**2 for day in judged]))),
        next_day_rmse_bp=100 * float(np.sqrt(np.mean(np.concatenate(misses) ** 2))),
        restarts=sum(day.restarted for day in judged),
    )


def named(parameters: FilterParameters, coordinates: Coordinates) -> dict[str, float]:
    """The values of the parameters that are free in these coordinates."""
    family, (mean, T, Q) = FAMILIES[parameters.family], parameters.dynamics
    pairs = [(i, j, f"{FACTORS[i]}.{FACTORS[j]}") for i in family.moving for j in family.moving]
    sd, years = np.sqrt(np.diag(Q)), coordinates.quote_years
    values = {f"mean.{FACTORS[i]}": mean[i] for i in family.moving}
    values |= {f"lambda{i - 3}": np.exp(mean[i]) for i in family.fixed}
    values |= {f"transition.{FACTORS[i]}": T[i, i] for i in family.moving}
    if coordinates.full_transition:
        values |= {f"transition.{name}": T[i, j] for i, j, name in pairs if i != j}
    values |= {f"state_sd.{FACTORS[i]}": sd[i] for i in family.moving}
    if coordinates.full_cov:
        values |= {f"correlation.{name}": Q[i, j] / sd[i] / sd[j] for i, j, name in pairs if i < j}
    errors_bp = 100 * np.sqrt(parameters.quote_var_at(years))
    names = [f"quote_sd_bp.{at:.4g}Y" for at in years] if len(years) > 1 else ["quote_sd_bp"]
    values |= dict(zip(names, errors_bp, strict=True))
    return {name: float(value) for name, value in values.items()}


def standard_errors(found: Estimate) -> dict[str, float]:
    """Of the named parameters, by the delta method."""
    coordinates, theta, h = found.coordinates, found.point.theta, 1e-6
    centre = named(coordinates.parameters(theta), coordinates)
    moved = (named(coordinates.parameters(t), coordinates) for t in theta + h * np.eye(len(theta)))
    slopes = np.array([[(near[name] - centre[name]) / h for name in centre] for near in moved])
    variances = ((found.covariance() @ slopes) * slopes).sum(axis=0)
    return dict(zip(centre, np.sqrt(variances).tolist(), strict=True))
