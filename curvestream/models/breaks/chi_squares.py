"""The law that both papers' statistics follow: a weighted sum of squared normals."""

import numpy as np

from curvestream.arrays import Floats

_STEP = 0.15
_NODES = _STEP * np.arange(200)
# A hyperbola that leaves the real axis upright and bends to where the integrand dies away.
_PATH = (np.cosh(_NODES) - 1) / 2 + 1j * np.sinh(_NODES)
_PATH_STEPS = _STEP * (np.sinh(_NODES) / 2 + 1j * np.cosh(_NODES)) * np.where(_NODES, 1, 0.5)
# Where the saddle is sought: between the poles at 0 and 1/2, or left of both.
_LEFT_GRID = -np.exp(np.linspace(-18, 18, 181))
_RIGHT_GRID = 0.5 / (1 - _LEFT_GRID)
_NEGLIGIBLE = 1e-4  # weights below this share of the largest count by their mean alone


def tail_probability(statistic: float, weights: Floats) -> float:
    """P(Σ wⱼ Zⱼ² > statistic), with no random numbers and with small values accurate too.

    It inverts the moment generating function M: P = ∫ M(s) exp(−s x) / s ds / 2πi, along a
    path through the integrand's saddle point.
    """
    largest = weights.max(initial=0)
    if largest <= 0:
        return float(statistic <= 0)
    w = weights[weights > 0] / largest
    x = statistic / largest - w[w < _NEGLIGIBLE].sum()
    w = w[w >= _NEGLIGIBLE]
    if x <= 0:
        return 1.0

    below_mean = bool(x < w.sum())  # then the path passes left of 0, and gives P − 1
    grid = _LEFT_GRID if below_mean else _RIGHT_GRID
    saddle = grid[np.argmin(_exponent(grid, x, w) - np.log(np.abs(grid)))]
    width = (2 * np.sum((w / (1 - 2 * saddle * w)) ** 2) + saddle**-2) ** -0.5
    s = saddle + width * _PATH
    integral = width * (np.exp(_exponent(s, x, w)) / s) @ _PATH_STEPS
    return float(np.clip(below_mean + integral.imag / np.pi, 0, 1))


def _exponent(s: np.ndarray, x: float, w: Floats) -> np.ndarray:
    """log M(s) − s x."""
    return np.asarray(-np.log(1 - 2 * s[:, None] * w).sum(axis=1) / 2 - s * x)
