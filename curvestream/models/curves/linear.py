"""Straight lines between the zero rates, and flat rates beyond the ends."""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves.shape import Shape


def linear(knots: Floats, rates_pct: Floats) -> Shape:
    return Shape(lambda years: np.interp(years, knots, rates_pct), jumps=knots)
