"""One day's bonds as every estimator sees them: payments, and the prices paid for them."""

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats, Ints
from curvestream.models.zero_curve import ZeroCurve

# No payment is discounted by more than e^±300, so that absurd curves still give finite prices.
_MOST_GROWTH = 300.0


class PricedBonds(Struct, frozen=True, eq=False):
    """Bonds in order of maturity. Time runs from settlement, and yields are continuous."""

    dirty_price: Floats  # for each bond
    yield_pct: Floats
    first: Ints  # the place of its first payment
    bond: Ints  # for each payment
    years: Floats
    amount: Floats

    @classmethod
    def zero_coupon(cls, years: Floats, yield_pct: Floats) -> PricedBonds:
        price, each = 100 * np.exp(-0.01 * yield_pct * years), np.arange(len(years))
        return cls(price, yield_pct, each, each, years, np.full(len(years), 100.0))

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, kept: Ints) -> PricedBonds:
        if len(kept) == len(self):
            return self
        count = self.payments[kept]
        first, bond = np.cumsum(count) - count, np.repeat(np.arange(len(kept)), count)
        paid = np.arange(len(bond)) + (self.first[kept] - first)[bond]
        price, yield_pct = self.dirty_price[kept], self.yield_pct[kept]
        return PricedBonds(price, yield_pct, first, bond, self.years[paid], self.amount[paid])

    @property
    def payments(self) -> Ints:
        return np.bincount(self.bond, minlength=len(self))

    @property
    def maturity_years(self) -> Floats:
        return self.years[self.first + self.payments - 1]

    def total(self, of_payments: Floats) -> Floats:
        return np.add.reduceat(of_payments, self.first)

    def present(self, growth_pct: Floats) -> Floats:
        """Each payment's value, given the zero rate times the years to it."""
        discount: Floats = np.exp((growth_pct * -0.01).clip(-_MOST_GROWTH, _MOST_GROWTH))
        return self.amount * discount

    def misses(self, present: Floats) -> tuple[Floats, Floats]:
        """Each bond's yield less that of its payments' value, to first order; and its duration."""
        value = self.total(present)
        duration = self.total(present * self.years) / value
        return 100 * (np.log(value) - np.log(self.dirty_price)) / duration, duration

    def misses_from(self, curve: ZeroCurve) -> tuple[Floats, Floats]:
        return self.misses(self.present(curve.zero(self.years) * self.years))
