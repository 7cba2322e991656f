"""The Kalman step of `tracked`: from the quotes that came, the rates that did not.

Each remembered rate is a random walk, and a quote shows it exactly. The covariance of a day's
changes is learnt from the market's own past and drawn towards a smooth one. A day's changes are
Student's t, so a volatile day widens the bands without distorting what has been learnt.
"""

import math

import numpy as np

from curvestream.arrays import Bools, Floats, Ints
from curvestream.models.jit import inline_kernel, kernel, vector_kernel

# Tuned together against withheld quotes of DI1, Treasuries since 1962, and the euro, gilt and JGB
# curves; results vary little around them. Lengths are in log maturity.
_SMOOTH_LENGTH, _ROUGH_SHARE, _OWN_SHARE = 2.0, 0.12, 0.0005
_TAPER_LENGTH, _SMOOTH_WEIGHT, _LEARNING_RATE, _FREEDOM = 4.0, 0.25, 0.01, 4.0
_MARGINAL_RATE, _MOST_GROWTH = 0.15, 50.0  # one absurd day must not widen the bands for months
_LEAST_VARIANCE = 0.002**2  # rates pinned for years can still move
FIRST_VARIANCE = 0.05**2


@inline_kernel
def log_maturity(years: float) -> float:
    return math.log(years + 0.1)


@kernel
def change_covariance(years: Floats, learnt: Floats, days: int, days_seen: int) -> Floats:
    """Q over `days`: the learnt covariance, tapered, mixed with a Matérn one of the same scale."""
    n = len(years)
    Q, u, scale = np.empty((n, n)), np.empty(n), np.empty(n)
    weight = _SMOOTH_WEIGHT + (1 - _SMOOTH_WEIGHT) * 10 / (10 + days_seen)
    for i in range(n):
        u[i], scale[i] = log_maturity(years[i]), math.sqrt(learnt[i, i] + _LEAST_VARIANCE)
        for j in range(i + 1):
            x, y = abs(u[i] - u[j]) / _SMOOTH_LENGTH, abs(u[i] - u[j]) / _TAPER_LENGTH
            smooth = (1 + x / (1 + _ROUGH_SHARE)) * math.exp(-x) + _OWN_SHARE * (i == j)
            tapered = learnt[i, j] * (1 + y) * math.exp(-y)
            Q[i, j] = Q[j, i] = days * (tapered + weight * (scale[i] * scale[j] * smooth - tapered))
    return Q


@inline_kernel
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@vector_kernel
def _whiten(L: Floats, row: Floats) -> None:
    """Replace `row` by L⁻¹ row."""
    for a in range(len(L)):
        row[a] = (row[a] - _dot(L[a], row, a)) / L[a, a]


@vector_kernel
def condition(
    x: Floats,
    P: Floats,
    Q: Floats,
    seen: Ints,
    quotes: Floats,
    exact: Bools,
    conditional_scale: float,
    marginal_scale: float,
    band: float,
) -> tuple[float, float, int]:
    """Condition the rates x and their covariance P, which includes Q, on `quotes` of x[seen].

    Both are changed in place, and Q becomes the expected square of today's change, scaled down on
    a volatile day. Returns the new scales of `Memory`, and how many quotes, each left out in
    turn, would lie over `band` standard errors off.
    """
    n, m = len(x), len(seen)
    L, z, marginal = np.empty((m, m)), np.empty(m), 0.0
    for a in range(m):
        for b in range(a + 1):
            rest = P[seen[a], seen[b]] - _dot(L[a], L[b], b)
            L[a, b] = rest / L[b, b] if b < a else math.sqrt(max(rest, 1e-12))
        z[a] = quotes[a] - x[seen[a]]
        marginal += z[a] ** 2 / P[seen[a], seen[a]] / m
    _whiten(L, z)
    distance = _dot(z, z, m)
    today = (_FREEDOM * conditional_scale + distance) / (_FREEDOM + m)
    marginal = min(marginal, _MOST_GROWTH * (1 + marginal_scale))
    marginal_scale += _MARGINAL_RATE * (marginal - marginal_scale) * (m > 0)

    G, H = np.empty((n, m)), np.empty((n, m))
    change = np.empty(n)
    for i in range(n):
        for a in range(m):
            G[i, a], H[i, a] = P[i, seen[a]], Q[i, seen[a]]
        _whiten(L, H[i])
        change[i] = _dot(H[i], z, m)
        if not exact[i]:
            _whiten(L, G[i])
            x[i] += _dot(G[i], z, m)
        for j in range(i + 1):
            P[i, j] = P[j, i] = 0.0 if exact[i] or exact[j] else P[i, j] - _dot(G[i], G[j], m)
    # A publisher's fitted curve moves smoothly, so only the marginal scale sees its large days.
    weight = max(today, marginal_scale, 1e-6) ** -0.8
    for i in range(n):
        for j in range(i + 1):
            unseen = Q[i, j] - _dot(H[i], H[j], m)
            unseen = max(unseen, 0.0) if i == j else unseen  # rounding must not make it negative
            Q[i, j] = Q[j, i] = (change[i] * change[j] + unseen * today) * weight

    outside, column = 0, np.empty(m)
    for a in range(m):
        x[seen[a]] = quotes[a]
        for b in range(m):
            column[b] = 1.0 if a == b else 0.0
        _whiten(L, column)
        precision = _dot(column, column, m)
        square = _dot(column, z, m) ** 2 / precision
        without = (_FREEDOM * conditional_scale + max(distance - square, 0.0)) / (_FREEDOM + m - 1)
        outside += square > band * band * without
    return today, marginal_scale, outside


def learn(learnt: Floats, square: Floats, days: int, days_seen: int) -> Floats:
    rate = max(_LEARNING_RATE, 1 / (days_seen + 4))
    return (1 - rate) * learnt + rate / days * square
