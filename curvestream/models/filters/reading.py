"""A filter's curve and its band, from the stored state and with nothing but numpy."""

import numpy as np
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters.families import forward_pct, jacobian, zero_pct
from curvestream.models.quoting import Quoting
from curvestream.models.zero_curve import STANDARD_YEARS, ZeroCurve

# Nodes a fifth apart follow any decay's loadings to 0.01 bp for each 1% of a factor.
_YEARS = np.union1d(STANDARD_YEARS, np.geomspace(0.004, 200, 60))
# The family's own error beyond the quotes, for each unit of √years, and more in proportion where
# rates are high. Tuned on the ends left out of US, euro, UK, Japanese and Brazilian curves.
_BEYOND_BP, _HIGH_RATE_PCT = 30.0, 5.0


def filter_curve(day: FilterDay, quoting: Quoting, observed_years: Floats = _YEARS) -> ZeroCurve:
    """The band is the delta method's (Kawakatsu 2020, section 5.3) with a quote's own error.

    That takes the family for the truth, so the band is widened beyond the observed maturities.
    """
    state = np.nan_to_num(day.factors)
    curve, slopes = state_curve(state), jacobian(state, _YEARS)
    stretch = np.exp(np.minimum(curve.zero_pct, 1e4) * quoting.compounding_years / 100)
    if quoting.pays_coupons:
        slopes, stretch = _par_slopes(curve.zero_pct, slopes, quoting.compounding_years), np.ones(1)
    var = np.maximum(((slopes @ day.cov) * slopes).sum(axis=1), 0)
    nearest = np.clip(_YEARS, observed_years[0], observed_years[-1])
    scale = np.maximum(np.abs(curve.zero(nearest)) / _HIGH_RATE_PCT, 1)
    beyond_bp = _BEYOND_BP * scale * (np.sqrt(_YEARS) - np.sqrt(nearest))
    stderr_bp = stretch * np.sqrt(1e4 * var + day.quote_sd_bp**2 + beyond_bp**2)
    return replace(curve, stderr_bp=stderr_bp)


def state_curve(state: Floats) -> ZeroCurve:
    """With no band."""
    zeros, forwards = zero_pct(state, _YEARS), forward_pct(state, _YEARS)
    zeros[0] = forwards[0]
    return ZeroCurve(_YEARS, zeros, forwards, np.zeros(len(_YEARS)))


def _par_slopes(zeros: Floats, slopes: Floats, period: float) -> Floats:
    """The derivatives of the par yield (1 − D) / ∫D, which is near enough to any coupon's."""
    discount = np.exp(np.clip(zeros * _YEARS / -100, -200, 200))
    durations = (_YEARS * discount)[:, None] * slopes
    columns = np.column_stack([discount, durations])
    integrals = (np.diff(_YEARS)[:, None] * (columns[1:] + columns[:-1]) / 2).cumsum(axis=0)
    annuity, par = integrals[:, :1], (1 - discount[1:, None]) / integrals[:, :1]
    compounding = np.exp(np.clip(par * period, -10, 10))
    return np.vstack([slopes[:1], compounding * (durations[1:] + par * integrals[:, 1:]) / annuity])
