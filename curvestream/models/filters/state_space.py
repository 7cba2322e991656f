"""A state-space model of the curve, as a user states it."""

import numpy as np
from numpy.typing import ArrayLike

from curvestream.arrays import Floats
from curvestream.errors import InputError
from curvestream.models.filter_day import FACTORS
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import LOG_DECAY_LIMIT, family_named

_ROUNDING = 1e-10  # of a correlation
_LEAST_QUOTE_VAR = 1e-12  # 0.0001 bp, squared: below it the update would lose all its digits


class StateSpace:
    """A dynamic Nelson-Siegel(-Svensson) model (Kawakatsu 2020, section 3.1).

    Each day the state moves to `mean + transition @ (state - mean)` plus a shock of covariance
    `state_cov`. A quote is the state's curve plus an error of variance `quote_var`.

    Args:
        family: what the state holds. "ns": level, slope, curvature. "nss": a second curvature too.
            "dns": those of "ns", and log λ1. "dnss": those of "nss", log λ1 and log λ2.
        mean: one number for each entry of the state.
        transition: a matrix, or its diagonal. Its eigenvalues must lie inside the unit circle.
        state_cov: a covariance matrix, or its diagonal.
        quote_var: in percent squared: one number, or one for each maturity.
        decays: the fixed λ per year: one for "ns" (default 0.5), two for "nss" (1 and 0.15).

    >>> StateSpace(family="ns", mean=[4, -1, 0], transition=[0.99] * 3, state_cov=[0.01] * 3,
    ...            quote_var=1e-4).names
    ('level', 'slope', 'curvature1')
    """

    def __init__(
        self,
        family: str = "dnss",
        *,
        mean: ArrayLike,
        transition: ArrayLike,
        state_cov: ArrayLike,
        quote_var: ArrayLike,
        decays: ArrayLike | None = None,
    ) -> None:
        self.family = family
        self.names = tuple(FACTORS[entry] for entry in family_named(family).moving)
        self.mean = self._mean(mean)
        self.transition = _stationary(self._matrix("transition", transition))
        self.state_cov = _covariance(self._matrix("state_cov", state_cov))
        self.quote_var = _quote_var(quote_var)
        self.decays = self._decays(decays)

    def __repr__(self) -> str:
        return f"<StateSpace {self.family}: {', '.join(self.names)}>"

    def _mean(self, given: ArrayLike) -> Floats:
        mean = _numbers("mean", given)
        if mean.shape != (len(self.names),):
            raise InputError(
                f'mean has shape {mean.shape}, but the state of "{self.family}" has '
                f"{len(self.names)} entries: {', '.join(self.names)}"
            )
        for name, value in zip(self.names, mean, strict=True):
            if name.startswith("log") and abs(value) > LOG_DECAY_LIMIT:
                raise InputError(f"mean: {value:g} is too large for {name}, the log of a decay")
        return mean

    def _matrix(self, name: str, given: ArrayLike) -> Floats:
        matrix, size = _numbers(name, given), len(self.names)
        if matrix.shape not in ((size,), (size, size)):
            raise InputError(
                f'{name} has shape {matrix.shape}, but "{self.family}" needs a {size} by {size} '
                f"matrix or its diagonal"
            )
        return np.diag(matrix) if matrix.ndim == 1 else matrix

    def _decays(self, given: ArrayLike | None) -> Floats:
        family = family_named(self.family)
        count = len(family.fixed)
        if given is None:
            return np.array(family.decays[:count])
        if not count:
            raise InputError(f'decays: those of "{self.family}" move, so their logs go in mean')
        decays = np.atleast_1d(_numbers("decays", given))
        if decays.shape != (count,) or not (decays > 0).all():
            raise InputError(f'decays must be {count} positive number(s) for "{self.family}"')
        return decays


def embedded(model: StateSpace) -> Dynamics:
    """The model's state equation on the six-entry state."""
    family = family_named(model.family)
    own = np.ix_(family.moving, family.moving)
    mean, transition, state_cov = np.zeros(6), np.zeros((6, 6)), np.zeros((6, 6))
    mean[list(family.moving)], mean[list(family.fixed)] = model.mean, np.log(model.decays)
    transition[own], state_cov[own] = model.transition, model.state_cov
    return Dynamics(mean, transition, state_cov)


def _numbers(name: str, given: ArrayLike) -> Floats:
    try:
        numbers = np.array(given, dtype=float)
    except TypeError, ValueError:
        raise InputError(f"{name} is not an array of numbers of one shape") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} holds a value that is not finite")
    return numbers


def _stationary(transition: Floats) -> Floats:
    radius = np.abs(np.linalg.eigvals(transition)).max()
    if radius > 1 - 1e-12:
        raise InputError(
            f"transition has an eigenvalue of size {radius:.6g}, so there is no stationary start: "
            "each must be less than 1"
        )
    return transition


def _covariance(matrix: Floats) -> Floats:
    """Judged as correlations, as the factors' variances may be orders of magnitude apart."""
    if (np.diag(matrix) < 0).any():
        raise InputError("state_cov is not a covariance: it has a negative variance")
    sd = np.sqrt(np.maximum(np.diag(matrix), 1e-100))
    correlation = matrix / sd / sd[:, None]
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise InputError("state_cov is not a covariance: it is not symmetric")
    if np.linalg.eigvalsh(correlation)[0] < -_ROUNDING:
        raise InputError("state_cov is not a covariance: it is not positive semi-definite")
    return (matrix + matrix.T) / 2


def _quote_var(given: ArrayLike) -> Floats:
    var = _numbers("quote_var", given)
    if var.ndim > 1 or var.size == 0:
        raise InputError(f"quote_var has shape {var.shape}: give one number, or one per maturity")
    if (var < _LEAST_QUOTE_VAR).any():
        raise InputError(f"quote_var must be a positive variance, {_LEAST_QUOTE_VAR:g} or more")
    return var
