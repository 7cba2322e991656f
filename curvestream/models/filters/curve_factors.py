"""Level, slope and curvature as the alerts define them, read off a filter's curve.

A state's own factors are no use for this: quite different ones draw almost the same curve.
"""

import math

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
