"""Where a filter expects the curve to be. Numpy alone."""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filters.calibration import FilterParameters

# Half of a curve's distance from the family's lasts this long, on US, UK and Brazilian rates.
_MISFIT_HALVES_DAYS = 63

# In squared standard deviations from the calibration's mean: the model puts 94% of days within the
# first. Beyond it the expected move shrinks by a factor e for each step of the second.
_USUAL_DISTANCE, _SHRINKING_DISTANCE = 12.0, 8.0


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
