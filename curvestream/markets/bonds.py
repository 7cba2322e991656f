"""A bond market's conventions, applied to dates."""

import datetime as dt

import numpy as np

from curvestream.arrays import Floats, Ints
from curvestream.conventions.calendars import add_business_days, business_days, following
from curvestream.conventions.schedules import CouponConventions, Schedule
from curvestream.errors import InputError
from curvestream.markets.market import Market

# Files round accrued interest, some of them to two decimals.
_ROUNDING = 0.0051


def conventions(market: Market) -> CouponConventions:
    return CouponConventions(market.coupons_per_year, market.accrual, market.end_of_month)


def settlement_date(market: Market, date: dt.date) -> dt.date:
    return add_business_days(market.calendar, date, market.settlement_days)


def day_number(market: Market, date: dt.date) -> int:
    """A count of business days, whose differences measure time for smoothing."""
    return -int(business_days(market.calendar, date, [dt.date(1900, 1, 1)])[0])


def years_to_payment(market: Market, date: dt.date, due: Ints) -> Floats:
    """The time until money arrives that is due on these ordinals: never on a holiday."""
    paid = following(market.calendar, date, due)
    if market.day_count == "ACT/365F":
        return (paid - date.toordinal()) / 365
    days, place = np.unique(paid, return_inverse=True)
    return market.years_to(date, [dt.date.fromordinal(day) for day in days])[place]


def implied_first_period(
    market: Market, date: dt.date, coupon_pct: float, maturity: dt.date, accrued: float
) -> tuple[dt.date, dt.date] | None:
    """The start of accrual and the first coupon date that explain a bond's accrued interest.

    None if a regular coupon period explains it, or if the bond pays no more coupons.
    """
    settlement = settlement_date(market, date).toordinal()
    if coupon_pct <= 0 or maturity.toordinal() <= settlement:
        return None
    schedule = Schedule.ending(np.array([maturity.toordinal()]), conventions(market))
    settles = np.array([settlement])
    left, coupon = schedule.dates_after(settles), coupon_pct / market.coupons_per_year
    if abs(coupon * schedule.coupons_earned(schedule.date(left), settles)[0] - accrued) < _ROUNDING:
        return None
    starts = np.arange(schedule.date(left + 1)[0], settlement + 1)
    misses = np.abs(coupon * schedule.coupons_earned(starts, settles) - accrued)
    if not misses.min() < max(_ROUNDING, coupon_pct / 360):
        raise InputError(f"accrued interest of {accrued:g} does not fit a {coupon_pct:g}% coupon")
    start, first_coupon = starts[misses.argmin()], schedule.date(left - 1)[0]
    return dt.date.fromordinal(start), dt.date.fromordinal(first_coupon)
