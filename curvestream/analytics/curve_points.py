"""A curve read at chosen maturities, in every usual convention."""

from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.par_yield import ParYield
from curvestream.models.zero_curve import ZeroCurve


class CurvePoints(NamedTuple):
    years: Floats
    quoted_pct: Floats
    zero_pct: Floats
    forward_pct: Floats
    par_pct: Floats  # semiannual, unless the market quotes another rate with coupons
    discount: Floats
    stderr_bp: Floats


def curve_points(curve: ZeroCurve, instrument: Instrument, years: Floats) -> CurvePoints:
    zero_pct = curve.zero(years)
    par_pct = quoted_pct = instrument.quoted_pct(curve, years)
    if not instrument.pays_coupons:
        par_pct = ParYield(instrument.conventions, instrument.date).quoted_pct(curve, years)
    forward_pct, discount = curve.forward(years), np.exp(zero_pct * years / -100)
    return CurvePoints(
        years, quoted_pct, zero_pct, forward_pct, par_pct, discount, curve.stderr(years)
    )
