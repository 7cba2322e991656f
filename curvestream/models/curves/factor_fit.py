"""The global least-squares fit of Nelson-Siegel and its kin.

Given the decays the model is linear, so the factors are solved exactly and only one or two log
decays are searched: on a grid, then by Levenberg-Marquardt from the best cell of every row and
column. The valleys are too narrow for the grid's own minima to find them all.
"""

import math
from typing import TypeAlias

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats, Ints
from curvestream.models.jit import kernel, vector_kernel

# A family is its loadings after the level, as rows of the four that two decays give.
Family: TypeAlias = tuple[int, ...]
SLOPE_1, CURVATURE_1, SLOPE_2, CURVATURE_2 = range(4)
NELSON_SIEGEL: Family = (SLOPE_1, CURVATURE_1)
BLISS: Family = (SLOPE_1, CURVATURE_2)
SVENSSON: Family = (SLOPE_1, CURVATURE_1, CURVATURE_2)
FIVE_FACTOR: Family = (SLOPE_1, SLOPE_2, CURVATURE_1, CURVATURE_2)

# Keeps factors finite where loadings coincide: a factor of 100% costs as much as 0.1 bp of misfit.
_RIDGE = 1e-10
# Tuned against random Svensson curves and a dense search on real days.
_GRID, _FINALISTS = 20, 4
_STEPS = np.array([5, 60])  # an array, since numba would compile `_polish` for each literal


class FactorFit(Struct, frozen=True, eq=False):
    """The level and the family's factors in percent, and one or two decays λ per year."""

    family: Family
    factors_pct: Floats
    decays: Floats
    rmse_bp: float

    def rate(self, years: Floats) -> Floats:
        loadings = np.empty((4, len(years)))
        _load(np.ascontiguousarray(years, float), self.decays[0], loadings[:2])
        _load(np.ascontiguousarray(years, float), self.decays[-1], loadings[2:])
        return np.asarray(self.factors_pct[0] + self.factors_pct[1:] @ loadings[list(self.family)])


def fit_factors(
    years: Floats,
    rates_pct: Floats,
    family: Family,
    decay_range: tuple[float, float] | None = None,
    ridge: float = _RIDGE,
) -> FactorFit:
    """The best fit with decays in `decay_range`; equal bounds fix the decay.

    By default the time constants 1/λ run from a third of the shortest maturity to twice the
    longest: outside that, the quotes cannot tell one loading from another. `ridge` times the
    squared factors, the level aside, is added to the squared errors.
    """
    if decay_range is None:
        decay_range = 0.5 / max(years.max(), 0.1), 3 / max(years.min(), 0.05)
    factors, log_decays = np.empty(len(family) + 1), np.empty(2)
    slowest, fastest = math.log(decay_range[0]), math.log(decay_range[1])
    two = max(family) >= SLOPE_2
    # Copies, since numba would compile again for arrays that are strided or read-only.
    points = np.array(years, float), np.array(rates_pct, float)
    grid = np.linspace(slowest, fastest, _GRID if fastest > slowest else 1)
    squares = _search(*points, np.array(family), float(ridge), grid, two, factors, log_decays)
    decays = np.exp(log_decays[: 1 + two])
    return FactorFit(family, factors, decays, 100 * math.sqrt(squares / len(years)))


@kernel
def _load(t: Floats, decay: float, loadings: Floats) -> None:
    """Write the slope and curvature loadings of Stivali's (2.18)."""
    for i in range(len(t)):
        x = decay * t[i]
        fall = math.exp(-x)
        slope = (1 - fall) / x if x > 1e-4 else 1 - x / 2 + x * x / 6
        loadings[0, i], loadings[1, i] = slope, slope - fall


@vector_kernel
def _project(
    y: Floats, loadings: Floats, family: Ints, ridge: float, Q: Floats, R: Floats
) -> float:
    """Gram-Schmidt on the level, the loadings and `y`, with the ridge as extra observations.

    Leaves the residuals in the last row of Q and the unit triangle in R; returns their squares.
    """
    n, k, size = len(y), len(family), Q.shape[1]
    squares = 0.0
    for a in range(k + 1):
        total = 0.0
        for i in range(n):
            Q[a, i] = loadings[family[a], i] if a < k else y[i]
            total += Q[a, i]
        mean = R[k, a] = total / n
        for i in range(n):
            Q[a, i] -= mean
        for b in range(k):
            Q[a, n + b] = math.sqrt(ridge) if a == b else 0.0
        for b in range(a):
            total = 0.0
            for i in range(size):
                total += Q[a, i] * Q[b, i]
            share = R[b, a] = total / R[b, b]
            for i in range(size):
                Q[a, i] -= share * Q[b, i]
        squares = 1e-300
        for i in range(size):
            squares += Q[a, i] * Q[a, i]
        if a < k:
            R[a, a] = squares
    return squares


