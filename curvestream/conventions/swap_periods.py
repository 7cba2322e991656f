"""The periods of overnight-index swaps, many at once. A date is its `date.toordinal()`.

Both legs share one schedule, counted back from the maturity, so an odd period is the first.
"""

import datetime as dt

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Floats, Ints
from curvestream.conventions.calendars import rolled
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.schedules import add_months, days_between, months_between


class SwapPeriods(Struct, frozen=True, eq=False):
    """One swap after another, each in order of time. Every date is a business day."""

    first: Ints  # each swap's first period, so that `np.add.reduceat(x, first)` sums by swap
    start: Ints
    end: Ints
    paid: Ints
    accrual_years: Floats


def maturity_after(conventions: Conventions, date: dt.date, start: Ints, months: Ints) -> Ints:
    """Some months after each start, before any roll. Holidays are those known on `date`."""
    return add_months(start, months, keeps_month_end(conventions, date, start))


def swap_periods(
    conventions: Conventions, date: dt.date, start: Ints, maturity: Ints
) -> SwapPeriods:
    """Give each maturity before its roll: the other dates keep its day of the month.

    >>> import datetime as dt
    >>> annual = Conventions(day_count="ACT/360", coupons_per_year=1)
    >>> today, end = dt.date(2026, 7, 23), dt.date(2028, 1, 23)
    >>> periods = swap_periods(annual, today, *np.array([[today.toordinal()], [end.toordinal()]]))
    >>> [str(dt.date.fromordinal(day)) for day in periods.end]
    ['2027-01-25', '2028-01-24']
    """
    calendar, step = conventions.calendar, 12 // conventions.coupons_per_year
    month_end = keeps_month_end(conventions, date, start)
    if month_end.any():
        month_end &= keeps_month_end(conventions, date, maturity)
    start = rolled(calendar, date, start, conventions.roll)

    count = np.maximum(months_between(start, maturity), 0) // step + 1
    swap = np.repeat(np.arange(len(start)), count)
    back = (count.cumsum() - 1)[swap] - np.arange(len(swap))
    end = add_months(maturity[swap], -step * back, month_end[swap])
    end = rolled(calendar, date, end, conventions.roll)
    kept = (end > start[swap]) | (back == 0)
    swap, end = swap[kept], end[kept]

    first = swap.searchsorted(np.arange(len(start)))
    begin = np.concatenate([end[:1], end[:-1]])
    begin[first] = start
    paid = rolled(calendar, date, end, then_days=conventions.payment_lag_days)
    accrual_years = days_between(conventions.day_count, begin, end) / conventions.days_a_year
    return SwapPeriods(first, begin, end, paid, accrual_years)


def keeps_month_end(conventions: Conventions, date: dt.date, days: Ints) -> Bools:
    """Whether the end-of-month rule holds: no business day is left in the month."""
    after = rolled(conventions.calendar, date, days + 1)
    return np.asarray((months_between(days, after) > 0) & conventions.end_of_month)
