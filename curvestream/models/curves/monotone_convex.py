"""Hagan and West's monotone convex forward curve (Applied Mathematical Finance, 2006).

In each period the forward rate is the period's own plus a correction g that averages to zero. g
is a parabola where that is monotone, and else two parabolas that meet, level, at a point η. Forward
rates are kept positive only if those of all periods are. The last forward rate goes on.

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "monotone-convex")(3), 3)
3.367
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve
from curvestream.models.curves.flat_forward import period_forwards


def monotone_convex(knots: Floats, rates_pct: Floats) -> FittedCurve:
    ends, growth, discrete = period_forwards(knots, rates_pct)
    width = np.diff(ends)
    f = _knot_forwards(width, discrete, rates_pct[0] if knots[0] == 0 else None)
    g0, g1 = f[:-1] - discrete, f[1:] - discrete

    plain = (2 * g0 + g1) * (g0 + 2 * g1) <= 0
    with np.errstate(divide="ignore", invalid="ignore"):
        regions = [plain, g0 * g1 >= 0, np.abs(g1) > np.abs(g0)]
        eta = np.select(
            regions, [0.5, g1 / (g0 + g1), (g1 + 2 * g0) / (g1 - g0)], 3 * g1 / (g1 - g0)
        )
    # At 0 or 1 the forward rate would jump. The level A at η then follows from the zero average.
    eta = eta.clip(1e-3, 1 - 1e-3)
    A = -(eta * g0 + (1 - eta) * g1) / 2

    def zero(years: Floats) -> Floats:
        i = (ends.searchsorted(years, "right") - 1).clip(0, len(width) - 1)
        x = np.minimum((years - ends[i]) / width[i], 1)
        before, after = np.maximum(1 - x / eta[i], 0), np.maximum(x - eta[i], 0) / (1 - eta[i])
        pair = (g0 - A)[i] * eta[i] * (1 - before**3) + (g1 - A)[i] * (1 - eta[i]) * after**3
        G = np.where(plain[i], x * (1 - x) * (g0[i] * (1 - x) - g1[i] * x), A[i] * x + pair / 3)
        grown = growth[i] + width[i] * (discrete[i] * x + G)
        grown += f[-1] * np.maximum(years - ends[-1], 0)
        return np.asarray(np.divide(grown, years, out=np.full(len(years), f[0]), where=years > 0))

    return FittedCurve(zero)


def _knot_forwards(width: Floats, discrete: Floats, at_zero: float | None) -> Floats:
    f = np.full(len(width) + 1, discrete[0])
    if len(width) > 1:
        f[1:-1] = (width[:-1] * discrete[1:] + width[1:] * discrete[:-1]) / (width[:-1] + width[1:])
        f[0], f[-1] = 1.5 * discrete[0] - f[1] / 2, 1.5 * discrete[-1] - f[-2] / 2
    if discrete.min() > 0:
        f = f.clip(
            0, 2 * np.minimum(np.append(discrete[0], discrete), np.append(discrete, discrete[-1]))
        )
    if at_zero is not None:
        f[0] = at_zero
    return f
