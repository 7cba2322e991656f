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

    def refined(self) -> ZeroCurve:
        """The same curve on a grid where a linear log discount is good to 0.5 bp of zero rate."""
        nodes, growth = self.years, self.zero_pct * self.years
        square, cube = hermite_terms(nodes, growth, self.forward_pct)
        root = np.sqrt(nodes)
        width, span = nodes[1:] - nodes[:-1], root[1:] - root[:-1]
        bend = np.maximum(np.abs(square[:-1]), np.abs(square[:-1] + 3 * cube[:-1] * width))
        # A chord from a to b misses the zero rate by at most bend · (√b − √a)².
        pieces, step = np.ones(len(nodes), np.int64), np.zeros(len(nodes))
        need = np.ceil(span * np.sqrt(bend / _LINEAR_ERROR_PCT))
        pieces[:-1] = np.minimum(np.maximum(need, 1), _MOST_PIECES)
        step[:-1] = span / pieces[:-1]
        node = np.arange(len(nodes)).repeat(pieces)
        way = (np.arange(len(node)) - (pieces.cumsum() - pieces)[node]) * step[node]
        offset, left = way * (2 * root[node] + way), self.forward_pct[node]
        years, square, cubed = nodes[node] + offset, square[node], cube[node] * offset
        zero_pct = growth[node] + offset * (left + offset * (square + cubed))
        zero_pct[1:] /= years[1:]
        zero_pct[0] = left[0]
        forward_pct = left + offset * (2 * square + 3 * cubed)
        return ZeroCurve(years, zero_pct, forward_pct, np.interp(years, nodes, self.stderr_bp))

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
