"""The search for the one or two log decays, p and q, with which a family fits a curve best.

Given the decays the model is linear, so the factors are solved exactly and only the decays are
searched: on a grid, then by Levenberg-Marquardt from the best cell of every row and column. The
valleys are too narrow for the grid's own minima to find them all.
"""

import math
from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats, Ints
from curvestream.models import factor_families
from curvestream.models.jit import kernel, subkernel, vector_kernel

_FINALISTS = 4
_STEPS = np.array([5, 60])  # for each start and each finalist; literals would each be compiled
_loadings = subkernel(factor_families.slope_and_curvature)


class _Problem(NamedTuple):
    """`y` and `level` have been multiplied by W, which is square or else a row of weights."""

    t: Floats
    y: Floats
    level: Floats
    W: Floats
    terms: Ints
    exponentials: bool
    ridge: float
    low: float
    high: float
    gap: float


@vector_kernel
def _weigh(W: Floats, row: Floats) -> None:
    given = row.copy() if len(W) > 1 else row
    for i in range(len(row)):
        total = W[0, i] * given[i] if len(W) == 1 else 0.0
        for j in range(len(row) if len(W) > 1 else 0):
            total += W[i, j] * given[j]
        row[i] = total


@subkernel
def _load(problem: _Problem, log_decay: float, rows: Floats) -> None:
    """Write one decay's weighted loadings."""
    decay = math.exp(log_decay)
    for i in range(len(problem.t)):
        if problem.exponentials:
            for k in range(len(rows)):
                rows[k, i] = math.exp(-(k + 1) * decay * problem.t[i])
        else:
            rows[0, i], rows[1, i] = _loadings(decay * problem.t[i])
    for k in range(len(rows)):
        _weigh(problem.W, rows[k])


@vector_kernel
def _project(problem: _Problem, first: Floats, second: Floats, Q: Floats, R: Floats) -> float:
    """Gram-Schmidt on the level, both decays' loadings and y, with the ridge as extra observations.

    Leaves the residuals in the last row of Q and the unit triangle in R; returns their squares.
    """
    y, level, terms = problem.y, problem.level, problem.terms
    n, k, size = len(y), len(terms), Q.shape[1]
    squares = 0.0
    for a in range(k + 1):
        total, norm, term = 0.0, 0.0, terms[min(a, k - 1)]
        row = y if a == k else first[term] if term < len(first) else second[term - len(first)]
        for i in range(n):
            Q[a, i] = row[i]
            total, norm = total + Q[a, i] * level[i], norm + level[i] * level[i]
        mean = R[k, a] = total / norm
        for i in range(n):
            Q[a, i] -= mean * level[i]
        for b in range(k):
            Q[a, n + b] = math.sqrt(problem.ridge) if a == b else 0.0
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


@subkernel
def _allowed(problem: _Problem, p: float, q: float) -> tuple[float, float]:
    """The nearest pair within the bounds that is `gap` apart."""
    p, q = min(max(p, problem.low), problem.high), min(max(q, problem.low), problem.high)
    if abs(q - p) >= problem.gap:
        return p, q
    half = math.copysign(problem.gap / 2, q - p)
    middle = min(max((p + q) / 2, problem.low + abs(half)), problem.high - abs(half))
    return middle - half, middle + half


