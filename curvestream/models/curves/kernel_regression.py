"""Nadaraya and Watson's local average, with a Gaussian kernel (Stivali 2023, 2.2.2).

`bandwidth_years` is the paper's 0.3 for `kernel`, and is cross-validated for `kernel-cv`.

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "kernel")(3), 3)
3.2
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve, levelling_off

_PAPER_BANDWIDTH_YEARS = 0.3


def kernel_fixed(knots: Floats, rates_pct: Floats) -> FittedCurve:
    return _curve(knots, rates_pct, _PAPER_BANDWIDTH_YEARS)


def kernel_cv(knots: Floats, rates_pct: Floats) -> FittedCurve:

    squares = (knots[:, None] - knots) ** 2
    np.fill_diagonal(squares, np.inf)
    widths = np.geomspace(np.diff(knots).min() / 2, knots[-1] - knots[0], 30)
    errors = [((_average(squares, rates_pct, width) - rates_pct) ** 2).sum() for width in widths]
    return _curve(knots, rates_pct, widths[np.argmin(errors)])


def _curve(knots: Floats, rates_pct: Floats, width: float) -> FittedCurve:
    def inside(years: Floats) -> Floats:
        return _average((years[:, None] - knots) ** 2, rates_pct, width)

    return FittedCurve(levelling_off(inside, knots), {"bandwidth_years": width})


def _average(squares: Floats, rates_pct: Floats, width: float) -> Floats:
    # Weights are relative to the nearest quote's, so that in a wide gap they do not all vanish.
    weights = np.exp(np.maximum((squares.min(axis=1)[:, None] - squares) / (2 * width**2), -100))
    return np.asarray(weights @ rates_pct / weights.sum(axis=1))
