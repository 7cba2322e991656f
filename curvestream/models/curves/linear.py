"""Straight lines between the zero rates, and flat rates beyond the ends."""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve


def linear(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return FittedCurve(lambda years: np.interp(years, knots, rates_pct), jumps=knots)