@kernel
def _polish(
    t: Floats, y: Floats, family: Ints, ridge: float, grid: Floats, start: Floats, steps: int
) -> None:
    """Improve `start`, which holds two log decays and their squared error."""
    k, h = len(family), 1e-6
    loadings, R = np.empty((4, len(t))), np.empty((k + 1, k + 1))
    Q = np.empty((3, k + 1, len(t) + k))
    p, q, damping = start[0], start[1], 1e-4
    pp = pq = qq = gp = gq = 0.0
    start[2] = np.inf
    for _ in range(steps):
        _load(t, math.exp(p), loadings[:2])
        _load(t, math.exp(q), loadings[2:])
        squares = _project(y, loadings, family, ridge, Q[0], R)
        gain = start[2] - squares
        if gain > 0:
            start[0], start[1], start[2] = p, q, squares
            if gain < 1e-9 * squares:
                return
            damping /= 5
            _load(t, math.exp(p + h), loadings[:2])
            _project(y, loadings, family, ridge, Q[1], R)
            _load(t, math.exp(p), loadings[:2])
            _load(t, math.exp(q + h), loadings[2:])
            _project(y, loadings, family, ridge, Q[2], R)
            pp = pq = qq = gp = gq = 0.0
            for i in range(Q.shape[2]):
                dp, dq = (Q[1, k, i] - Q[0, k, i]) / h, (Q[2, k, i] - Q[0, k, i]) / h
                pp, pq, qq = pp + dp * dp, pq + dp * dq, qq + dq * dq
                gp, gq = gp - dp * Q[0, k, i], gq - dq * Q[0, k, i]
            # A decay that presses against its bound stays there while the other moves.
            if (p <= grid[0] and gp < 0) or (p >= grid[-1] and gp > 0):
                gp = pq = 0.0
            if (q <= grid[0] and gq < 0) or (q >= grid[-1] and gq > 0):
                gq = pq = 0.0
        elif damping > 1e4:
            return
        else:
            damping = max(damping * 10, 1e-3)
        a, b = pp * (1 + damping) + 1e-18, qq * (1 + damping) + 1e-18
        dp, dq = (gp * b - gq * pq) / (a * b - pq * pq), (gq * a - gp * pq) / (a * b - pq * pq)
        stride = max(abs(dp), abs(dq))
        if not 1e-9 < stride < np.inf:
            return
        p = min(max(start[0] + dp / max(stride, 1.0), grid[0]), grid[-1])
        q = min(max(start[1] + dq / max(stride, 1.0), grid[0]), grid[-1])


@kernel
def _search(
    t: Floats,
    y: Floats,
    family: Ints,
    ridge: float,
    grid: Floats,
    two_decays: bool,
    factors: Floats,
    log_decays: Floats,
) -> float:
    """Fill `factors` and `log_decays`, and return the squared error less the ridge's part."""
    k, cells = len(family), len(grid)
    first_steps, last_steps = _STEPS[0], _STEPS[1]
    loadings, Q, R = np.empty((4, len(t))), np.empty((k + 1, len(t) + k)), np.empty((k + 1, k + 1))
    starts = np.empty((2 * cells, 3))
    for s in range(2 * cells):
        starts[s, 0], starts[s, 1], starts[s, 2] = grid[0], grid[0], np.inf
    for row in range(cells):
        _load(t, math.exp(grid[row]), loadings[:2])
        for column in range(cells if two_decays else 1):
            _load(t, math.exp(grid[column]), loadings[2:])
            squares = _project(y, loadings, family, ridge, Q, R)
            for s in (row, cells + column):
                if squares < starts[s, 2]:
                    starts[s, 0], starts[s, 1], starts[s, 2] = grid[row], grid[column], squares
    for s in range(2 * cells if two_decays else cells):
        _polish(t, y, family, ridge, grid, starts[s], first_steps)

    least = np.inf
    for _ in range(min(_FINALISTS, cells)):
        best = 0
        for s in range(2 * cells):
            best = s if starts[s, 2] < starts[best, 2] else best
        p, q = starts[best, 0], starts[best, 1]
        _polish(t, y, family, ridge, grid, starts[best], last_steps)
        if not starts[best, 2] >= least:
            log_decays[0], log_decays[1], least = starts[best, 0], starts[best, 1], starts[best, 2]
        starts[best, 2] = np.inf
        for s in range(2 * cells):  # the next finalist comes from another place
            if abs(starts[s, 0] - p) + abs(starts[s, 1] - q) < 0.1:
                starts[s, 2] = np.inf

    _load(t, math.exp(log_decays[0]), loadings[:2])
    _load(t, math.exp(log_decays[1]), loadings[2:])
    squares = _project(y, loadings, family, ridge, Q, R)
    factors[0] = R[k, k]
    for a in range(k - 1, -1, -1):
        factors[a + 1] = R[a, k]
        for b in range(a + 1, k):
            factors[a + 1] -= R[a, b] * factors[b + 1]
        factors[0] -= R[k, a] * factors[a + 1]
        squares -= ridge * factors[a + 1] ** 2
    return max(squares, 0.0)
