"""The forecasts that Stivali (2023, chapter 3) compares, each using only the rows up to its own."""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.factor_families import DIEBOLD_LI_DECAY, NELSON_SIEGEL

_LEVEL_GAINS = (0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)
_TREND_GAINS = (0.0, 0.001, 0.003, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.25, 0.5, 1.0)


def holt_winters(rates: Floats) -> tuple[Floats, Floats]:
    """Each column's level and daily trend on each day, with no season.

    Every pair of gains on a grid runs at once, and each day takes the pair with the least squared
    one-step error so far. That is a refit on an expanding window.
    """
    alpha, beta = (gains.reshape(-1, 1) for gains in np.meshgrid(_LEVEL_GAINS, _TREND_GAINS))
    level = np.tile(rates[0], (len(alpha), 1))
    trend, squares = np.zeros((2, *level.shape))
    levels, trends = np.empty((2, *rates.shape))
    columns = np.arange(rates.shape[1])
    for t, today in enumerate(rates):
        error = today - level - trend
        squares += error**2
        level, trend = level + trend + alpha * error, trend + alpha * beta * error
        best = squares.argmin(axis=0)
        levels[t], trends[t] = level[best, columns], trend[best, columns]
    return levels, trends


def diebold_li_factors(years: Floats, zero_pct: Floats) -> Floats:
    """Level, slope and curvature on each day, by least squares with the decay fixed (3.2)."""
    loadings = NELSON_SIEGEL.loadings(np.array([DIEBOLD_LI_DECAY]), years)
    return np.asarray(zero_pct @ np.linalg.pinv(loadings))


def vector_autoregression(series: Floats, horizon: int, first: int) -> Floats:
    """The forecast made on each row from `first` on, which must be beyond `horizon`.

    As Diebold and Li do, it regresses straight on the values `horizon` rows before (3.4).
    """
    regressors = np.column_stack([np.ones(len(series)), series - series[0]])
    before, after = regressors[:-horizon, :, None], series[horizon:, None, :]
    squares = (before * before.mT).cumsum(axis=0)[first - horizon :]
    products = (before * after).cumsum(axis=0)[first - horizon :]
    coefficients = np.linalg.pinv(squares, rcond=1e-12, hermitian=True) @ products
    return np.asarray(regressors[first:, None, :] @ coefficients)[:, 0]


def autoregressions(series: Floats, horizon: int, first: int) -> Floats:
    """The same with each column on its own."""
    return np.hstack([vector_autoregression(one[:, None], horizon, first) for one in series.T])
