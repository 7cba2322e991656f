"""What every curve builder, from rates or from bond prices, makes of one day."""

from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.zero_curve import ZeroCurve


class Outlier(Struct, frozen=True):
    """A quote that was set aside. For a bond, both rates are yields."""

    instrument: str
    rate_pct: float
    expected_pct: float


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
