"""The B-splines of a forward curve, on knots that spread out with maturity.

The forward rate is a quadratic spline, whose coefficients are rates in percent. Its integral, the
growth (zero rate times maturity), is then a cubic spline, which a `ZeroCurve` holds exactly.
"""

import numpy as np

from curvestream.arrays import Floats, Ints
from curvestream.models.zero_curve import ZeroCurve

_BEND_YEARS = 0.5
_POOLED_BONDS = 3.0  # tuned against the bands' coverage of held-out Treasuries


def stretched(years: Floats) -> Floats:
    """The scale on which bonds are spread about evenly: linear at first, then logarithmic."""
    return np.log1p(years / _BEND_YEARS)


def unstretched(place: Floats) -> Floats:
    return _BEND_YEARS * np.expm1(place)


# Knots 0.06 apart did no better on held-out Treasuries and Bunds, and 0.15 apart did worse.
KNOTS: Floats = np.append(
    unstretched(0.1 * np.arange(48, dtype=np.float64)), [65, 80, 100, 140, 220]
)
_PADDED = np.pad(KNOTS, 3, "edge")

SIZE = len(KNOTS) + 1
CENTRES: Floats = (_PADDED[2:-3] + _PADDED[3:-2]) / 2  # where each coefficient acts
_AREAS = (_PADDED[4:-1] - _PADDED[1:-4]) / 3
# From the forward's coefficients to the growth's.
INTEGRAL: Floats = np.tri(SIZE + 1, SIZE, -1) * _AREAS


def cubic_splines(years: Floats) -> tuple[Ints, Floats]:
    """The four of the growth's splines that reach each maturity: their numbers and values."""
    span = np.minimum(KNOTS.searchsorted(years, "right"), len(KNOTS) - 1) - 1
    offset, terms = years - KNOTS[span], _POLYNOMIALS.take(span, axis=2)
    values = terms[0] + offset * (terms[1] + offset * (terms[2] + offset * terms[3]))
    return span + np.arange(4)[:, None], values


def nearest(years: Floats) -> Ints:
    """The coefficient that acts nearest to each maturity."""
    return KNOTS[:-1].searchsorted(years, "right")


def neighbourhoods(width: float) -> Floats:
    """A Gaussian kernel between the coefficients, with its width on the stretched scale."""
    place = stretched(CENTRES)
    return np.exp(-0.5 * ((place[:, None] - place) / width) ** 2)


def local_mean_square(near: Floats, years: Floats, squares: Floats) -> Floats:
    """At each coefficient, the mean of `squares` under the kernel `near`, drawn towards 1."""
    total = near @ np.bincount(nearest(years), squares, SIZE) + _POOLED_BONDS
    return np.asarray(total / (near @ np.bincount(nearest(years), minlength=SIZE) + _POOLED_BONDS))


def spline_curve(forward: Floats, stderr_bp: Floats) -> ZeroCurve:
    return ZeroCurve(KNOTS, ZERO_AT_KNOTS @ forward, _FORWARD_AT_KNOTS @ forward, stderr_bp)


def _polynomials() -> Floats:
    """Cox and de Boor's recursion on the powers of the offset: by power, spline and span."""
    spans = np.arange(len(KNOTS) - 1)
    terms = np.zeros((4, 4, len(spans)))
    terms[0, 0] = 1
    for degree in range(1, 4):
        lower, terms = terms, np.zeros_like(terms)
        for spline in range(degree):
            start, end = _PADDED[spans + 4 + spline - degree], _PADDED[spans + 4 + spline]
            part = lower[:, spline] / (end - start)
            raised = np.roll(part, 1, axis=0)
            terms[:, spline] += (end - KNOTS[:-1]) * part - raised
            terms[:, spline + 1] += (KNOTS[:-1] - start) * part + raised
    return terms


def growth_matrix(years: Floats) -> Floats:
    """From the forward's coefficients to the growth at these maturities."""
    numbers, values = cubic_splines(years)
    return np.asarray((values[:, :, None] * INTEGRAL[numbers]).sum(axis=0))


def _forward_at_knots() -> Floats:
    later = (KNOTS - _PADDED[2:-4]) / (_PADDED[4:-2] - _PADDED[2:-4])
    own, following = np.eye(len(KNOTS), SIZE), np.eye(len(KNOTS), SIZE, 1)
    return (1 - later[:, None]) * own + later[:, None] * following


_POLYNOMIALS = _polynomials()
_FORWARD_AT_KNOTS = _forward_at_knots()
ZERO_AT_KNOTS: Floats = np.vstack(
    [_FORWARD_AT_KNOTS[0], growth_matrix(KNOTS[1:]) / KNOTS[1:, None]]
)
