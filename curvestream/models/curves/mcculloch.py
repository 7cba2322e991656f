"""McCulloch's regression spline: natural, with √n inner `knots` at quantiles (Stivali 2023, 2.2.1).

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "mcculloch")(3), 3)
3.346
"""

import numpy as np
from scipy.interpolate import CubicSpline

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve, levelling_off


def mcculloch(knots: Floats, rates_pct: Floats) -> FittedCurve:
    count = min(round(len(knots) ** 0.5) + 2, len(knots))
    joints = np.interp(np.linspace(0, len(knots) - 1, count), np.arange(len(knots)), knots)
    basis = CubicSpline(joints, np.eye(count), bc_type="natural")
    weights = np.linalg.lstsq(basis(knots), rates_pct)[0]
    return FittedCurve(levelling_off(lambda years: basis(years) @ weights, knots), {"knots": count})
