"""The Diebold-Mariano test of equal squared error, as Harvey, Leybourne and Newbold correct it.

>>> errors = np.random.default_rng(0).normal(size=200)
>>> diebold_mariano(errors, 2 * errors, horizon=1)[1] < 0.01
True
"""

import math

import numpy as np
from scipy.special import stdtr

from curvestream.arrays import Floats


def diebold_mariano(errors: Floats, rival_errors: Floats, horizon: int) -> tuple[float, float]:
    """The statistic, which is negative if `errors` are the smaller, and its two-sided p-value.

    Both are NaN if the forecasts are the same, or too few to hold two that do not overlap.
    """
    d, T, h = errors**2 - rival_errors**2, len(errors), horizon
    if 2 * h > T or np.allclose(errors, rival_errors, rtol=0, atol=1e-9):
        return math.nan, math.nan
    centred = d - d.mean()
    autocovariances = np.array([centred[lag:] @ centred[: T - lag] / T for lag in range(h)])
    variance = 2 * autocovariances.sum() - autocovariances[0]
    if variance <= 0:  # Bartlett's weights cannot give this
        variance = 2 * autocovariances @ (1 - np.arange(h) / h) - autocovariances[0]
    if variance <= 0:
        return math.nan, math.nan
    small_sample = math.sqrt((T + 1 - 2 * h + h * (h - 1) / T) / T)
    statistic = small_sample * float(d.mean()) / math.sqrt(variance / T)
    return statistic, 2 * float(stdtr(T - 1, -abs(statistic)))
