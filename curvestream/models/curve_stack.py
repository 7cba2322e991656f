"""Many curves that are read together, with no loop over them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from curvestream.arrays import Floats, Ints
from curvestream.models.zero_curve import ZeroCurve, hermite_terms

# Longer than any maturity, so that the nodes of all the curves sort into one line.
_APART_YEARS = 1024.0


class CurveStack:
    """The nodes of `ZeroCurve`s, end to end. Each curve's `years` start again from 0."""

    def __init__(self, years: Floats, zero_pct: Floats, forward_pct: Floats) -> None:
        self._years, self._growth, self._forward_pct = years, zero_pct * years, forward_pct
        self._first = np.flatnonzero(years == 0)
        self._line = years + _APART_YEARS * (np.cumsum(years == 0) - 1)

    @classmethod
    def of(cls, curves: Sequence[ZeroCurve]) -> CurveStack:
        return cls(*np.hstack([(c.years, c.zero_pct, c.forward_pct) for c in curves]))

    def __len__(self) -> int:
        return len(self._first)

    def growth(self, curve: Ints, years: Floats) -> Floats:
        """Zero rate times maturity, on the curves of these numbers. The two broadcast."""
        node = self._line.searchsorted(years + _APART_YEARS * curve, "right") - 1
        offset, (square, cube) = years - self._years[node], self._cubic
        rise = offset * (self._forward_pct[node] + offset * (square[node] + cube[node] * offset))
        return np.asarray(self._growth[node] + rise)

    def forward(self, curve: Ints, years: float) -> Floats:
        node = self._line.searchsorted(years + _APART_YEARS * curve, "right") - 1
        offset, (square, cube) = years - self._years[node], self._cubic
        slope = offset * (2 * square[node] + 3 * cube[node] * offset)
        return np.asarray(self._forward_pct[node] + slope)

    @cached_property
    def _cubic(self) -> Floats:
        terms = hermite_terms(self._years, self._growth, self._forward_pct)
        terms[:, self._first - 1] = 0  # beyond a curve's last node, its forward rate is flat
        return terms


class ForwardCurves:
    """Some curves of a stack, as they discount to a later start. An answer has a row for each."""

    def __init__(self, stack: CurveStack, curves: Ints, start_years: float) -> None:
        self._stack, self._curves, self._start_years = stack, curves[:, None], start_years

    def zero(self, years: Floats) -> Floats:
        growth = self._growth(years)
        at_once = self._stack.forward(self._curves, self._start_years)
        at_once = at_once.reshape(-1, *[1] * years.ndim) * np.ones(years.shape)
        return np.asarray(np.divide(growth, years, out=at_once, where=years > 0))

    def discount(self, years: Floats) -> Floats:
        return np.exp(self._growth(years) * -0.01)

    def _growth(self, years: Floats) -> Floats:
        distinct, place = np.unique(np.append(0.0, years), return_inverse=True)
        growth = self._stack.growth(self._curves, self._start_years + distinct)
        return np.asarray((growth - growth[:, :1])[:, place[1:].reshape(years.shape)])
