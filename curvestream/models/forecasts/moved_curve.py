"""A curve with its zero rates moved, so that a move can be read in any market's convention."""

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from curvestream.arrays import Floats
from curvestream.models.forecasts.rate_history import GRID_YEARS
from curvestream.models.zero_curve import ZeroCurve


class MovedCurve(Struct, frozen=True, eq=False):
    curve: ZeroCurve
    moves_pct: Floats  # at `GRID_YEARS`; linear between them, and flat beyond

    def zero(self, years: Floats) -> Floats:
        return np.asarray(self.curve.zero(years) + np.interp(years, GRID_YEARS, self.moves_pct))

    def discount(self, years: Floats) -> Floats:
        return np.exp(self.zero(years) * years * -0.01)


def moving(moves_pct: Floats, years: Floats) -> NDArray[np.bool_]:
    """Whether each maturity has a move of its own. If not, its coupons' moves are left out too."""
    return np.asarray(np.interp(years, GRID_YEARS, moves_pct != 0) > 0.05)
