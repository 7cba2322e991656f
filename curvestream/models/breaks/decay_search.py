"""The decays with which a family comes nearest to one curve, under weights on the maturities.

The coefficients are linear, so they are projected out. A grid finds the valleys, and
Levenberg-Marquardt steps go down the best few at once.
"""

from collections.abc import Callable

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.breaks.families import FactorFamily
from curvestream.models.jit import kernel

_APART = np.log(1.2)  # nearer than this, two decays cannot be told apart
_GRID_POINTS = {1: 120, 2: 28}
_STARTS = 6
_DIFFERENCE = 1e-6


def best_log_decays(
    family: FactorFamily, years: Floats, root_weights: Floats, curve: Floats, steps: int
) -> Floats:
    if not family.decays:
        return np.empty(0)
    low, high = np.log(family.reach) - np.log([years.max(), years[years > 0].min()])
    high = max(high, low + 2 * _APART)

    def misses(trials: Floats) -> Floats:
        return _residuals(family.loadings(trials, years) * root_weights, curve * root_weights)

    def allowed(trials: Floats) -> Floats:
        trials = trials.clip(low, high)
        if family.decays == 1:
            return trials
        gap = np.diff(trials)
        half = np.maximum(np.abs(gap), _APART) / 2
        middle = (trials[:, :1] + gap / 2).clip(low + half, high - half)
        return np.hstack([middle - np.copysign(half, gap), middle + np.copysign(half, gap)])

    axis = np.linspace(low, high, _GRID_POINTS[family.decays])
    mesh = np.stack(np.meshgrid(*[axis] * family.decays), axis=-1)
    grid = allowed(mesh.reshape(-1, family.decays))
    loss = (misses(grid) ** 2).sum(axis=1).reshape(mesh.shape[:-1])
    best = _descend(grid[_valleys(loss)], misses, allowed, steps)
    return np.sort(best) if family.symmetric else best


def _valleys(loss: Floats) -> np.ndarray:
    """The flat indices of the lowest points that no neighbour along an axis undercuts."""
    lowest = np.ones(loss.shape, bool)
    for heights, kept in ((loss, lowest), (loss.T, lowest.T)):
        kept[1:] &= heights[1:] <= heights[:-1]
        kept[:-1] &= heights[:-1] <= heights[1:]
    found = np.flatnonzero(lowest)
    return found[np.argsort(loss.ravel()[found], kind="stable")[:_STARTS]]


def _descend(
    points: Floats,
    misses: Callable[[Floats], Floats],
    allowed: Callable[[Floats], Floats],
    steps: int,
) -> Floats:
    count, size = points.shape
    identity = np.eye(size)
    nudges = np.vstack([np.zeros(size), _DIFFERENCE * identity])
    dampings = np.array([1e-9, 1e-4, 1e-2, 0.3, 3, 30, 1e3])[:, None, None, None]
    lengths = np.array([1, 0.5, 2])[:, None, None, None]
    loss = np.full(count, np.inf)
    for _ in range(steps):
        around = misses((points[:, None] + nudges).reshape(-1, size)).reshape(count, size + 1, -1)
        slopes = (around[:, 1:] - around[:, :1]) / _DIFFERENCE
        normal = slopes @ slopes.mT
        ridge = (np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1e-200) * identity
        moves = np.linalg.solve(normal + dampings * ridge, slopes @ around[:, :1].mT)[..., 0]
        # Every damping and length is tried at once, and so is staying put.
        moves = np.vstack([np.zeros((1, count, size)), (lengths * moves).reshape(-1, count, size)])
        trials = allowed((points - moves).reshape(-1, size))
        losses = (misses(trials) ** 2).sum(axis=1).reshape(-1, count)
        points = trials.reshape(moves.shape)[losses.argmin(axis=0), np.arange(count)]
        before, loss = loss, losses.min(axis=0)
        if np.all(loss >= before * (1 - 1e-10)):
            break
    best: Floats = points[loss.argmin()]
    return best


@kernel
def _residuals(loadings: Floats, curve: Floats) -> Floats:
    """What each trial's factors leave of the curve, by modified Gram-Schmidt, in place."""
    trials, factors, size = loadings.shape
    left = np.empty((trials, size))
    for t in range(trials):
        for i in range(size):
            left[t, i] = curve[i]
        for k in range(factors):
            for later in range(k + 1, factors):
                _remove(loadings[t, k], loadings[t, later])
            _remove(loadings[t, k], left[t])
    return left


@kernel
def _remove(direction: Floats, vector: Floats) -> None:
    along, norm = 0.0, 1e-300
    for i in range(len(vector)):
        along += direction[i] * vector[i]
        norm += direction[i] ** 2
    share = along / norm
    for i in range(len(vector)):
        vector[i] -= share * direction[i]
