"""Polynomial regression: degree 4 for a rising curve and 9 for any other (Stivali 2023, 2.4).

With few quotes the `degree` is lower, so that the curve does not swing between them.

>>> curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "polynomial").params["degree"]
2.0
"""

import numpy as np
from numpy.polynomial import chebyshev

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve, levelling_off

_DIP_PCT = 0.1  # a curve that falls back by no more than this still counts as rising
_MOST_GAIN = 3.0


def polynomial(knots: Floats, rates_pct: Floats) -> FittedCurve:
    rising = (np.maximum.accumulate(rates_pct) - rates_pct).max() <= _DIP_PCT
    degree = min(4 if rising else 9, len(knots) // 2)

    def basis(years: Floats, degree: int) -> Floats:
        return chebyshev.chebvander(2 * (years - knots[0]) / (knots[-1] - knots[0]) - 1, degree)

    # Sparse long maturities leave a high degree free to do anything between them.
    middles = (knots[1:] + knots[:-1]) / 2
    while degree > 1 and _gain(basis(knots, degree), basis(middles, degree)) > _MOST_GAIN:
        degree -= 1
    weights = np.linalg.lstsq(basis(knots, degree), rates_pct)[0]
    zero = levelling_off(lambda years: basis(years, degree) @ weights, knots)
    return FittedCurve(zero, {"degree": degree})


def _gain(at_knots: Floats, between: Floats) -> float:
    """How many times larger noise in the quotes comes out between them."""
    return float(np.linalg.norm(between @ np.linalg.pinv(at_knots), axis=1).max())