@subkernel
def _polish(problem: _Problem, start: Floats, steps: int, rows: int) -> None:
    """Improve `start`, which holds p, q and their squared error."""
    k, n, h = len(problem.terms), len(problem.t), 1e-6
    first, second, nudged = np.empty((rows, n)), np.empty((rows, n)), np.empty((rows, n))
    Q, R = np.empty((3, k + 1, n + k)), np.empty((k + 1, k + 1))
    p, q, damping = start[0], start[1], 1e-4
    pp = pq = qq = gp = gq = 0.0
    start[2] = np.inf
    for _ in range(steps):
        _load(problem, p, first)
        _load(problem, q, second)
        squares = _project(problem, first, second, Q[0], R)
        gain = start[2] - squares
        if gain > 0:
            start[0], start[1], start[2] = p, q, squares
            if gain < 1e-9 * squares:
                return
            damping /= 5
            _load(problem, p + h, nudged)
            _project(problem, nudged, second, Q[1], R)
            _load(problem, q + h, nudged)
            _project(problem, first, nudged, Q[2], R)
            pp = pq = qq = gp = gq = 0.0
            for i in range(n + k):
                dp, dq = (Q[1, k, i] - Q[0, k, i]) / h, (Q[2, k, i] - Q[0, k, i]) / h
                pp, pq, qq = pp + dp * dp, pq + dp * dq, qq + dq * dq
                gp, gq = gp - dp * Q[0, k, i], gq - dq * Q[0, k, i]
            # A decay that presses against its bound stays there while the other moves.
            if (p <= problem.low and gp < 0) or (p >= problem.high and gp > 0):
                gp = pq = 0.0
            if (q <= problem.low and gq < 0) or (q >= problem.high and gq > 0):
                gq = pq = 0.0
        elif damping > 1e4:
            return
        else:
            damping = max(damping * 10, 1e-3)
        a, b = pp * (1 + damping) + 1e-18, qq * (1 + damping) + 1e-18
        dp, dq = (gp * b - gq * pq) / (a * b - pq * pq), (gq * a - gp * pq) / (a * b - pq * pq)
        apart = start[1] - start[0]
        if abs(apart) < 1.001 * problem.gap and (dq - dp) * apart < 0:
            dp = dq = (gp + gq) / (a + b + 2 * pq)  # as near as they may be, so they move together
        stride = max(abs(dp), abs(dq))
        if not 1e-9 < stride < np.inf:
            return
        p, q = _allowed(problem, start[0] + dp / max(stride, 1.0), start[1] + dq / max(stride, 1.0))


@kernel
def search(
    t: Floats,
    y: Floats,
    W: Floats,
    terms: Ints,
    exponentials: bool,
    ridge: float,
    grid: Floats,
    two_decays: bool,
    gap: float,
    polish: bool,
) -> tuple[Floats, float, float]:
    """The factors, p and q. `factor_fit.fit_factors` explains the arguments; y is overwritten."""
    k, n, cells, level = len(terms), len(t), len(grid), np.ones(len(t))
    _weigh(W, y)
    _weigh(W, level)
    problem = _Problem(t, y, level, W, terms, exponentials, ridge, grid[0], grid[-1], gap)
    rows = k if exponentials else 2
    table, Q, R = np.empty((cells + 2, rows, n)), np.empty((k + 1, n + k)), np.empty((k + 1, k + 1))
    starts = np.empty((2 * cells, 3))
    for s in range(2 * cells):
        starts[s, 0], starts[s, 1], starts[s, 2] = grid[0], grid[0], np.inf
    for cell in range(cells):
        _load(problem, grid[cell], table[cell])
    for row in range(cells):
        for column in range(cells if two_decays else 1):
            p, q = _allowed(problem, grid[row], grid[column])
            moved = p != grid[row] or q != grid[column]
            if moved:  # off the grid, so the table's two spare entries are used
                _load(problem, p, table[-2])
                _load(problem, q, table[-1])
            first, second = (-2, -1) if moved else (row, column)
            squares = _project(problem, table[first], table[second], Q, R)
            for s in (row, cells + column):
                if squares < starts[s, 2]:
                    starts[s, 0], starts[s, 1], starts[s, 2] = p, q, squares
    for s in range((1 + two_decays) * cells * polish):
        _polish(problem, starts[s], _STEPS[0], rows)
    best_p, best_q, least = grid[0], grid[0], np.inf
    for _ in range(min(_FINALISTS, cells)):
        best = 0
        for s in range(2 * cells):
            best = s if starts[s, 2] < starts[best, 2] else best
        p, q = starts[best, 0], starts[best, 1]
        if polish:
            _polish(problem, starts[best], _STEPS[1], rows)
        if not starts[best, 2] >= least:
            best_p, best_q, least = starts[best, 0], starts[best, 1], starts[best, 2]
        starts[best, 2] = np.inf
        for s in range(2 * cells):  # the next finalist comes from another place
            if abs(starts[s, 0] - p) + abs(starts[s, 1] - q) < 0.1:
                starts[s, 2] = np.inf
    _load(problem, best_p, table[0])
    _load(problem, best_q, table[1])
    _project(problem, table[0], table[1], Q, R)
    factors = np.empty(k + 1)
    factors[0] = R[k, k]
    for a in range(k - 1, -1, -1):
        factors[a + 1] = R[a, k]
        for b in range(a + 1, k):
            factors[a + 1] -= R[a, b] * factors[b + 1]
        factors[0] -= R[k, a] * factors[a + 1]
    return factors, best_p, best_q
