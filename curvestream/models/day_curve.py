"""What every curve builder, from rates or from bond prices, makes of one day."""

import datetime as dt
from typing import Literal

from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.zero_curve import ZeroCurve

Quality = Literal["ok", "repaired", "carried"]
Cause = Literal[
    "outlier",
    "slip",
    "stale",
    "swapped",
    "unit",
    "zeros",
    "copied",
    "resent",
    "reversed",
    "rounded",
    "shifted",
]


class Outlier(Struct, frozen=True):
    """A quote that was set aside. For a bond, both rates are yields."""

    instrument: str
    rate_pct: float
    expected_pct: float
    cause: Cause = "outlier"


class DayCurve(Struct, frozen=True, eq=False):
    """The curve, and what the filters and detectors observe.

    The observations are the accepted quotes as continuous zero rates, whatever the method; for
    bonds, and above 40 maturities, the curve at a grid. Their maturities rise strictly.
    """

    curve: ZeroCurve
    observed_years: Floats
    observed_zero_pct: Floats
    fit_error_bp: float  # root mean square, over the accepted quotes
    set_aside: tuple[Outlier, ...] = ()
    carried: bool = False  # no current quote could be used, so this is the last good curve
    thin: bool = False  # the day closed without most of its market's usual quotes
    lone_move: bool = False  # a quote counts though no neighbour shares its move; not stored
    by_tenor: bool = False  # none of its knots has a date: see `CurveConventions`
    quoted_at: dt.datetime | None = None  # the time of the newest tick that counted in it

    @property
    def quality(self) -> Quality:
        return "carried" if self.carried else "repaired" if self.set_aside else "ok"
