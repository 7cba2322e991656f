"""A constant forward rate between quotes, and the last beyond: Hagan and West's (2006) raw method.

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "flat-forward")(3), 3)
3.367
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve


def flat_forward(knots: Floats, rates_pct: Floats) -> FittedCurve:
    ends, growth, forwards = period_forwards(knots, rates_pct)

    def zero(years: Floats) -> Floats:
        i = ends[1:-1].searchsorted(years, "right")
        grown = growth[i] + forwards[i] * (years - ends[i])
        at_once = np.full(len(years), rates_pct[0])
        return np.asarray(np.divide(grown, years, out=at_once, where=years > 0))

    return FittedCurve(zero, jumps=knots[:-1], cubic=True)


def period_forwards(knots: Floats, rates_pct: Floats) -> tuple[Floats, Floats, Floats]:
    """The periods' ends from 0 on, rate times maturity there, and each period's forward rate."""
    ends, growth = knots, knots * rates_pct
    if knots[0] > 0:
        ends, growth = np.concatenate([[0.0], ends]), np.concatenate([[0.0], growth])
    return ends, growth, (growth[1:] - growth[:-1]) / (ends[1:] - ends[:-1])
