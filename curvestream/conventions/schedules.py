"""Coupon dates and day counts, for many bonds at once. A date is its `date.toordinal()`.

QuantLib's schedules give the same dates, as the tests check, but one bond at a time, only up to
2199, and at the cost of importing it.
"""

import datetime as dt
from functools import cache
from typing import Literal

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Floats, Ints

Accrual = Literal["ACT/ACT", "ACT/365F", "30/360", "30E/360"]
CouponsPerYear = Literal[1, 2, 4, 12]


class CouponConventions(Struct, frozen=True):
    """With `end_of_month`, a bond that matures on a month's last day pays on months' last days."""

    coupons_per_year: CouponsPerYear = 2
    accrual: Accrual = "ACT/ACT"
    end_of_month: bool = True


class Schedule(Struct, frozen=True, eq=False):
    """Each bond's regular coupon dates, counted back from its maturity and never adjusted."""

    conventions: CouponConventions
    month: Ints
    day_of_month: Ints

    @classmethod
    def ending(cls, maturity: Ints, conventions: CouponConventions) -> Schedule:
        month, day = _month_and_day(maturity)
        if conventions.end_of_month:
            day = np.where(maturity + 1 == _month_starts()[month + 1], 31, day)
        return cls(conventions, month, day)

    def __getitem__(self, bonds: Ints) -> Schedule:
        return Schedule(self.conventions, self.month[bonds], self.day_of_month[bonds])

    def date(self, periods_back: Ints) -> Ints:
        month = self.month - periods_back * (12 // self.conventions.coupons_per_year)
        starts = _month_starts()
        dates: Ints = np.minimum(starts[month] + self.day_of_month, starts[month + 1]) - 1
        return dates

    def dates_after(self, day: Ints) -> Ints:
        """How many coupon dates, the maturity among them, come after `day`."""
        months = self.month - _month_and_day(day)[0]
        whole = months // (12 // self.conventions.coupons_per_year)
        return whole + (self.date(whole) > day)

    def periods_left(self, day: Ints) -> Floats:
        """The time to maturity in coupon periods, the present one counted in part."""
        accrual, left = self.conventions.accrual, self.dates_after(day)
        start, end = self.date(left), self.date(left - 1)
        return left - days_between(accrual, start, day) / days_between(accrual, start, end)

    def coupons_earned(self, start: Ints, end: Ints) -> Floats:
        """The interest from `start` to `end`, in regular coupons."""
        accrual = self.conventions.accrual
        if accrual == "ACT/ACT":  # ICMA's rule: each period's days count by that period's length
            return self.periods_left(start) - self.periods_left(end)
        year = 365 if accrual == "ACT/365F" else 360
        return days_between(accrual, start, end) * self.conventions.coupons_per_year / year


def add_months(dates: Ints, months: Ints, to_month_end: Bools) -> Ints:
    """The same day of another month, or its last if it is too short or `to_month_end` says so."""
    (month, day), starts = _month_and_day(dates), _month_starts()
    month = month + months
    return np.minimum(starts[month] + np.where(to_month_end, 31, day), starts[month + 1]) - 1


def months_between(start: Ints, end: Ints) -> Ints:
    """How many times the month turns."""
    return _month_starts().searchsorted(end, "right") - _month_starts().searchsorted(start, "right")


def period_years(day: dt.date, dates: Ints, coupons_per_year: int, end_of_month: bool) -> Floats:
    """Years from `day` on, counted in coupon periods that start on it: ICMA's ACT/ACT.

    >>> period_years(dt.date(2023, 8, 15), np.array([dt.date(2033, 8, 15).toordinal()]), 2, True)
    array([10.])
    """
    today, step = np.array([day.toordinal()]), 12 // coupons_per_year
    month_end = (months_between(today, today + 1) > 0) & end_of_month
    whole = months_between(today, dates) // step
    whole -= add_months(today, step * whole, month_end) > dates
    start, end = (add_months(today, step * (whole + more), month_end) for more in (0, 1))
    return (whole + (dates - start) / (end - start)) / coupons_per_year


def days_between(day_count: str, start: Ints, end: Ints) -> Ints:
    """Actual days, or days in months of 30: ISDA's bond basis (30/360) or Eurobond basis (30E)."""
    if day_count.startswith("ACT"):
        return end - start
    (first_month, first), (last_month, last) = _month_and_day(start), _month_and_day(end)
    first = np.minimum(first, 30)
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(last, 30), last)
    return 30 * (last_month - first_month) + last - first


def _month_and_day(dates: Ints) -> tuple[Ints, Ints]:
    month = _month_starts().searchsorted(dates, "right") - 1
    return month, dates - _month_starts()[month] + 1


@cache
def _month_starts() -> Ints:
    """The first day of every month from the year 1 to past the last that a date can have."""
    months = np.arange(np.datetime64("0001-01"), np.datetime64("10002-01"))
    return months.astype("M8[D]").astype(np.int64) + dt.date(1970, 1, 1).toordinal()
