"""Business days and day counts.

The holidays are QuantLib's, but for ANBIMA's, which depend on the day that they are seen from.
The counting is numpy's, which takes many dates at once, and dates past QuantLib's last.
"""

import datetime as dt
from functools import cache
from typing import Any, Literal

import numpy as np
from dateutil.easter import easter

from curvestream.arrays import Floats, Ints
from curvestream.conventions.quantlib_calendars import DAYS, open_days
from curvestream.conventions.schedules import days_between

# One of `_SHORT_NAMES`, or of QuantLib's, as in "Japan" or "UnitedStates/SOFR". Case is ignored.
type CalendarName = str
DayCount = Literal["ACT/365F", "ACT/360", "ACT/ACT", "30/360", "30E/360", "BUS/252"]
# Where a date moves that is no business day. A modified roll stays within the month.
Roll = Literal["modified-following", "following", "preceding", "modified-preceding"]

_SHORT_NAMES = "weekdays", "anbima", "us-bond", "target"
_EPOCH = dt.date(1970, 1, 1).toordinal()

# Brazil made 20 November a holiday by a law of December 2023. Prices of earlier trading days
# count it as a business day, in every year.
_ANBIMA_REVISED = dt.date(2023, 12, 26)


def check_calendar(calendar: CalendarName) -> None:
    """Raise `UnknownName`, with the nearest names, unless there is such a calendar."""
    if calendar.lower() not in _SHORT_NAMES:
        _calendar(calendar)


def business_days(calendar: CalendarName, day: dt.date, dates: list[dt.date]) -> Ints:
    """Business days from `day` up to each date, that date left out, as known on `day`.

    >>> business_days("Japan", dt.date(2024, 5, 2), [dt.date(2024, 5, 9)]).tolist()
    [3]
    """
    days = (_ordinals([day, *dates]) - _EPOCH).view("M8[D]")
    return np.asarray(np.busday_count(days[:1], days[1:], busdaycal=_known_on(calendar, day)))


def business_days_to(calendar: CalendarName, day: dt.date, end: dt.date) -> int:
    """`business_days` for one date. Within a week, as from day to day, it is quicker than numpy."""
    span = range(day.toordinal(), end.toordinal())
    if not 0 < len(span) <= 7:
        return int(business_days(calendar, day, [end])[0])
    week, holidays = _week_and_holidays(_known_on(calendar, day))
    return sum(week[(ordinal - 1) % 7] and ordinal not in holidays for ordinal in span)


def year_fractions(
    day_count: DayCount, calendar: CalendarName, day: dt.date, dates: list[dt.date]
) -> Floats:
    """Years from `day` to each date. ACT/ACT is ISDA's: a day counts by its year's length.

    >>> year_fractions("ACT/360", "weekdays", dt.date(2024, 1, 1), [dt.date(2024, 3, 31)]).tolist()
    [0.25]
    """
    if day_count == "BUS/252":
        return business_days(calendar, day, dates) / 252
    if day_count == "ACT/365F":
        return np.array([(date - day).days / 365 for date in dates], np.float64)
    if day_count == "ACT/ACT":
        return np.array([_in_years(date) - _in_years(day) for date in dates], np.float64)
    return days_between(day_count, _ordinals([day]), _ordinals(dates)) / 360


def add_business_days(calendar: CalendarName, day: dt.date, count: int) -> dt.date:
    """`count` business days after `day`; with 0, the first business day from `day` on."""
    roll: Literal["backward", "forward"] = "backward" if count > 0 else "forward"
    moved = np.busday_offset(day, count, roll=roll, busdaycal=_known_on(calendar, day))
    return dt.date.fromordinal(_EPOCH + int(moved.astype(np.int64)))


def following(calendar: CalendarName, day: dt.date, ordinals: Ints) -> Ints:
    """The first business day from each date on, as known on `day`. Dates are ordinals."""
    return rolled(calendar, day, ordinals)


def rolled(
    calendar: CalendarName,
    day: dt.date,
    ordinals: Ints,
    roll: Roll = "following",
    then_days: int = 0,
) -> Ints:
    """Each date moved to a business day as known on `day`, and `then_days` of them further."""
    dates = (ordinals - _EPOCH).view("M8[D]")
    rule: Any = roll.replace("-", "")
    moved = np.busday_offset(dates, then_days, roll=rule, busdaycal=_known_on(calendar, day))
    return np.asarray(moved).view(np.int64) + _EPOCH


def _ordinals(dates: list[dt.date]) -> Ints:
    return np.array([date.toordinal() for date in dates], np.int64)


def _in_years(date: dt.date) -> float:
    first, last = dt.date(date.year, 1, 1), dt.date(date.year, 12, 31)
    return date.year + (date - first).days / ((last - first).days + 1)


def _known_on(calendar: CalendarName, day: dt.date) -> np.busdaycalendar:
    return _anbima(day >= _ANBIMA_REVISED) if calendar.lower() == "anbima" else _calendar(calendar)


@cache
def _week_and_holidays(known: np.busdaycalendar) -> tuple[list[bool], frozenset[int]]:
    return known.weekmask.tolist(), frozenset((known.holidays.view(np.int64) + _EPOCH).tolist())


@cache
def _anbima(revised: bool) -> np.busdaycalendar:
    fixed = (1, 1), (4, 21), (5, 1), (9, 7), (10, 12), (11, 2), (11, 15), (12, 25)
    from_easter = -48, -47, -2, 60  # Carnival, Good Friday, Corpus Christi
    holidays = [dt.date(year, 11, 20) for year in range(2024, 2300) if revised]
    for year in range(1900, 2300):
        holidays += [dt.date(year, month, day) for month, day in fixed]
        holidays += [easter(year) + dt.timedelta(days) for days in from_easter]
    return np.busdaycalendar(holidays=holidays)


@cache
def _calendar(name: CalendarName) -> np.busdaycalendar:
    if name.lower() == "weekdays":
        return np.busdaycalendar()
    source = "UnitedStates/GovernmentBond" if name.lower() == "us-bond" else name
    is_open = open_days(source, others=_SHORT_NAMES)
    # Weekends have moved in some countries, and China works on some: those count as holidays.
    week = [is_open[weekday::7].any() for weekday in range(7)]  # `DAYS` starts on a Monday
    return np.busdaycalendar(weekmask=week, holidays=np.arange(*DAYS)[~is_open])
