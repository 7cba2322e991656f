"""What `tracked` is on a single day: its spline through the quotes."""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve
from curvestream.models.curves.spline import spline_at


def root_spline(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return FittedCurve(lambda years: spline_at(knots, rates_pct, np.array(years, float))[0])
