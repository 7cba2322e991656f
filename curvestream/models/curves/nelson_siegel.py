"""Nelson-Siegel, Bliss, Svensson and the five-factor model (Stivali 2023, 2.18 to 2.21).

A curve is the level `beta0` plus slopes and humps, `beta1` onwards, that fade with maturity at the
rates `lambda1` and `lambda2` per year.

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "nelson-siegel")(3), 3)
3.339
"""

from functools import partial

import numpy as np

from curvestream.arrays import Floats
from curvestream.models import factor_families as families
from curvestream.models.curves.fitted_curve import FittedCurve
from curvestream.models.factor_fit import fit_factors

# Keeps factors finite where loadings coincide: a factor of 100% costs as much as 0.1 bp of misfit.
_RIDGE = 1e-10
_LEAST_REACH_PCT = 1.5


def _fitted(
    family: families.FactorFamily, knots: Floats, rates_pct: Floats, decay: float | None = None
) -> FittedCurve:
    """The formula, limited where it strays far from the nearest end of the quotes.

    The best fit can have huge factors that cancel only where there are quotes.
    """
    # Outside this range the quotes cannot tell one loading from another.
    decays = (decay, decay) if decay else (0.5 / max(knots[-1], 0.1), 3 / max(knots[0], 0.05))
    fit = fit_factors(knots, rates_pct, family, decays, ridge=_RIDGE)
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


nelson_siegel_fixed = partial(_fitted, families.NELSON_SIEGEL, decay=families.DIEBOLD_LI_DECAY)
nelson_siegel = partial(_fitted, families.NELSON_SIEGEL)
bliss = partial(_fitted, families.BLISS)
svensson = partial(_fitted, families.SVENSSON)
five_factor = partial(_fitted, families.CHRISTENSEN)
