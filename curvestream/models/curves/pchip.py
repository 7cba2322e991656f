"""Fritsch and Butland's (1984) cubic through the zero rates, which never overshoots them.

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "pchip")(3), 3)
3.333
"""

from scipy.interpolate import PchipInterpolator

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve, levelling_off


def pchip(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return FittedCurve(levelling_off(PchipInterpolator(knots, rates_pct), knots))
