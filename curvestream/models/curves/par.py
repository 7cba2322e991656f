"""Kernels that turn par rates into zero rates and back. `period` is that of the coupons."""

import math

import numpy as np

from curvestream.arrays import Floats, Ints
from curvestream.models.jit import inline_kernel, kernel

# Some par rates fit no positive discount factors. Forward rates stop at these.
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
def swap_zeros(
    knots: Floats, par_pct: Floats, first: Ints, years: Floats, places: Ints, accrual: Floats
) -> Floats:
    """Bootstrap swaps with a flat forward between knots, on their own periods.

    Swap i has the periods from `first[i]` on, and `places` says where in the rising `years` each
    starts, ends and is paid. Only a payment that lags past its knot is not exact: it is discounted
    at the forward rate before the knot.
    """
    zeros, grown = np.empty(len(knots)), np.zeros(len(years))
    start = growth = 0.0
    known = 0  # the first of `years` past `start`
    for i in range(len(knots)):
        rate, stop = par_pct[i] / 100, first[i + 1] if i + 1 < len(knots) else len(accrual)
        low, high, settled, open_from = _LOWEST_FORWARD, _HIGHEST_FORWARD, 0.0, first[i]
        forward = math.log1p(max(rate, -0.2))
        for _ in range(60):  # Newton's method, kept within a bracket
            value, slope = settled, 0.0
            for j in range(known, places[2, stop - 1] + 1):
                grown[j] = growth + forward * (years[j] - start)
            for period in range(open_from, stop):
                s, e, p = places[0, period], places[1, period], places[2, period]
                floating = math.exp(grown[e] - grown[s] - grown[p])
                fixed = (1 + rate * accrual[period]) * math.exp(-grown[p])
                value += floating - fixed
                slope += floating * (max(years[e], start) - max(years[s], start))
                slope -= (floating - fixed) * max(years[p] - start, 0.0)
                if p < known:
                    settled, open_from = value, period + 1
            if abs(value) < 1e-14:
                break
            low, high = (low, forward) if value > 0 else (forward, high)
            forward -= value / slope
            if not low < forward < high:
                forward = (low + high) / 2
        start, growth = knots[i], growth + forward * (knots[i] - start)
        zeros[i] = 100 * growth / start
        while known < len(years) and years[known] <= start:
            grown[known] = growth + forward * (years[known] - start)
            known += 1
    return zeros


def first_unpriceable(knots: Floats, zero_pct: Floats) -> int | None:
    """The first knot at which a bootstrap above ran into a limit of the forward rate."""
    growth, width = np.diff(knots * zero_pct / 100, prepend=0), np.diff(knots, prepend=0)
    inside = (growth > (_LOWEST_FORWARD + 1e-6) * width) & (
        growth < (_HIGHEST_FORWARD - 1e-6) * width
    )
    stuck = np.flatnonzero(~inside & (width > 0))
    return int(stuck[0]) if len(stuck) else None


@inline_kernel
def _growth(nodes: Floats, zero: Floats, forward: Floats, i: int, t: float) -> float:
    """Minus the log discount of a `ZeroCurve` at `t`, on the cubic that starts at node `i`."""
    width, x = nodes[i + 1] - nodes[i], t - nodes[i]
    chord = (zero[i + 1] * nodes[i + 1] - zero[i] * nodes[i]) / width
    square = (3 * chord - 2 * forward[i] - forward[i + 1]) / width
    cube = (forward[i] + forward[i + 1] - 2 * chord) / (width * width)
    return float(zero[i] * nodes[i] + x * (forward[i] + x * (square + x * cube))) / 100


@kernel
def swap_rates(
    nodes: Floats,
    zero: Floats,
    forward: Floats,
    first: Ints,
    years: Floats,
    places: Ints,
    accrual: Floats,
) -> Floats:
    """The par rates of swaps, given as for `swap_zeros`, on the `ZeroCurve` with these nodes."""
    discount, par, i = np.empty(len(years)), np.empty(len(first)), 0
    for j, t in enumerate(years):
        while i < len(nodes) - 2 and nodes[i + 1] < t:
            i += 1
        beyond = forward[-1] * max(t - nodes[-1], 0.0) / 100
        growth = _growth(nodes, zero, forward, i, min(t, nodes[-1])) + beyond
        discount[j] = max(math.exp(-growth), 1e-300)
    for i in range(len(first)):
        floating = annuity = 0.0
        for period in range(first[i], first[i + 1] if i + 1 < len(first) else len(accrual)):
            s, e, p = places[0, period], places[1, period], places[2, period]
            floating += discount[p] / discount[e] * (discount[s] - discount[e])
            annuity += discount[p] * accrual[period]
        par[i] = 100 * floating / annuity
    return par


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
            growth = _growth(nodes, zero, forward, i, t)
            annuity += min(t, period) * math.exp(-growth)
            interest = interest if coupon else -100 * math.expm1(-growth)
        par[j] = interest / annuity if years[j] > 0 else forward[0]
    return par
