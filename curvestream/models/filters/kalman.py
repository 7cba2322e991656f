"""The recursion that the extended and the unscented filter share. `moments` has the equations."""

import math
from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats, Ints
from curvestream.models.filters import ekf, moments, ukf
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import SHORTEST_YEARS
from curvestream.models.jit import kernel

LOG_2_PI = math.log(2 * math.pi)


class ZeroQuotes(NamedTuple):
    years: Floats
    rates_pct: Floats
    var: Floats


class QuotePanel(NamedTuple):
    """Days down and quotes across. A rate of NaN is no quote.

    Maturities and variances that are the same every day may be given as a single row each.
    """

    years: Floats
    rates_pct: Floats
    quote_var: Floats
    steps: Ints  # of the state equation, before each day


class FilterPath(NamedTuple):
    """The filtered moments and the innovations, with a row for each day."""

    means: Floats
    covs: Floats
    innovations: Floats
    log_likelihoods: Floats


class SigmaPoints(NamedTuple):
    size: int
    centre_weight: float


NO_SIGMA_POINTS = SigmaPoints(0, 0.0)  # which makes the filter the extended one
_ONE_STEP = np.ones(1, np.int64)
_NO_PATH = FilterPath(np.empty((0, 6)), np.empty((0, 6, 6)), np.empty((0, 0)), np.empty(0))


def filter_day(
    mean: Floats, cov: Floats, dynamics: Dynamics, quotes: ZeroQuotes, points: SigmaPoints
) -> tuple[float, float]:
    """Advance `mean` and `cov` in place. Returns the day's log-likelihood and its surprise.

    The surprise is the squared length of the state's update, in predicted standard deviations.
    """
    row = quotes.years[None], quotes.rates_pct[None], quotes.var[None], _ONE_STEP
    given = (mean, cov, *dynamics, *row, *points, *_NO_PATH)
    return _filter_days(*given)


def filter_days(
    mean: Floats,
    cov: Floats,
    dynamics: Dynamics,
    panel: QuotePanel,
    points: SigmaPoints = NO_SIGMA_POINTS,
) -> FilterPath:
    days, width = panel.rates_pct.shape
    path = FilterPath(*map(np.empty, [(days, 6), (days, 6, 6), (days, width), (days,)]))
    given = (mean.copy(), cov.copy(), *dynamics, *panel, *points, *path)
    _filter_days(*given)
    return path


@kernel
def _filter_days(
    a: Floats,
    P: Floats,
    mean: Floats,
    T: Floats,
    Q: Floats,
    years: Floats,
    rates: Floats,
    quote_var: Floats,
    steps: Ints,
    size: int,
    w0: float,
    means: Floats,
    covs: Floats,
    innovations: Floats,
    log_likelihoods: Floats,
) -> tuple[float, float]:
    width, log_likelihood, surprise = rates.shape[1], 0.0, 0.0
    tau, curve, weights = np.empty(width), np.empty(width), np.empty(width)
    L, G, C = np.empty((6, 6)), np.empty((width, ukf.SHOCKS + 1)), np.empty((14, 14))
    ekf_work, ukf_work = np.zeros((3, 2 * width + 8)), np.empty(ukf.WORK_SIZE)
    shocks = ukf.SHOCKS if size else ekf.SHOCKS
    diagonal = True
    for i in range(6):
        for j in range(6):
            diagonal &= i == j or T[i, j] == 0

    for t in range(len(steps)):
        for _ in range(steps[t]):
            if diagonal:
                moments.predict_each(a, P, mean, T, Q)
            else:
                moments.predict(a, P, mean, T, Q, C)
        m, row = 0, min(t, len(years) - 1)
        for i in range(width):
            if not math.isnan(rates[t, i]):
                tau[m] = max(years[row, i], SHORTEST_YEARS)
                m += 1

        moments.cholesky(P, L)
        if size:
            ukf.linearise(a, L, tau, m, curve, G, size, w0, ukf_work)
        else:
            ekf.linearise(a, L, tau, m, curve, G, ekf_work)

        # One logarithm serves many quotes: the product is taken into it before it can underflow.
        m, log_det_H, product = 0, 0.0, 1.0
        for i in range(width):
            innovation = math.nan
            if not math.isnan(rates[t, i]):
                innovation = G[m, shocks] = rates[t, i] - curve[m]
                weights[m] = 1 / quote_var[row, i]
                product *= quote_var[row, i]
                if not 1e-100 < product < 1e100:
                    log_det_H, product = log_det_H + math.log(product), 1.0
                m += 1
            if len(means):
                innovations[t, i] = innovation
        det_C, misfit = moments.information(G, weights, m, C, shocks)
        surprise = moments.condition(a, P, L, C, shocks - 6)
        log_det_F = log_det_H + math.log(product * det_C * det_C)
        log_likelihood = -0.5 * (m * LOG_2_PI + log_det_F + misfit)
        if len(means):
            log_likelihoods[t] = log_likelihood
            for i in range(6):
                means[t, i] = a[i]
                for j in range(6):
                    covs[t, i, j] = P[i, j]
    return log_likelihood, surprise
