"""Fritsch and Butland's cubic through the zero rates, which never overshoots them."""

from scipy.interpolate import PchipInterpolator

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve, levelling_off


def pchip(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return FittedCurve(levelling_off(PchipInterpolator(knots, rates_pct), knots))
