"""The test of Bardsley, Horváth, Kokoszka and Young (2017) for a change in a mean vector.

`z` has a row for each day, and `breaks` are the rows at which its variance is known to change.

>>> z = np.random.default_rng(0).normal(size=(200, 1)) + 3 * (np.arange(200) >= 120)[:, None]
>>> change_row(z), eigen_test(z, breaks=[120])[1] < 0.01
(120, True)
"""

from collections.abc import Callable, Sequence

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.breaks.chi_squares import tail_probability
from curvestream.models.breaks.long_run import prewhitened

FEWEST_SEGMENT_DAYS = 15

_MOST_COMPONENTS = 10
_DAYS_A_COMPONENT = 8
_GRID_POINTS = 32
_REPLICATIONS = 10_000
_SEED = 2017


def _cusum_norms(z: Floats) -> Floats:
    """‖α_N(k/N)‖² of (3.3) for k = 1..N."""
    return np.asarray((np.cumsum(z - z.mean(axis=0), axis=0) ** 2).sum(axis=1) / len(z))


def change_row(z: Floats) -> int:
    """The first row of the new mean, by least squares."""
    before = np.arange(1, len(z))
    return int(before[np.argmax(_cusum_norms(z)[:-1] / (before * (len(z) - before)))])


def eigen_test(
    z: Floats, breaks: Sequence[int], long_run: Callable[[Floats], Floats] = prewhitened
) -> tuple[float, float]:
    """The statistic, and its p-value from the eigenvalues of Q, (3.5), by Proposition 3.1."""
    leading = _leading_components(z, breaks)
    x, covariances = _covariances(leading, breaks, long_run)
    inner, whole = covariances[:-1], covariances[-1]
    index = np.arange(len(x))
    xs, ys = x[:, None, None, None], x[None, :, None, None]
    Q = inner[np.minimum.outer(index, index)] - ys * inner[:, None] - xs * inner + xs * ys * whole
    matrix = Q.transpose(0, 2, 1, 3).reshape(len(x) * len(whole), -1) / len(x)
    return _statistic(z), tail_probability(_statistic(leading), np.linalg.eigvalsh(matrix))


def simulated_test(z: Floats, breaks: Sequence[int]) -> tuple[float, float]:
    """The statistic, and its p-value from seeded draws of the process G of (3.11)."""
    leading = _leading_components(z, breaks)
    x, covariances = _covariances(leading, breaks, prewhitened)
    variances, axes = np.linalg.eigh(np.diff(covariances, axis=0, prepend=0))
    roots = axes * np.sqrt(variances.clip(0))[:, None]
    noise = np.random.default_rng(_SEED).standard_normal((*variances.shape, _REPLICATIONS))
    G = np.cumsum(roots @ noise, axis=0)
    draws = ((G[:-1] - x[:, None, None] * G[-1]) ** 2).sum(axis=1).mean(axis=0)
    return _statistic(z), (1 + int((draws >= _statistic(leading)).sum())) / (1 + _REPLICATIONS)


def _statistic(z: Floats) -> float:
    """(3.6) or (4.9)."""
    return float(_cusum_norms(z).mean())


def _leading_components(z: Floats, breaks: Sequence[int]) -> Floats:
    """A dense curve cut to as many principal components as the shortest stretch can estimate."""
    shortest = np.diff([0, *breaks, len(z)]).min()
    most = int(np.clip(shortest // _DAYS_A_COMPONENT, 3, _MOST_COMPONENTS))
    if z.shape[1] <= most:
        return z
    scores, sizes, _ = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
    return np.asarray(scores[:, :most] * sizes[:most])


def _covariances(
    z: Floats, breaks: Sequence[int], long_run: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """A grid of midpoints x, and the covariance of G at each of them and at 1."""
    theta = np.array([0, *breaks, len(z)]) / len(z)
    parts = np.split(z, list(breaks))
    if breaks and len(parts[-1]) < FEWEST_SEGMENT_DAYS:  # a regime that has only just begun
        parts[-1] = parts[-2]
    V = np.array([long_run(part) for part in parts])
    x = (np.arange(_GRID_POINTS) + 0.5) / _GRID_POINTS
    time_spent = (np.append(x, 1)[:, None] - theta[:-1]).clip(0, np.diff(theta))
    return x, np.tensordot(time_spent, V, axes=1)
