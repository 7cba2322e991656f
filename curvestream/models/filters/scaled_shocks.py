"""The extended Kalman filter's update, for every size of the factors' shocks at once.

    α = a + L u + A w        u ~ N(0, I): all that was uncertain before the factors' shocks
    y = curve + Z (α − a) + N(0, H)                       w ~ N(0, s I): those four shocks

Integrating out u leaves the quotes' log-likelihood quadratic in w, and w's axes are turned so that
it is a sum: base + Σ (score w − information w² / 2). So any variance s costs a few divisions.
"""

import math
from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filters import ekf, moments
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import SHORTEST_YEARS
from curvestream.models.filters.kalman import LOG_2_PI, ZeroQuotes
from curvestream.models.filters.small_matrices import (
    add_sandwich,
    block,
    diagonalise,
    product,
    sweep,
)
from curvestream.models.jit import kernel, subkernel


class ShockUpdate(NamedTuple):
    """Given w, the state is N(mean + response w, cov)."""

    mean: Floats
    cov: Floats
    response: Floats
    axes: Floats  # from w to the model's own four shocks
    information: Floats
    score: Floats
    base: float  # the log-likelihood if w = 0


def shock_update(
    mean: Floats, cov: Floats, dynamics: Dynamics, usual: Floats, quotes: ZeroQuotes
) -> ShockUpdate:
    """`usual` is the covariance of the model's four shocks at s = 1, in a 6 by 6's corner."""
    return ShockUpdate(*_update(mean, cov, *dynamics, usual, *quotes))


@subkernel
def _factors_own(Q: Floats) -> Floats:
    """A 6 by 4 root of the part of Q that is left once the decays' shocks are known."""
    backwards, root, own = np.empty((6, 6)), np.empty((6, 6)), np.empty((6, 4))
    for i in range(6):
        for j in range(6):
            backwards[i, j] = Q[5 - i, 5 - j]
    moments.cholesky(backwards, root)
    for i in range(6):
        for j in range(4):
            own[i, j] = root[5 - i, 5 - j]
    return own


@kernel
def _update(
    past_mean: Floats,
    past_cov: Floats,
    mean: Floats,
    T: Floats,
    Q: Floats,
    usual: Floats,
    maturities: Floats,
    rates: Floats,
    quote_var: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, float]:
    # 1. Predict without the factors' own shocks.
    m, a, P = len(rates), past_mean.copy(), past_cov.copy()
    own, identity, steady = _factors_own(Q), np.zeros((6, 6)), Q.copy()
    for i in range(6):
        identity[i, i] = 1.0
    add_sandwich(steady, -1.0, own, block(identity, 0, 4))
    moments.predict(a, P, mean, T, steady, np.empty((7, 6)))
    L, usual_root = np.empty((6, 6)), np.empty((6, 6))
    moments.cholesky(P, L)
    moments.cholesky(usual, usual_root)
    axes = block(usual_root, 0, 4)
    A = product(own, axes)

    # 2. Weigh u, w and the innovation against each other, and integrate out u.
    years, curve, Z = np.empty(m), np.empty(m), np.empty((m, 6))
    for i in range(m):
        years[i] = max(maturities[i], SHORTEST_YEARS)
    ekf.linearise(a, identity, years, m, curve, Z, np.zeros((3, 2 * m + 8)))
    by_u, by_w, row, S = product(Z, L), product(Z, A), np.empty(11), np.zeros((11, 11))
    log_det = 0.0
    for i in range(m):
        for j in range(10):
            row[j] = by_u[i, j] if j < 6 else by_w[i, j - 6]
        row[10], weight = rates[i] - curve[i], 1 / quote_var[i]
        log_det += math.log(quote_var[i])
        for j in range(11):
            for k in range(11):
                S[j, k] += weight * row[j] * row[k]
    for j in range(6):
        S[j, j] += 1
    log_det += sweep(S, 6)
    cov = np.zeros((6, 6))
    add_sandwich(cov, -1.0, L, block(S, 0, 6))
    for i in range(6):
        for k in range(6):
            a[i] += L[i, k] * S[k, 10]
            for j in range(4):
                A[i, j] -= L[i, k] * S[k, 6 + j]

    # 3. Turn w's axes.
    D, information, score = block(S, 6, 4), np.empty(4), np.zeros(4)
    V = diagonalise(D)
    for j in range(4):
        information[j] = max(D[j, j], 0.0)
        for k in range(4):
            score[j] += V[k, j] * S[6 + k, 10]
    base = -0.5 * (m * LOG_2_PI + log_det + S[10, 10])
    return a, cov, product(A, V), product(axes, V), information, score, base
