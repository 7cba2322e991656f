"""Straight lines between the zero rates, flat beyond the ends (Hagan and West 2006, section 3).

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "linear")(3), 3)
3.3
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve


def linear(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return FittedCurve(lambda years: np.interp(years, knots, rates_pct), jumps=knots, cubic=True)
