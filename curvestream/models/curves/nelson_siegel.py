"""Nelson-Siegel, Bliss, Svensson and the five-factor model (Stivali, 2.18 to 2.21).

`beta0` is the level, and the other factors follow in the paper's order. Decays are rates per year.
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves import factor_fit
from curvestream.models.curves.factor_fit import FactorFit, fit_factors
from curvestream.models.curves.fitted_curve import FittedCurve

_DIEBOLD_LI_DECAY = 0.0609 * 12
_LEAST_REACH_PCT = 1.5


def nelson_siegel_fixed(knots: Floats, rates_pct: Floats) -> FittedCurve:
    decay = _DIEBOLD_LI_DECAY, _DIEBOLD_LI_DECAY
    return _shape(fit_factors(knots, rates_pct, factor_fit.NELSON_SIEGEL, decay), knots)


def nelson_siegel(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return _shape(fit_factors(knots, rates_pct, factor_fit.NELSON_SIEGEL), knots)


def bliss(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return _shape(fit_factors(knots, rates_pct, factor_fit.BLISS), knots)


def svensson(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return _shape(fit_factors(knots, rates_pct, factor_fit.SVENSSON), knots)


def five_factor(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return _shape(fit_factors(knots, rates_pct, factor_fit.FIVE_FACTOR), knots)


def _shape(fit: FactorFit, knots: Floats) -> FittedCurve:
    """The formula, reined in where it strays far from the nearest end of the quotes.

    The best fit can have huge factors that cancel only where there are quotes.
    """
    fitted = fit.rate(knots)
    reach = max(float(np.ptp(fitted)), _LEAST_REACH_PCT)

    def zero(years: Floats) -> Floats:
        rates = fit.rate(years)
        stray = rates - np.where(years < knots[0], fitted[0], fitted[-1])
        excess = np.maximum(np.abs(stray) - reach, 0) * ((years < knots[0]) | (years > knots[-1]))
        return np.asarray(
            rates - np.sign(stray) * (excess - reach / 2 * np.tanh(2 * excess / reach))
        )

    params = {f"beta{i}": factor for i, factor in enumerate(fit.factors_pct)}
    params |= {f"lambda{i + 1}": decay for i, decay in enumerate(fit.decays)}
    return FittedCurve(zero, params)
