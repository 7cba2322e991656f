"""Svensson's curve fitted to prices.

Near the pilot spline, the weighted squared misses of the prices are a quadratic form in the
forward curve, with the pilot's precision. So Svensson's curve is the one nearest to the pilot in
that form, and it inherits the pilot's robust weights and its calm where there are no bonds. For
given decays the four factors are linear: the decays are searched on a grid and then polished.
"""

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares

from curvestream.arrays import Floats
from curvestream.models.bonds import basis
from curvestream.models.bonds.spline import SplineFit
from curvestream.models.zero_curve import ZeroCurve

_LOG_DECAYS = np.linspace(np.log(0.02), np.log(8), 28)  # per year
_POLISHED_STARTS = 3
_RIDGE = 1e-4  # factors of 100% cost one unit of misfit, which keeps equal decays solvable

# The spline that has a curve's growth at these maturities is within 0.01 bp of that curve.
_SITES = np.append((basis.CENTRES[1:] + basis.CENTRES[:-1]) / 2, basis.KNOTS[-1])
_SPLINE_OF_GROWTH = np.linalg.inv(basis.growth_matrix(_SITES))


def svensson_curve(pilot: SplineFit) -> ZeroCurve:
    """Its standard errors add its distance from the pilot to the pilot's own."""
    root = np.linalg.cholesky(pilot.precision).T
    target, to_misfit = root @ pilot.shape.forward, root @ _SPLINE_OF_GROWTH

    def solved(log_decays: Floats) -> tuple[Floats, Floats]:
        design = to_misfit @ _growth_loadings(np.exp(log_decays), _SITES)
        across = design.swapaxes(-1, -2)
        normal = across @ design
        normal += np.eye(4) * (_RIDGE + 1e-13 * normal)
        factors = np.asarray(np.linalg.solve(normal, (across @ target)[..., None]), np.float64)
        misfit = (design @ factors)[..., 0] - target
        return factors[..., 0], np.concatenate([misfit, np.sqrt(_RIDGE) * factors[..., 0]], -1)

    def misfits(log_decays: Floats) -> Floats:
        return solved(log_decays)[1]

    grid = np.stack(np.meshgrid(_LOG_DECAYS, _LOG_DECAYS), axis=-1)
    cost = (misfits(grid) ** 2).sum(axis=-1)
    hollows = cost == minimum_filter(cost, size=3, mode="nearest")
    starts = grid[hollows][np.argsort(cost[hollows], kind="stable")[:_POLISHED_STARTS]]
    bounds = _LOG_DECAYS[0] - 0.1, _LOG_DECAYS[-1] + 0.1
    polished = [
        least_squares(misfits, start, bounds=bounds, ftol=1e-5, max_nfev=30) for start in starts
    ]
    log_decays = min(polished, key=lambda result: result.cost).x
    growth_pct = _growth_loadings(np.exp(log_decays), _SITES) @ solved(log_decays)[0]
    forward = _SPLINE_OF_GROWTH @ growth_pct
    apart_bp = 100 * basis.ZERO_AT_KNOTS @ (forward - pilot.shape.forward)
    return basis.spline_curve(forward, np.hypot(pilot.curve.stderr_bp, apart_bp))


def _growth_loadings(decays: Floats, years: Floats) -> Floats:
    """Maturity times the loadings of level, slope and both curvatures, for pairs of decays."""
    rates = decays[..., None, :]
    faded = np.exp(-rates * years[:, None])
    slopes = (1 - faded) / rates
    level = np.broadcast_to(years[:, None], slopes[..., :1].shape)
    return np.concatenate([level, slopes[..., :1], slopes - years[:, None] * faded], axis=-1)
