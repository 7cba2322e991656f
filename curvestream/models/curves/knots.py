"""Quotes as knots: maturities that rise strictly and are not nearly equal."""

import numpy as np

from curvestream.arrays import Floats, Ints
from curvestream.models.jit import inline_kernel, kernel

# Maturities within 0.5% or nine hours are one. Any closer, and a basis point between two quotes
# would be two whole points in the forward rate. Quarterly tenors stay apart up to 50 years.
_SAME_SHARE, _SAME_YEARS = 0.005, 0.001


@inline_kernel
def same_maturity(shorter: float, longer: float) -> bool:
    return abs(longer - shorter) < _SAME_YEARS or abs(longer - shorter) < _SAME_SHARE * shorter


@kernel
def merge_ties(years: Floats, rates: Floats) -> tuple[Floats, Floats, Ints]:
    """Average sorted quotes of nearly equal maturity. Also gives each knot's first quote."""
    knots, values = np.empty(len(years)), np.empty(len(years))
    firsts = np.empty(len(years), np.int64)
    count = members = 0
    for i in range(len(years)):
        if count and same_maturity(knots[count - 1], years[i]):
            members += 1
            knots[count - 1] += (years[i] - knots[count - 1]) / members
            values[count - 1] += (rates[i] - values[count - 1]) / members
        else:
            knots[count], values[count], firsts[count] = years[i], rates[i], i
            count, members = count + 1, 1
    return knots[:count], values[:count], firsts[:count]
