"""Level, slope and curvature as the alerts define them, read off a filter's curve.

A state's own factors are no use for this: quite different ones draw almost the same curve.
"""

import math
from collections.abc import Sequence

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.breaks.moves import ANCHOR_YEARS, SERIES, WEIGHTS
from curvestream.models.filter_day import CurveFactors
from curvestream.models.filters import ekf, moments
from curvestream.models.jit import kernel

# From zero rates in percent to the level in percent, and the slope and the curvature in bp.
_WEIGHTS = np.array(
    [
        WEIGHTS[SERIES.index(name)] * unit
        for name, unit in (("level", 1), ("slope", 100), ("curvature", 100))
    ]
)
# Each factor needs a quote at most this short, and one at least this long.
_SHORTEST_YEARS, _LONGEST_YEARS = (2.05, 2.05, 1.1), (6.9, 6.9, 9.0)
_MISS_RATE = 0.15


def factors_of(zero_pct: Floats, shortest_years: float, longest_years: float) -> list[float]:
    """Of the zero rates at `ANCHOR_YEARS`. NaN for a factor that the quotes do not reach."""
    needs = zip((_WEIGHTS @ zero_pct).tolist(), _SHORTEST_YEARS, _LONGEST_YEARS, strict=True)
    return [
        value if shortest_years <= short and longest_years >= long else math.nan
        for value, short, long in needs
    ]


def held_to(
    read: CurveFactors, quoted: Sequence[float], misses: Sequence[float]
) -> tuple[CurveFactors, tuple[float, ...]]:
    """A filter's factors, with errors that also hold its family's misfit to the `quoted` ones.

    `misses` are the running mean squares of that misfit, and are returned with today's added.
    """
    values, errors, after = list[float | None](), list[float | None](), list[float]()
    for value, error, own, miss in zip(read[:3], read[3:], quoted, misses, strict=True):
        if value is None or error is None or math.isnan(own):
            values, errors, after = [*values, None], [*errors, None], [*after, miss]
            continue
        square = (value - own) ** 2
        after.append(miss + _MISS_RATE * (square - miss) if miss else square)
        values.append(value)
        errors.append(max(error, math.sqrt(after[-1])))
    return CurveFactors(*values, *errors), tuple(after)


def curve_factors(state: Floats, cov: Floats) -> CurveFactors:
    """The standard errors are the delta method's. A factor that the family lacks must be zero."""
    return CurveFactors(*_read(state, cov, ANCHOR_YEARS, _WEIGHTS).tolist())


@kernel
def _read(a: Floats, P: Floats, years: Floats, weights: Floats) -> Floats:
    m = len(years)
    L, G, curve, read = np.empty((6, 6)), np.empty((m, 6)), np.empty(m), np.zeros(6)
    moments.cholesky(P, L)
    ekf.linearise(a, L, years, m, curve, G, np.zeros((3, 2 * m + 8)))
    for series in range(3):
        for i in range(m):
            read[series] += weights[series, i] * curve[i]
        for shock in range(6):
            response = 0.0
            for i in range(m):
                response += weights[series, i] * G[i, shock]
            read[3 + series] = math.hypot(read[3 + series], response)
    return read
