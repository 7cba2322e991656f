"""A model's parameters as a vector in which every point is a stationary model.

A positive number is floor × cosh θ. That is its logarithm when it is large, and at the floor an
ordinary turning point, where a logarithm would go to minus infinity.
"""

from dataclasses import dataclass

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import FAMILIES

# Left free, the likelihood drives a few quotes' errors to zero (Kawakatsu 2020, tables A2 to A8),
# and the particle filter with it. This is the error of rounding to whole basis points.
LEAST_QUOTE_SD_PCT = 0.003
_LEAST_STATE_SD = 1e-4
# Of 1 − T. The decays' is higher, as a decay that is a random walk has no mean to restart from.
_LEAST_REVERSION = np.array([1e-5, 1e-5, 1e-5, 1e-5, 5e-4, 5e-4])
# Scales that make a unit of each coordinate a large but not an absurd step.
_MEAN_SCALE = np.array([3.0, 3, 3, 3, 0.3, 0.3])
_TRANSITION_SCALE = 10.0


@dataclass(frozen=True, eq=False)
class Coordinates:
    family: str
    quote_years: Floats
    full_transition: bool = False
    full_cov: bool = False

    def parameters(self, theta: Floats) -> FilterParameters:
        moving, free = self._entries()
        size, own = len(moving), np.ix_(moving, moving)
        lengths = len(free), size, size * (size - 1) // 2 * self.full_cov, len(self.quote_years)
        means, sds, links, quotes, reversion = np.split(theta, np.cumsum(lengths))

        unit = np.eye(size)
        if self.full_cov:
            unit[np.tri(size, k=-1, dtype=bool)] = links
        L = _LEAST_STATE_SD * np.cosh(sds)[:, None] * unit
        mean, T, Q = np.zeros(6), np.zeros((6, 6)), np.zeros((6, 6))
        mean[free], Q[own] = means * _MEAN_SCALE[free], L @ L.T
        if self.full_transition:
            # For any A, this T has the stationary covariance L (I + A A') L' (Ansley and Kohn).
            A = _TRANSITION_SCALE * reversion.reshape(size, size)
            T[own] = L @ A @ _power(np.eye(size) + A @ A.T, -0.5) @ np.linalg.inv(L)
        else:
            T[moving, moving] = 2 / (1 + _LEAST_REVERSION[moving] / 2 * np.cosh(reversion)) - 1
        quote_var = (LEAST_QUOTE_SD_PCT * np.cosh(quotes)) ** 2
        return FilterParameters(self.family, Dynamics(mean, T, Q), self.quote_years, quote_var)

    def theta(self, parameters: FilterParameters) -> Floats:
        """The inverse of `parameters`, kept a little off the floors so that it can leave them."""
        moving, free = self._entries()
        size, own, dynamics = len(moving), np.ix_(moving, moving), parameters.dynamics
        L, T = np.linalg.cholesky(dynamics.state_cov[own]), dynamics.transition[own]
        links = (L / np.diag(L)[:, None])[np.tri(size, k=-1, dtype=bool) & self.full_cov]
        if self.full_transition:
            whiten = np.linalg.inv(L)
            root = _power(whiten @ dynamics.stationary_cov()[own] @ whiten.T, 0.5)
            reversion = (whiten @ T @ L @ root).ravel() / _TRANSITION_SCALE
        else:
            reversion = _above(2 / (1 + np.diag(T)) - 1, _LEAST_REVERSION[moving] / 2)
        quotes = _above(np.sqrt(parameters.quote_var_at(self.quote_years)), LEAST_QUOTE_SD_PCT)
        means = dynamics.mean[free] / _MEAN_SCALE[free]
        sds = _above(np.diag(L), _LEAST_STATE_SD)
        return np.concatenate([means, sds, links, quotes, reversion])

    def _entries(self) -> tuple[list[int], list[int]]:
        """Those that move, and those that have a mean."""
        family = FAMILIES[self.family]
        return list(family.moving), [*family.moving, *family.fixed]


def _above(values: Floats, floor: float) -> Floats:
    return np.arccosh(np.maximum(values / floor, 1.02))


def _power(symmetric: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(symmetric)
    return np.asarray(vectors * np.maximum(values, 1) ** exponent @ vectors.T)
