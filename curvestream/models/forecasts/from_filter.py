"""Where a filter expects the curve to be, and how far off such forecasts are. Numpy alone."""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.families import jacobian

HISTORY_DAYS = 500
FEWEST_DAYS = 20

# Half of a curve's distance from the family's lasts this long, on US, UK and Brazilian rates.
_MISFIT_HALVES_DAYS = 63

# In squared standard deviations from the calibration's mean: the model puts 94% of days within the
# first. Beyond it the expected move shrinks by a factor e for each step of the second.
_USUAL_DISTANCE, _SHRINKING_DISTANCE = 12.0, 8.0

# Tuned for the coverage of 90% intervals on US, euro and Brazilian rates, 1 to 252 days ahead.
_RECENT_MEMORY = 0.97
_RECENT_SHARE = 0.7  # of the variance one day ahead
_RECENT_HALF_LIFE_DAYS = 40
_DOUBT_DOUBLES_DAYS = 300  # far ahead, the variance itself is uncertain
_SPANS_NEEDED = 8  # a history measures moves over at most this fraction of its own length


def expected_states(states: Floats, parameters: FilterParameters, horizon_days: int) -> Floats:
    """With no calibration nothing is expected to move: the defaults were not made to forecast.

    Nor is a state far outside the calibration's range expected to snap back. That is a new regime,
    or the same curve drawn with other factors: trusting the model there tripled the error on DI1.
    """
    if not parameters.fingerprint:
        return states
    dynamics = parameters.dynamics
    gaps, precision = states - dynamics.mean, np.linalg.pinv(dynamics.stationary_cov())
    distance = (gaps @ precision * gaps).sum(axis=-1, keepdims=True)
    trust = np.exp(np.minimum(_USUAL_DISTANCE - distance, 0) / _SHRINKING_DISTANCE)
    return np.asarray(states + trust * (dynamics.over(horizon_days).expected(states) - states))


def lasting_misfit(rates_pct: Floats, fitted_pct: Floats, horizon_days: int) -> Floats:
    """What to add to a state's forecast, so that it sets out from the market and not the fit."""
    return (rates_pct - fitted_pct) / (1 + horizon_days / _MISFIT_HALVES_DAYS)


def move_variance(rates_pct: Floats, days: Floats, horizon_days: int) -> Floats:
    """The variance of each column's move over the horizon, from its past.

    `days` numbers the rows in business days. Moves over many days count as well as daily ones, as
    short rates trend: their yearly variance is several times the sum of their daily ones.
    """

    def daily_squares(span: int) -> Floats:
        elapsed = np.maximum(days[span:] - days[:-span], 1)
        return np.asarray((rates_pct[span:] - rates_pct[:-span]) ** 2 / elapsed[:, None])

    span = max(min(horizon_days, len(days) // _SPANS_NEEDED), 1)
    weights = _RECENT_MEMORY ** np.arange(len(days) - 1)[::-1]
    usual, recent = daily_squares(1).mean(axis=0), weights @ daily_squares(1) / weights.sum()
    share = _RECENT_SHARE / (1 + horizon_days / _RECENT_HALF_LIFE_DAYS)
    trend = np.maximum(daily_squares(span).mean(axis=0) / np.maximum(usual, 1e-12), 1)
    doubt = 1 + min(horizon_days, _DOUBT_DOUBLES_DAYS) / _DOUBT_DOUBLES_DAYS
    return np.asarray(horizon_days * trend * doubt * (share * recent + (1 - share) * usual))


def model_variance(
    state: Floats, parameters: FilterParameters, years: Floats, horizon_days: int
) -> Floats:
    """The same as the state equation has it, for a market with too little past to go by."""
    slopes = jacobian(state, years)
    return np.asarray((slopes @ parameters.dynamics.over(horizon_days).state_cov * slopes).sum(1))


def half_width(coverage: float) -> float:
    """In standard deviations of the logistic distribution, whose tails are nearer to rates'."""
    return math.sqrt(3) / math.pi * math.log((1 + coverage) / (1 - coverage))
