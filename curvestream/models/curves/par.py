"""Kernels that turn par yields into zero rates and back. `period` is that of the coupons."""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.jit import kernel

# Some par curves have no positive discount factors. Forward rates stop at these, and such a day's
# fit error shows that it was not repriced.
_LOWEST_FORWARD, _HIGHEST_FORWARD = -0.5, 12.0


@kernel
def flat_forward_zeros(knots: Floats, par_pct: Floats, period: float) -> Floats:
    """Bootstrap with a flat forward between knots, and coupons spread evenly between them.

    That is exact when the knots are coupon dates or within the first period, and near otherwise.
    """
    zeros = np.empty(len(knots))
    start = growth = annuity = forward = 0.0
    for i in range(len(knots)):
        t, coupon, before = knots[i], par_pct[i] / 100, math.exp(-growth)
        width = t - start
        if t <= period:
            zeros[i] = 100 * math.log1p(coupon * t) / t if t > 0 else par_pct[i]
            start, growth, annuity = t, zeros[i] * t / 100, t / (1 + coupon * t)
            continue
        low, high, added = _LOWEST_FORWARD, _HIGHEST_FORWARD, 0.0
        forward = math.log1p(max(coupon * period, -0.2)) / period
        for _ in range(60):  # Newton's method, kept within a bracket
            f = forward if abs(forward) > 1e-12 else 1e-12
            after = before * math.exp(-f * width)
            added = -before * math.expm1(-f * width) * period / math.expm1(f * period)
            excess = coupon * (annuity + added) + after - 1
            if abs(excess) < 1e-13:
                break
            low, high = (forward, high) if excess > 0 else (low, forward)
            lean = 1 / (f * width) - 1 / math.expm1(f * width) if abs(f * width) > 1e-4 else 0.5
            forward += excess / (width * after + coupon * added * (lean * width + period / 2))
            if not low < forward < high:
                forward = (low + high) / 2
        start, growth, annuity = t, growth + forward * width, annuity + added
        zeros[i] = 100 * growth / t
    return zeros


@kernel
def par_yields(
    nodes: Floats, zero: Floats, forward: Floats, years: Floats, period: float
) -> Floats:
    """The par yields of the `ZeroCurve` with these nodes."""
    par = np.empty(len(years))
    for j in range(len(years)):
        i, annuity, interest = len(nodes) - 2, 0.0, 0.0
        for coupon in range(math.ceil(years[j] / period)):
            t = years[j] - coupon * period
            while nodes[i] > t:
                i -= 1
            width, x = nodes[i + 1] - nodes[i], t - nodes[i]
            chord = (zero[i + 1] * nodes[i + 1] - zero[i] * nodes[i]) / width
            square = (3 * chord - 2 * forward[i] - forward[i + 1]) / width
            cube = (forward[i] + forward[i + 1] - 2 * chord) / (width * width)
            growth = (zero[i] * nodes[i] + x * (forward[i] + x * (square + x * cube))) / 100
            annuity += min(t, period) * math.exp(-growth)
            interest = interest if coupon else -100 * math.expm1(-growth)
        par[j] = interest / annuity if years[j] > 0 else forward[0]
    return par
