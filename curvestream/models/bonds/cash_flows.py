"""What bills and fixed-coupon bonds pay, their accrued interest, and their yields."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Bools, Floats, Ints
from curvestream.conventions.schedules import CouponConventions, Schedule

FACE = 100.0
UNKNOWN = 0  # in place of a date

# A first coupon that is given as paid, after a weekend or holidays, still names its regular date.
_LONGEST_DELAY_DAYS = 7
# On the 30th, a 30/360 bond that matures on the 31st has no time left to earn a yield in.
_LEAST_PERIODS = 1e-3
# The yield of an absurd price stops at growth of e^30 a period, and so stays finite.
_MOST_LOG_GROWTH = 30.0


class BondTerms(Struct, frozen=True, eq=False):
    """Bonds' terms. A bill has a coupon of 0; dates are ordinals, or `UNKNOWN`."""

    coupon_pct: Floats
    maturity: Ints
    accrual_start: Ints
    first_coupon: Ints

    def __getitem__(self, bonds: Ints) -> BondTerms:
        return BondTerms(
            self.coupon_pct[bonds],
            self.maturity[bonds],
            self.accrual_start[bonds],
            self.first_coupon[bonds],
        )


class CashFlows(Struct, frozen=True, eq=False):
    """The payments after settlement for 100 of face value: bond by bond, each in order of date."""

    coupons_per_year: int
    settles: Ints  # for each bond
    accrued: Floats
    first: Ints  # the place of its first payment
    bond: Ints  # for each payment
    due: Ints
    amount: Floats
    periods: Floats  # coupon periods from settlement

    @property
    def last(self) -> Ints:
        """The place of each bond's last payment."""
        return self.first + np.diff(self.first, append=len(self.bond)) - 1

    def ex_dividend(self, bonds: Bools) -> CashFlows:
        """These bonds' next coupons go to the seller, who owes the buyer the days until then."""
        coupon = np.where(bonds, self.amount[self.first] - FACE * (self.first == self.last), 0)
        amount = self.amount.copy()
        amount[self.first] -= coupon
        return replace(self, accrued=self.accrued - coupon, amount=amount)

    def yield_pct(self, dirty_price: Floats) -> Floats:
        """The yield to maturity, compounded once a coupon period, for bills too."""
        log_price, growth = np.log(dirty_price), np.zeros(len(self.first))
        for _ in range(50):  # Newton's method on the log price, which is convex, cannot miss
            log_value, periods = self._valued(growth)
            before, growth = growth, growth + (log_value - log_price) / periods
            growth = growth.clip(-_MOST_LOG_GROWTH, _MOST_LOG_GROWTH)
            if not (np.abs(growth - before) > 1e-8).any():
                break
        return 100 * self.coupons_per_year * np.expm1(growth)

    def dirty_price(self, yield_pct: Floats) -> Floats:
        return np.exp(self._valued(np.log1p(yield_pct / (100 * self.coupons_per_year)))[0])

    def modified_duration(self, yield_pct: Floats) -> Floats:
        """The relative fall in the dirty price for each unit of yield, in years."""
        per_period = yield_pct / (100 * self.coupons_per_year)
        _, periods = self._valued(np.log1p(per_period))
        return periods / (self.coupons_per_year * (1 + per_period))

    def convexity(self, yield_pct: Floats) -> Floats:
        """The dirty price's second derivative by the yield, over that price, in years squared."""
        per_period = yield_pct / (100 * self.coupons_per_year)
        present, _ = self._present(np.log1p(per_period))
        bend = np.add.reduceat(present * self.periods * (self.periods + 1), self.first)
        scale = (self.coupons_per_year * (1 + per_period)) ** 2
        return bend / np.add.reduceat(present, self.first) / scale

    def _present(self, growth: Floats) -> tuple[Floats, Floats]:
        """Each payment's value, scaled so that none overflows, and the log of each bond's scale."""
        exponent = -growth[self.bond] * self.periods
        largest = np.maximum.reduceat(exponent, self.first)
        return self.amount * np.exp(exponent - largest[self.bond]), largest

    def _valued(self, growth: Floats) -> tuple[Floats, Floats]:
        """The log of each bond's value at a log yield per period, and its mean periods to wait."""
        present, largest = self._present(growth)
        value = np.add.reduceat(present, self.first)
        return np.log(value) + largest, np.add.reduceat(present * self.periods, self.first) / value


def cash_flows(
    terms: BondTerms, settlement: int | Ints, conventions: CouponConventions
) -> CashFlows:
    """The payments of bonds that mature after `settlement`.

    The first coupon is short or long where the start of accrual is known. A bond that has not
    begun to accrue settles on the day that it does.
    """
    schedule = Schedule.ending(terms.maturity, conventions)
    settles = np.maximum(terms.accrual_start, settlement)
    count = schedule.dates_after(settles)
    accrues_from, next_coupon = schedule.date(count), np.ones(len(count))

    known = np.flatnonzero(terms.accrual_start != UNKNOWN)
    if len(known):
        issued = _coupons_at_issue(terms[known], schedule[known])
        unpaid = issued <= count[known]
        new = known[unpaid]
        count[new], start = issued[unpaid], terms.accrual_start[new]
        odd = schedule[new].coupons_earned(start, schedule[new].date(count[new] - 1))
        next_coupon[new] = np.where(start == schedule[new].date(count[new]), 1, odd)
        accrues_from[new] = start

    count[terms.coupon_pct == 0] = 1
    coupon, last = terms.coupon_pct / conventions.coupons_per_year, np.cumsum(count) - 1
    first = last - count + 1
    bond = np.repeat(np.arange(len(count)), count)
    periods_back = last[bond] - np.arange(len(bond))
    amount = coupon[bond]
    amount[first] *= next_coupon
    amount[last] += FACE
    return CashFlows(
        coupons_per_year=conventions.coupons_per_year,
        settles=settles,
        accrued=coupon * schedule.coupons_earned(accrues_from, settles),
        first=first,
        bond=bond,
        due=schedule[bond].date(periods_back),
        amount=amount,
        periods=np.maximum(schedule.periods_left(settles)[bond] - periods_back, _LEAST_PERIODS),
    )


def _coupons_at_issue(terms: BondTerms, schedule: Schedule) -> Ints:
    before_first = np.maximum(terms.accrual_start, terms.first_coupon - _LONGEST_DELAY_DAYS)
    return schedule.dates_after(before_first)
