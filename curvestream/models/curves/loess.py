"""Cleveland's local quadratic regression: tricube weights and a `span` of 0.2 (Stivali 2023).

As in R, the regression is run at chosen points, here the quoted maturities, and a cubic joins the
values and slopes that it gives there. That keeps forward rates continuous.

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "loess")(3), 3)
3.35
"""

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve, levelling_off

_SPAN = 0.2
_FEWEST = 5  # the furthest, or two that tie for it, get no weight, and a parabola needs three


def loess(knots: Floats, rates_pct: Floats) -> FittedCurve:
    count = min(max(int(_SPAN * len(knots)), _FEWEST), len(knots))
    offset = knots - knots[:, None]
    radius = np.sort(np.abs(offset), axis=1)[:, count - 1] * 1.001
    u = (offset / radius[:, None]).clip(-1, 1)
    roots = (1 - np.abs(u) ** 3) ** 1.5
    Q, R = np.linalg.qr(roots[:, :, None] * u[:, :, None] ** np.arange(3))
    local = np.linalg.solve(R, Q.mT @ (roots * rates_pct)[:, :, None])[:, :, 0]
    spline = CubicHermiteSpline(knots, local[:, 0], local[:, 1] / radius)
    return FittedCurve(levelling_off(spline, knots), {"span": count / len(knots)})
