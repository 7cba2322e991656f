"""Yields at simple interest, which markets quote for bills and for bonds near their end.

Every such rule is one case of

    dirty price = (total + interim · y) / ((1 + first_years · y) · (1 + second_years · y))

`total` is all that is still to be paid, and `interim` sums each earlier coupon times the years for
which it is reinvested. Only a US bill of over six months has `second_years`.
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Floats


class YieldMeasures(NamedTuple):
    yield_pct: Floats
    duration_years: Floats  # modified
    convexity: Floats  # the price's second derivative by the yield, over the price


class SimpleInterest(Struct, frozen=True, eq=False):
    """An entry for each bond. The others mean nothing where `applies` is false."""

    applies: Bools
    total: Floats
    interim: Floats
    first_years: Floats
    second_years: Floats

    def measures(self, dirty_price: Floats) -> YieldMeasures:
        s, t = self.first_years, self.second_years
        square, linear = dirty_price * s * t, dirty_price * (s + t) - self.interim
        gain = self.total - dirty_price
        with np.errstate(all="ignore"):  # an absurd price has no such yield
            y = 2 * gain / (linear + np.sqrt(linear**2 + 4 * square * gain))
            u, v = s / (1 + s * y), t / (1 + t * y)
            w = self.interim / (self.total + self.interim * y)
            duration = u + v - w
            return YieldMeasures(100 * y, duration, duration**2 + u**2 + v**2 - w**2)
