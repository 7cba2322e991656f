"""How a market states a rate, and that rate as read off a zero curve."""

from typing import Literal, Protocol, TypeAlias

import numpy as np

from curvestream.arrays import Floats

Quoting: TypeAlias = Literal["continuous", "annual", "par-semiannual", "par-annual"]

PAR_COUPONS_PER_YEAR: dict[Quoting, int] = {"par-semiannual": 2, "par-annual": 1}


class Discounting(Protocol):
    """Any curve of continuous zero rates."""

    def zero(self, years: Floats, /) -> Floats: ...
    def discount(self, years: Floats, /) -> Floats: ...


def quoted_pct(curve: Discounting, years: Floats, quoting: Quoting) -> Floats:
    """The curve's rates in a market's own convention."""
    if quoting in PAR_COUPONS_PER_YEAR:
        return par_pct(curve, years, quoting)
    zero_pct = curve.zero(years)
    return zero_pct if quoting == "continuous" else 100 * np.expm1(zero_pct / 100)


def par_pct(curve: Discounting, years: Floats, quoting: Quoting) -> Floats:
    """The coupon that prices a bond at 100: semiannual unless the market quotes annual par.

    Coupons are counted back from maturity and the first accrues only from today, so a maturity
    within one period is a single payment of simple interest.
    """
    period = 1 / PAR_COUPONS_PER_YEAR.get(quoting, 2)
    coupons = max(int(np.ceil(years.max(initial=0) / period)), 1)
    paid = np.maximum(years[:, None] - period * np.arange(coupons), 0)
    annuity = (np.minimum(paid, period) * curve.discount(paid)).sum(axis=1)
    zero_pct = curve.zero(years)
    interest = -100 * np.expm1(np.maximum(zero_pct, -100) * years / -100)
    return np.asarray(np.divide(interest, annuity, out=zero_pct.copy(), where=annuity > 0))
