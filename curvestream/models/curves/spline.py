"""The interpolator under `tracked`: a cubic spline in the root of maturity that does not oscillate.

Slopes are the spline's own wherever the quotes are smooth, and are limited beside a spike or a
step, after Hyman (1983). Rates and forward rates are continuous. Beyond either end the slope dies
away, so that the rate levels off.
"""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.jit import inline_kernel, kernel

# Added under the root, so that the slope at maturity 0 is finite.
_SHIFT_YEARS = 0.1
# Allowed beyond any limit: worth about 1 bp, and it spares the inflections of smooth curves.
_FREE_SLOPE = 0.04
# The slope fades over a year before the first knot, and over half its maturity after the last.
_SHORT_FADE_YEARS, _LONG_FADE_SHARE = 1.0, 0.5
# Curves that end by 10 years go on as they were. By 20, convexity turns them over, and the last
# slope says nothing: it fades within months. Against the 30Y withheld from Treasuries.
_SLOPED_YEARS, _TURNED_YEARS, _QUICK_FADE_YEARS = 10.0, 20.0, 0.3
# It fades sooner where it would move the rate by more than this (at the short end, times √years).
_FURTHEST_PCT = 1.0
# At an end, the forward rate lies no further than this from the zero rate.
_WIDEST_END_SPREAD_PCT = 20.0


@inline_kernel
def root(years: float) -> float:
    return math.sqrt(years + _SHIFT_YEARS)


@inline_kernel
def _end_slope(slope: float, years: float) -> float:
    most = _WIDEST_END_SPREAD_PCT * 2 * root(years) / (years + 1e-9)
    return min(max(slope, -most), most)


@inline_kernel
def fade_years(slope: float, end: float, short: bool) -> float:
    """The way from the end knot, negative at the short end, over which its slope falls to 1/e."""
    if short:
        excess = max(abs(slope) * math.sqrt(end) / _FURTHEST_PCT - 1, 0.0)
        return -1 / (1 / _SHORT_FADE_YEARS + excess / (end + 1e-9))
    reach = max(_kept_share(end) * end, min(_LONG_FADE_SHARE * end + 1e-9, _QUICK_FADE_YEARS))
    return min(reach, _FURTHEST_PCT / (abs(slope) + 1e-12))


@inline_kernel
def _kept_share(end: float) -> float:
    """How much of the way from the last rate to the last forward rate the curve still goes."""
    sloped = (_TURNED_YEARS - end) / (_TURNED_YEARS - _SLOPED_YEARS)
    return _LONG_FADE_SHARE * min(max(sloped, 0.0), 1.0)


@inline_kernel
def settled_years(end: float) -> float:
    """The maturity at which the forward rate of `level_off` has become flat."""
    return end + 3 * fade_years(0.0, end, False)


@kernel
def level_off(years: Floats, zero: Floats, forward: Floats, end: float, par: bool) -> None:
    """Redraw the nodes beyond the last knot, `end`, so that the *quoted* rate levels off.

    A flat zero rate is not a flat par yield: that takes a forward rate equal to the par yield.
    The forward rate gets there along a parabola, which a `ZeroCurve` holds exactly.
    """
    last, annuity = 0, 0.0
    while years[last] < end - 1e-6:
        before, after = zero[last] * years[last] / 100, zero[last + 1] * years[last + 1] / 100
        width = years[last + 1] - years[last]
        middle = (before + after) / 2 + width * (forward[last] - forward[last + 1]) / 800
        annuity += width * (math.exp(-before) + 4 * math.exp(-middle) + math.exp(-after)) / 6
        last += 1
    growth, flat = zero[last] * years[last], zero[last]
    if par and 0 < annuity < math.inf:
        flat = -100 * math.expm1(-growth / 100) / annuity
    flat += min(max(_kept_share(end) * (forward[last] - flat), -_FURTHEST_PCT), _FURTHEST_PCT)
    flat = min(max(flat, -100.0), 2000.0)
    excess, span = forward[last] - flat, settled_years(end) - end
    for j in range(last + 1, len(years)):
        way = years[j] - years[last]
        left = max(1 - way / span, 0.0)
        forward[j] = flat + excess * left**2
        zero[j] = (growth + flat * way + excess * span * (1 - left**3) / 3) / years[j]


