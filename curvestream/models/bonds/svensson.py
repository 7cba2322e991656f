"""Svensson's (1994) curve fitted to prices.

Near the pilot spline, the weighted squared misses of the prices are a quadratic form in the
forward curve, with the pilot's precision. So Svensson's curve is the one nearest to the pilot in
that form, and it inherits the pilot's robust weights and its smoothness where there are no bonds.

>>> from curvestream.models.bonds import priced, prior, spline
>>> bonds = priced.PricedBonds.zero_coupon(np.arange(1.0, 11), np.linspace(3, 3.9, 10))
>>> pilot = spline.fit_spline(bonds, prior.prior(bonds, None, 1), np.zeros(10), np.zeros(10, bool))
>>> svensson_curve(pilot).zero(np.array([5.5])).round(2)
array([3.45])
"""

import numpy as np

from curvestream.models.bonds import basis
from curvestream.models.bonds.spline import SplineFit
from curvestream.models.factor_families import SVENSSON
from curvestream.models.factor_fit import fit_factors
from curvestream.models.zero_curve import ZeroCurve

_DECAYS, _GRID_POINTS = (0.018, 8.84), 28  # per year
_RIDGE = 1e-4  # factors of 100% cost one unit of misfit, which keeps equal decays solvable

# The spline that has a curve's growth at these maturities is within 0.01 bp of that curve.
_SITES = np.append((basis.CENTRES[1:] + basis.CENTRES[:-1]) / 2, basis.KNOTS[-1])
_ZERO_AT_SITES = basis.growth_matrix(_SITES) / _SITES[:, None]
_SPLINE_OF_ZEROS = np.linalg.inv(_ZERO_AT_SITES)


def svensson_curve(pilot: SplineFit) -> ZeroCurve:
    """Its standard errors add its distance from the pilot to the pilot's own."""
    root = np.linalg.cholesky(pilot.precision).T @ _SPLINE_OF_ZEROS
    zeros = _ZERO_AT_SITES @ pilot.state.forward
    fit = fit_factors(
        _SITES, zeros, SVENSSON, _DECAYS, root_weights=root, ridge=_RIDGE, grid_points=_GRID_POINTS
    )
    forward = _SPLINE_OF_ZEROS @ fit.rate(_SITES)
    apart_bp = 100 * basis.ZERO_AT_KNOTS @ (forward - pilot.state.forward)
    return basis.spline_curve(forward, np.hypot(pilot.curve.stderr_bp, apart_bp))
