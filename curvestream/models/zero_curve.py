"""The one form in which every method hands over, stores and publishes its curve.

A curve is its zero and forward rates at some nodes. Between nodes the log discount is the cubic
with those values and slopes, so a stored curve reads the same whatever becomes of the method that
made it, and reading needs nothing but numpy.
"""

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.conventions.usual_tenors import usual_years

# Every curve has these nodes, so that SQL can ask for `years = 10`.
STANDARD_YEARS: Floats = np.array([*usual_years("0D", "15Y", "25Y", "40Y", "50Y").values()])

_LINEAR_ERROR_PCT = 0.0045  # the published grid promises 0.5 bp
_MOST_PIECES = 64


class ZeroCurve(Struct, frozen=True, eq=False):
    """Continuous zero and instantaneous forward rates at `years`, which rise from 0.

    `stderr_bp` is that of the market's quoted rate, as a forecast of a quote there. Beyond the
    last node the forward rate is flat and the error grows with the root of the maturity.
    """

    years: Floats
    zero_pct: Floats
    forward_pct: Floats
    stderr_bp: Floats

    def zero(self, years: Floats) -> Floats:
        at_once = np.full(np.shape(years), self.forward_pct[0])
        return np.asarray(np.divide(self._growth(years), years, out=at_once, where=years > 0))

    def discount(self, years: Floats) -> Floats:
        return np.exp(self._growth(years) * -0.01)

    def forward(self, years: Floats) -> Floats:
        node, offset, square, cube = self._cubic(years)
        return np.asarray(self.forward_pct[node] + offset * (2 * square + 3 * cube * offset))

    def stderr(self, years: Floats) -> Floats:
        inside = np.interp(years, self.years, self.stderr_bp)
        return np.asarray(inside * np.sqrt(np.maximum(years / self.years[-1], 1)))

    def refined(self) -> "ZeroCurve":
        """The same curve on a grid where a linear log discount is good to 0.5 bp of zero rate."""
        start, width = self.years[:-1], np.diff(self.years)
        _, _, square, cube = self._cubic(start)
        bend = np.maximum(np.abs(2 * square), np.abs(2 * square + 6 * cube * width))
        # A chord from a to b misses the zero rate by at most bend · (√b − √a)² / 2.
        root, span = np.sqrt(start), np.diff(np.sqrt(self.years))
        need = span * np.sqrt(bend / (2 * _LINEAR_ERROR_PCT))
        pieces = np.clip(np.ceil(need), 1, _MOST_PIECES).astype(np.int64)
        node = np.repeat(np.arange(len(start)), pieces)
        way = (np.arange(len(node)) - (np.cumsum(pieces) - pieces)[node]) * (span / pieces)[node]
        years = np.append(start[node] + way * (2 * root[node] + way), self.years[-1])
        return ZeroCurve(years, self.zero(years), self.forward(years), self.stderr(years))

    def _growth(self, years: Floats) -> Floats:
        """Zero rate times maturity: the log discount in percent, with its sign turned."""
        node, offset, square, cube = self._cubic(years)
        rise = offset * (self.forward_pct[node] + offset * (square + cube * offset))
        return np.asarray(self.zero_pct[node] * self.years[node] + rise)

    def _cubic(self, years: Floats) -> tuple[np.ndarray, Floats, Floats, Floats]:
        """For each maturity: the node before it, the way from there, and Hermite's terms."""
        square, cube = hermite_terms(self.years, self.zero_pct * self.years, self.forward_pct)
        node = self.years.searchsorted(years, "right") - 1
        return node, years - self.years[node], square[node], cube[node]


def hermite_terms(years: Floats, growth: Floats, forward_pct: Floats) -> Floats:
    """Two rows: the square's and the cube's coefficient after each node, and 0 after the last."""
    width = years[1:] - years[:-1]
    chord = (growth[1:] - growth[:-1]) / width
    left, right = forward_pct[:-1], forward_pct[1:]
    terms = np.zeros((2, len(years)))
    terms[0, :-1] = (3 * chord - 2 * left - right) / width
    terms[1, :-1] = (left + right - 2 * chord) / (width * width)
    return terms