@kernel
def spline_slopes(knots: Floats, rates: Floats) -> Floats:
    """The slope at each knot, against `root` of maturity."""
    n = len(knots)
    slopes, width, chord, upper = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n - 1):
        width[i] = root(knots[i + 1]) - root(knots[i])
        chord[i] = (rates[i + 1] - rates[i]) / width[i]
    if n < 3:
        slopes[0] = slopes[-1] = _end_slope(chord[0], knots[-1]) if n == 2 else 0.0
        return slopes

    # Thomas's algorithm. The first piece is a parabola; the last ends with no curvature.
    upper[0], slopes[0] = 1.0, 2 * chord[0]
    for i in range(1, n - 1):
        pivot = 2 * (width[i - 1] + width[i]) - width[i] * upper[i - 1]
        right = 3 * (width[i] * chord[i - 1] + width[i - 1] * chord[i])
        upper[i], slopes[i] = width[i - 1] / pivot, (right - width[i] * slopes[i - 1]) / pivot
    slopes[-1] = (3 * chord[n - 2] - slopes[n - 2]) / (2 - upper[n - 2])
    for i in range(n - 2, -1, -1):
        slopes[i] -= upper[i] * slopes[i + 1]

    for i in range(1, n - 1):
        # A smooth hump may peak between knots: the flatter chord bends the same way at both ends.
        side = -1 if abs(chord[i - 1]) < abs(chord[i]) else 1
        j = min(max(i + side if 0 < i + side < n - 1 else i - side, 1), n - 2)
        bend, other = chord[i] - chord[i - 1], chord[j] - chord[j - 1]
        room = min(abs(bend), abs(other)) if other * bend > 0 else 0.0
        room *= min(width[i - 1] / width[i], width[i] / width[i - 1])
        lesser, greater = min(chord[i - 1], chord[i]), max(chord[i - 1], chord[i])
        limit = 3 * min(abs(lesser), abs(greater)) + room
        low = max(lesser - abs(lesser) / 2, -limit) - _FREE_SLOPE
        high = min(greater + abs(greater) / 2, limit) + _FREE_SLOPE
        slopes[i] = min(max(slopes[i], low), high)
    slopes[0] = _end_slope(2 * chord[0] - slopes[1], knots[0])
    slopes[-1] = _end_slope(1.5 * chord[n - 2] - slopes[n - 2] / 2, knots[-1])
    return slopes


def spline_at(knots: Floats, rates: Floats, years: Floats) -> tuple[Floats, Floats]:
    """The rate and the forward rate at `years`; quickest when they rise."""
    rate, forward = np.empty(len(years)), np.empty(len(years))
    draw_spline(knots, rates, years, rate, forward)
    return rate, forward


@kernel
def draw_spline(knots: Floats, rates: Floats, years: Floats, rate: Floats, forward: Floats) -> None:
    """`spline_at`, into arrays that are given."""
    slopes = spline_slopes(knots, rates)
    i = 0
    for j in range(len(years)):
        t = years[j]
        if knots[0] < t < knots[-1]:
            i = i if knots[i] <= t else 0
            while knots[i + 1] < t:
                i += 1
            width, x = root(knots[i + 1]) - root(knots[i]), root(t) - root(knots[i])
            chord = (rates[i + 1] - rates[i]) / width
            square = (3 * chord - 2 * slopes[i] - slopes[i + 1]) / width
            cube = (slopes[i] + slopes[i + 1] - 2 * chord) / (width * width)
            rate[j] = rates[i] + x * (slopes[i] + x * (square + x * cube))
            slope = (slopes[i] + x * (2 * square + 3 * x * cube)) / (2 * root(t))
        else:
            end = 0 if t <= knots[0] else len(knots) - 1
            slope = slopes[end] / (2 * root(knots[end]))
            reach = fade_years(slope, knots[end], t <= knots[0])
            fade = math.exp((knots[end] - t) / reach)
            rate[j] = rates[end] + slope * reach * (1 - fade)
            slope *= fade
        forward[j] = rate[j] + t * slope
