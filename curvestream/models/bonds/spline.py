"""A penalised spline fitted to prices, with Student's t for the bonds' own errors.

Each step linearises the bonds' yields in the forward curve's coefficients and solves a weighted,
penalised least squares. A bond's weight follows its miss from the curve *of the other bonds*, so
one at the end of the curve cannot hide by pulling the curve onto itself. The penalty is in `prior`.
After Fisher, Nychka and Zervos (1995) and Waggoner (1997).

>>> from curvestream.models.bonds.prior import prior
>>> bonds = PricedBonds.zero_coupon(np.arange(1.0, 11), np.linspace(3, 3.9, 10))
>>> fit = fit_spline(bonds, prior(bonds, None, 1), np.zeros(10), trusted=np.zeros(10, bool))
>>> fit.curve.zero(np.array([5.5])).round(2)
array([3.45])
"""

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Floats
from curvestream.models.bonds import basis
from curvestream.models.bonds.priced import PricedBonds
from curvestream.models.bonds.prior import Prior, SplineState
from curvestream.models.zero_curve import ZeroCurve

_FREEDOM = 3.0  # Student's; held-out errors are much the same from 2 to 6
# Below this duration a price's rounding outweighs the noise in yield (against Treasury notes).
_TICK_YEARS = 0.3
_LEAST_NOISE_PCT = 0.002
_PRIOR_NOISE_BONDS = 6  # the prior's noise counts as this many bonds
_MOST_STEPS = 25
_SETTLED_PCT = 0.001
_LINEAR_WITHIN_PCT = 0.03  # a step this small leaves under 0.01 bp to a new linearisation
_FORWARD_LIMITS_PCT = -50, 500


class SplineFit(Struct, frozen=True, eq=False):
    """The curve and its posterior; then, for each bond, how it sits in the fit."""

    state: SplineState
    precision: Floats
    covariance: Floats
    maturity_years: Floats
    duration: Floats
    weight: Floats  # the inverse variance of its yield, lowered if it lies off the curve
    noise_pct: Floats
    left_out_pct: Floats  # its yield less the one that the other bonds give it
    left_out_stderr_pct: Floats

    @property
    def curve(self) -> ZeroCurve:
        """With the standard errors of its zero rates."""
        return basis.spline_curve(self.state.forward, self.stderr_bp(basis.ZERO_AT_KNOTS))

    def stderr_bp(self, loadings: Floats) -> Floats:
        # Weights that were chosen by the misses overstate what Student's errors can tell.
        overstated = (_FREEDOM + 3) / (_FREEDOM + 1)
        return 100 * np.sqrt(overstated * _variances(loadings, self.covariance))

    def noise_at(self, duration: Floats) -> Floats:
        return self.state.noise_pct * np.sqrt(_noise_ratio(duration))

    def judge(self, bonds: PricedBonds) -> tuple[Floats, Floats, Floats]:
        """For bonds that are not in the fit: their misses, those misses' errors, durations."""
        slopes, misses, duration = _Linearised(bonds).at(self.state.forward)
        variance = _variances(slopes, self.covariance) + self.noise_at(duration) ** 2
        return misses, np.sqrt(variance), duration


