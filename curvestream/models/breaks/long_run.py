"""Long-run covariances: the variance of a sum of days that depend on each other, per day."""

import numpy as np

from curvestream.arrays import Floats

_RANK_TOLERANCE = 1e-7  # relative to the largest singular value
_LARGEST_ROOT = 0.999
_FEWEST_INDEPENDENT = 7.0


def flat_top(residuals: Floats) -> Floats:
    """Horváth et al. (2022), (3.5), with their kernel and the bandwidth log N."""
    days = len(residuals)
    lags = np.arange(1, min(int(np.log(days)) + 1, days))
    weights = np.minimum(2 - 2 * lags / np.log(days), 1)
    return _weighted_lags(residuals, weights * days / (days - lags))


def bartlett(values: Floats) -> Floats:
    """Bartlett's kernel with Andrews' bandwidth, for days that depend little on each other."""
    centred = values - values.mean(axis=0)
    return _weighted_lags(centred, _bartlett_weights(centred))


def prewhitened(values: Floats) -> Floats:
    """Andrews and Monahan (1992): Bartlett's kernel on a VAR(1)'s residuals, recoloured.

    Yields are so persistent that a kernel alone sees only a small part of their variance.
    """
    centred = values - values.mean(axis=0)
    scores, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    kept = sizes > _RANK_TOLERANCE * max(sizes[0], _RANK_TOLERANCE * np.abs(values).max())
    if not kept.any():
        return np.zeros((values.shape[1],) * 2)
    scores, to_values = scores[:, kept], sizes[kept, None] * axes[kept]

    transition = np.linalg.lstsq(scores[:-1], scores[1:])[0]
    root = np.abs(np.linalg.eigvals(transition)).max()
    transition *= _LARGEST_ROOT / max(root, _LARGEST_ROOT)
    shocks = scores[1:] - scores[:-1] @ transition
    white = _weighted_lags(shocks, _bartlett_weights(shocks @ to_values))
    recolour = np.linalg.solve(np.eye(len(transition)) - transition, to_values)
    # Bessel's correction, for the days that are in effect independent. Without it the test's
    # size at 5% is 7% on the paper's simulation.
    independent = max(len(values) * (1 - root) / (1 + root), _FEWEST_INDEPENDENT)
    return np.asarray(recolour.T @ white @ recolour * independent / (independent - 1))


def _bartlett_weights(shocks: Floats) -> Floats:
    """With the bandwidth of Andrews (1991), (6.2) and (6.4), from an AR(1) for each column."""
    tiny = np.finfo(float).tiny
    before, after = shocks[:-1], shocks[1:]
    rho = ((before * after).sum(axis=0) / ((before**2).sum(axis=0) + tiny)).clip(-0.97, 0.97)
    sigma4 = np.mean((after - rho * before) ** 2, axis=0) ** 2
    top = np.sum(4 * rho**2 * sigma4 / ((1 - rho) ** 6 * (1 + rho) ** 2))
    alpha = top / (np.sum(sigma4 / (1 - rho) ** 4) + tiny)
    bandwidth = float(np.clip(1.1447 * (alpha * len(shocks)) ** (1 / 3), 1, len(shocks) - 1))
    return 1 - np.arange(1, bandwidth) / bandwidth


def _weighted_lags(values: Floats, weights: Floats) -> Floats:
    total = values.T @ values
    for lag, weight in enumerate(weights, start=1):
        product = values[lag:].T @ values[:-lag]
        total += weight * (product + product.T)
    return total / len(values)
