"""A par yield: the coupon that prices a bond at 100.

Coupons are counted back from maturity and the first accrues only from today, so a maturity within
one period is a single payment of simple interest.
"""

from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

from curvestream.arrays import Floats
from curvestream.instruments.instrument import Instrument
from curvestream.models.quoting import Discounting
from curvestream.models.zero_curve import ZeroCurve


class ParYield(Instrument, frozen=True):
    @property
    def compounding_years(self) -> float:
        return 1.0 if self.conventions.quoting == "par-annual" else 0.5

    @property
    def pays_coupons(self) -> bool:
        return True

    def quoted_pct(self, curve: Discounting, years: Floats) -> Floats:
        period = self.compounding_years
        coupons = max(int(np.ceil(years.max(initial=0) / period)), 1)
        paid = np.maximum(years[:, None] - period * np.arange(coupons), 0)
        annuity = (np.minimum(paid, period) * curve.discount(paid)).sum(axis=-1)
        zero_pct = curve.zero(years)
        interest = -100 * np.expm1(np.maximum(zero_pct, -100) * years / -100)
        return np.asarray(np.divide(interest, annuity, out=zero_pct.copy(), where=annuity > 0))

    def zero_pct(self, years: Floats, rates_pct: Floats) -> Floats:
        return np.asarray(_kernels().flat_forward_zeros(years, rates_pct, self.compounding_years))

    def repriced_pct(self, curve: ZeroCurve, years: Floats) -> Floats:
        period = self.compounding_years
        return np.asarray(
            _kernels().par_yields(curve.years, curve.zero_pct, curve.forward_pct, years, period)
        )


@cache
def _kernels() -> ModuleType:
    """Imported on first use, since they load numba."""
    return import_module("curvestream.models.curves.par")