def fit_spline(bonds: PricedBonds, prior: Prior, usual_pct: Floats, trusted: Bools) -> SplineFit:
    """`usual_pct` is each bond's miss on earlier days. `trusted` bonds keep their full weight."""
    if not len(bonds):
        state = SplineState(prior.mean, prior.known, prior.noise_pct, prior.noise_freedom)
        return SplineFit(state, prior.precision, _inverse(prior.precision), *[np.empty(0)] * 6)
    # A bond with few neighbours today would otherwise pass its own richness to the whole curve.
    maturity_years = bonds.maturity_years
    own_pct = usual_pct * prior.carried[basis.nearest(maturity_years)]
    model, pull = _Linearised(bonds), prior.precision @ prior.mean
    slopes, yields, duration = model.at_own_yields()
    ratio = _noise_ratio(duration)
    fitted = linear_at = _running_median(yields)
    rough = (yields - fitted) ** 2 / ratio
    noise = max(2.2 * float(np.median(rough)), prior.noise_pct**2)
    squares = rough / (9 * noise)  # a median is a rough guide: at first doubt only gross misses

    for step in range(_MOST_STEPS):
        belief = np.where(trusted, 1, (_FREEDOM + 1) / (_FREEDOM + squares))
        weight = belief / (noise * ratio)
        weighted = slopes.T * weight
        precision = weighted @ slopes + prior.precision
        covariance = _inverse(precision)
        forward = covariance @ (weighted @ (yields - own_pct) + pull)
        forward = forward.clip(*_FORWARD_LIMITS_PCT)
        before, fitted = fitted, slopes @ forward
        if step == 0 or np.abs(fitted - linear_at).max() > _LINEAR_WITHIN_PCT:
            new_slopes, misses, duration = model.at(forward)
        else:
            new_slopes, misses = slopes, yields - fitted
        spread = _variances(slopes, covariance)
        if new_slopes is not slopes:
            slopes = new_slopes
            fitted = linear_at = slopes @ forward
            yields = fitted + misses

        free = np.maximum(1 - weight * spread, 1e-9)  # one less the leverage
        left_out, variance = (misses - own_pct) / free, noise * ratio + spread / free
        squares = left_out**2 / variance
        believed = np.minimum(belief, (_FREEDOM + 1) / (_FREEDOM + squares))
        noise = _noise(believed * (misses - own_pct) ** 2 / ratio, free, prior)
        if step > 1 and (np.abs(fitted - before) / np.sqrt(ratio)).max() < _SETTLED_PCT:
            break

    freedom = max(float(free.sum()), prior.noise_freedom)
    return SplineFit(
        state=SplineState(forward, prior.known, float(np.sqrt(noise)), freedom),
        precision=precision,
        covariance=covariance,
        maturity_years=maturity_years,
        duration=duration,
        weight=weight,
        noise_pct=np.sqrt(noise * ratio),
        left_out_pct=left_out + own_pct,
        left_out_stderr_pct=np.sqrt(variance),
    )


class _Linearised:
    """The slopes of the bonds' yields in the forward's coefficients."""

    def __init__(self, bonds: PricedBonds) -> None:
        self.bonds = bonds
        self.numbers, self.values = basis.cubic_splines(bonds.years)
        self.cells = (self.numbers + bonds.bond * (basis.SIZE + 1)).ravel()

    def at(self, forward: Floats) -> tuple[Floats, Floats, Floats]:
        """Slopes, misses and durations on this curve."""
        growth = ((basis.INTEGRAL @ forward)[self.numbers] * self.values).sum(axis=0)
        return self._at(growth)

    def at_own_yields(self) -> tuple[Floats, Floats, Floats]:
        """Slopes, yields and durations, with each bond on a flat curve of its own."""
        bonds = self.bonds
        slopes, misses, duration = self._at(bonds.yield_pct[bonds.bond] * bonds.years)
        return slopes, bonds.yield_pct + misses, duration

    def _at(self, growth_pct: Floats) -> tuple[Floats, Floats, Floats]:
        bonds, present = self.bonds, self.bonds.present(growth_pct)
        misses, duration = bonds.misses(present)
        share = present / (bonds.total(present) * duration)[bonds.bond]
        sums = np.bincount(self.cells, (self.values * share).ravel(), len(bonds) * (basis.SIZE + 1))
        return sums.reshape(len(bonds), basis.SIZE + 1) @ basis.INTEGRAL, misses, duration


def _noise_ratio(duration: Floats) -> Floats:
    return 1 + (_TICK_YEARS / duration) ** 2


def _noise(squares: Floats, free: Floats, prior: Prior) -> float:
    """A long bond's variance: the squared misses over the degrees of freedom that are left."""
    total = squares.sum() + _PRIOR_NOISE_BONDS * prior.noise_pct**2
    return max(float(total / (free.sum() + _PRIOR_NOISE_BONDS)), _LEAST_NOISE_PCT**2)


def _inverse(precision: Floats) -> Floats:
    return np.asarray(np.linalg.inv(precision), np.float64)


def _variances(loadings: Floats, covariance: Floats) -> Floats:
    variances: Floats = np.einsum("ij,ij->i", loadings @ covariance, loadings)
    return np.maximum(variances, 0)


def _running_median(yields: Floats) -> Floats:
    """Of five neighbours in maturity, or of as many as there are."""
    count = len(yields)
    width = min(count, 5)
    starts = (np.arange(count) - 2).clip(0, count - width)
    windows = np.sort(yields[starts[:, None] + np.arange(width)], axis=1)
    return np.asarray((windows[:, width // 2] + windows[:, (width - 1) // 2]) / 2)
