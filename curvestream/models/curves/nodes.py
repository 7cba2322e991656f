"""Where a stored curve has its nodes, and its error band there."""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves.spline import root, settled_years
from curvestream.models.jit import kernel

# Between knots the error has two parts: a share of a straight line's error at the nearby curvature,
# and a Brownian bridge whose variance grows with how much that curvature varies.
# Tuned, like the next, for a 95% band to hold about 95% of the tenors left out of real curves.
_BEND_SHARE, _LEAST_BEND_PCT, _BRIDGE_SHARE = 0.6, 0.1, 1.1
# Beyond the ends, for each unit of log maturity; three times that when no shape is known. To that
# comes a share of the slope between the two knots at that end, which may or may not go on.
_DRIFT_PCT, _TREND_SHARE = 0.35, 0.5
# The same after the last knot, against the 30Y withheld from Treasuries and the Fed's zero curve.
_LONG_DRIFT_PCT, _LONG_TREND_SHARE = 0.5, 0.8


@kernel
def node_years(knots: Floats, standard: Floats) -> Floats:
    """The standard maturities, the knots, and the middle of each gap, where the band is widest."""
    wanted = np.empty(2 * len(knots) + 1)
    count = 0
    for i in range(len(knots)):
        gap = knots[i] - knots[i - 1] if i else 0.0
        middle = knots[i] - gap / 2
        needed = gap > 0.05 * knots[i]
        for t in standard:
            needed = needed and abs(t - middle) > gap / 4
        if needed:
            wanted[count], count = middle, count + 1
        wanted[count], count = knots[i], count + 1
    if knots[-1] > 1e-3:
        wanted[count], count = settled_years(knots[-1]), count + 1

    nodes = np.empty(count + len(standard))
    i = j = size = 0
    while i < count or j < len(standard):
        if i == count or (j < len(standard) and standard[j] < wanted[i] + 1e-6):
            i += i < count and standard[j] > wanted[i] - 1e-6
            nodes[size], j = standard[j], j + 1
        else:
            nodes[size], i = wanted[i], i + 1
        size += 1
    return nodes[:size].copy()


@kernel
def band_bp(knots: Floats, rates: Floats, stderr_pct: Floats, years: Floats) -> Floats:
    """The standard error at rising `years`: the knots' own, and that of the way from them."""
    n = len(knots)
    bends, uneven = np.empty(n), np.empty(n)
    for i in range(1, n - 1):
        left, here, right = root(knots[i - 1]), root(knots[i]), root(knots[i + 1])
        before = (rates[i] - rates[i - 1]) / (here - left)
        bends[i] = ((rates[i + 1] - rates[i]) / (right - here) - before) / (right - left)
        if i > 1:
            uneven[i] = abs(bends[i] - bends[i - 1]) * (here - left) * math.sqrt(here - left)
    band = np.empty(len(years))
    i = 0
    for j in range(len(years)):
        t = years[j]
        if knots[0] < t < knots[-1]:
            while knots[i + 1] < t:
                i += 1
            squares, count = 0.0, 0
            for k in range(max(i - 1, 1), min(i + 3, n - 1)):
                squares, count = squares + bends[k] ** 2, count + 1
            bend = math.sqrt(_LEAST_BEND_PCT**2 + (squares / count if count else _DRIFT_PCT**2))
            past, ahead = root(t) - root(knots[i]), root(knots[i + 1]) - root(t)
            own = (ahead * stderr_pct[i] + past * stderr_pct[i + 1]) / (past + ahead)
            rough, first, stop = 0.0, max(i - 2, 2), min(i + 5, n - 1)
            for k in range(first, stop):
                rough += _BRIDGE_SHARE * uneven[k] / (stop - first)
            bridge = rough * math.sqrt(past * ahead / (past + ahead))
            away = math.hypot(_BEND_SHARE * bend * past * ahead, bridge)
        else:
            end, inner = (0, min(1, n - 1)) if t <= knots[0] else (n - 1, max(n - 2, 0))
            span = 2 * abs(math.log(root(knots[end]) / root(knots[inner])))
            trend = abs(rates[end] - rates[inner]) / max(span, 0.2) if n > 1 else 3 * _DRIFT_PCT
            own = stderr_pct[end]
            drift = math.hypot(_DRIFT_PCT, _TREND_SHARE * trend)
            if end:
                drift = math.hypot(_LONG_DRIFT_PCT, _LONG_TREND_SHARE * trend)
            away = drift * 2 * abs(math.log(root(t) / root(knots[end])))
        band[j] = 100 * math.hypot(own, away)
    return band


@kernel
def keep_priceable(zero_pct: Floats, forward_pct: Floats) -> None:
    """Bound a curve through absurd quotes, so that its discount factors stay finite."""
    for i in range(len(zero_pct)):
        zero_pct[i] = min(max(zero_pct[i], -100.0), 2000.0)
        forward_pct[i] = min(max(forward_pct[i], zero_pct[i] - 500), zero_pct[i] + 500)
    forward_pct[-1] = max(forward_pct[-1], -100.0)
