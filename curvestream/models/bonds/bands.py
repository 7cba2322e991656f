"""The curve as it is published: dated from its own day, with the error of a quote's forecast."""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.bonds import basis
from curvestream.models.bonds.spline import SplineFit
from curvestream.models.quoting import Quoting
from curvestream.models.zero_curve import STANDARD_YEARS, ZeroCurve

# Bonds scatter more at some maturities than at others. The scatter is pooled this widely,
# against the coverage of held-out Treasuries in each range of maturity.
_NEAR = basis.neighbourhoods(0.2)
_WIDEST_MISS = 8.0  # in standard errors: one far bond must not widen its neighbours' band
_SHORTEST_YEARS = 1 / 26  # the noise of a yield has no limit as its maturity goes to 0
# Near maturity a few notes lie cents off the bills, and the fit discounts them. Their error in
# price is that of a bond of this duration. Against held-out Treasuries under three months.
_STRAY_YEARS = 0.9
# A spline passes through a few bonds, which then tell nothing of their noise. So the band allows
# for this much, and for half of it with these degrees of freedom. Against simulated noise of 10 bp.
_UNKNOWN_NOISE_BP, _HALF_KNOWN_FREEDOM = 11.0, 7.0

_GROWTH_AT_KNOTS = basis.growth_matrix(basis.KNOTS[1:])


def with_quote_errors(curve: ZeroCurve, pilot: SplineFit, quoting: Quoting) -> ZeroCurve:
    """From errors of zero rates to those of the quoted rate, as a forecast of a new bond's yield.

    They add the bonds' own scatter, the curve's uncertainty, and how far the curve is from the
    pilot spline, which is the bias of a stiffer method.
    """
    years, spline = basis.KNOTS, pilot.curve
    loadings, duration, apart_pct = basis.ZERO_AT_KNOTS, years, curve.zero(years) - spline.zero_pct
    if quoting.pays_coupons:
        # A par yield is the mean of the forward rates, each weighted by its discount factor.
        growth_pct = np.interp(basis.CENTRES, years, years * spline.zero_pct)
        annuities = _GROWTH_AT_KNOTS * np.exp(-0.01 * growth_pct.clip(-1e4, 1e4))
        duration = np.append(0, annuities.sum(axis=1))
        loadings = np.vstack([loadings[0], annuities / duration[1:, None]])
        apart = np.diff(apart_pct * years) / np.diff(years) * np.diff(duration)
        apart_pct = np.append(apart_pct[0], np.cumsum(apart) / duration[1:])
    duration = np.maximum(duration, _SHORTEST_YEARS)
    variance = (
        pilot.stderr_bp(loadings) ** 2
        + np.maximum(curve.stderr(years) ** 2 - spline.stderr_bp**2, (100 * apart_pct) ** 2)
        + (100 * pilot.noise_at(duration)) ** 2 * _scatter(pilot)
        + (100 * pilot.state.noise_pct * _STRAY_YEARS / duration) ** 2
        + (_UNKNOWN_NOISE_BP / (1 + (pilot.state.noise_freedom / _HALF_KNOWN_FREEDOM) ** 2)) ** 2
    )
    stderr_bp = np.sqrt(variance) * np.exp(0.01 * quoting.compounding_years * spline.zero_pct)
    at_nodes = np.interp(curve.years, years, stderr_bp)
    return ZeroCurve(curve.years, curve.zero_pct, curve.forward_pct, at_nodes)


def dated(curve: ZeroCurve, settlement_years: float, longest_years: float) -> ZeroCurve:
    """A curve that starts at settlement, counted from its date instead and cut after its bonds.

    Until settlement the forward rate is flat.
    """
    last = curve.years.searchsorted(max(longest_years, STANDARD_YEARS[-1]))
    own = curve.years[: last + 1] + settlement_years
    own = own[np.abs(own[:, None] - STANDARD_YEARS).min(axis=1) > 1e-4]
    years = np.sort(np.concatenate([own, STANDARD_YEARS]))
    later = np.maximum(years - settlement_years, 0)
    growth_pct = curve.zero(later) * later + curve.forward_pct[0] * (years - later)
    zero_pct = np.append(curve.forward_pct[0], growth_pct[1:] / years[1:])
    return ZeroCurve(years, zero_pct, curve.forward(later), curve.stderr(later))


def _scatter(pilot: SplineFit) -> Floats:
    """At each knot, the nearby bonds' squared misses over what the spline expects of them."""
    squares = np.minimum((pilot.left_out_pct / pilot.left_out_stderr_pct) ** 2, _WIDEST_MISS**2)
    mean_square = basis.local_mean_square(_NEAR, pilot.maturity_years, squares)
    return np.interp(basis.KNOTS, basis.CENTRES, mean_square)
