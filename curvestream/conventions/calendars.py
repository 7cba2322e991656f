"""Business days, by rule."""

import datetime as dt
from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
from dateutil.easter import easter

from curvestream.arrays import Floats, Ints

CalendarName: TypeAlias = Literal["weekdays", "anbima", "us-bond", "target"]
DayCount: TypeAlias = Literal["ACT/365F", "BUS/252"]

_YEARS = range(1900, 2300)
_DAY = dt.timedelta(days=1)
_EPOCH = dt.date(1970, 1, 1).toordinal()

# Brazil made 20 November a holiday by a law of December 2023. Prices of earlier trading days
# count it as a business day, in every year.
_ANBIMA_REVISED = dt.date(2023, 12, 26)


def business_days(calendar: CalendarName, day: dt.date, dates: list[dt.date]) -> Ints:
    """Business days from `day` up to each date, that date left out, as known on `day`."""
    ends = (np.array([date.toordinal() for date in dates], np.int64) - _EPOCH).view("M8[D]")
    return np.asarray(np.busday_count(day, ends, busdaycal=_known_on(calendar, day)))


def year_fractions(
    day_count: DayCount, calendar: CalendarName, day: dt.date, dates: list[dt.date]
) -> Floats:
    if day_count == "BUS/252":
        return np.asarray(business_days(calendar, day, dates) / 252, dtype=np.float64)
    return np.array([(date - day).days / 365 for date in dates], dtype=np.float64)


def add_business_days(calendar: CalendarName, day: dt.date, count: int) -> dt.date:
    """`count` business days after `day`; with 0, the first business day from `day` on."""
    roll: Literal["backward", "forward"] = "backward" if count > 0 else "forward"
    moved = np.busday_offset(day, count, roll=roll, busdaycal=_known_on(calendar, day))
    return dt.date.fromordinal(_EPOCH + int(moved.astype(np.int64)))


def following(calendar: CalendarName, day: dt.date, ordinals: Ints) -> Ints:
    """The first business day from each date on, as known on `day`. Dates are ordinals."""
    dates = (ordinals - _EPOCH).view("M8[D]")
    moved = np.busday_offset(dates, 0, roll="forward", busdaycal=_known_on(calendar, day))
    return moved.view(np.int64) + _EPOCH


def _anbima_before_2024(year: int) -> Iterator[dt.date]:
    for month, day in (1, 1), (4, 21), (5, 1), (9, 7), (10, 12), (11, 2), (11, 15), (12, 25):
        yield dt.date(year, month, day)
    for days in -48, -47, -2, 60:  # Carnival, Good Friday, Corpus Christi
        yield easter(year) + days * _DAY


def _anbima(year: int) -> Iterator[dt.date]:
    yield from _anbima_before_2024(year)
    if year >= 2024:
        yield dt.date(year, 11, 20)


def _us_bond(year: int) -> Iterator[dt.date]:
    """The days on which Treasuries do not settle: the Federal Reserve's, and Good Friday."""
    fixed = [(1, 1), (7, 4), (11, 11), (12, 25)] + [(6, 19)] * (year >= 2022)
    for month, day in fixed:
        date = dt.date(year, month, day)
        if date.weekday() == 6:
            yield date + _DAY
        elif date.weekday() == 5 and month not in (1, 11):
            yield date - _DAY
        else:
            yield date
    # Each of these is the first such weekday on or after the date given.
    floating = [(2, 15, 0), (5, 25, 0), (9, 1, 0), (10, 8, 0), (11, 22, 3)]
    for month, day, weekday in floating + [(1, 15, 0)] * (year >= 1986):
        date = dt.date(year, month, day)
        yield date + (weekday - date.weekday()) % 7 * _DAY
    good_friday = easter(year) - 2 * _DAY
    if year < 1996 or good_friday.day > 7:  # on a first Friday, the jobs report keeps it open
        yield good_friday


def _target(year: int) -> Iterator[dt.date]:
    for month, day in (1, 1), (5, 1), (12, 25), (12, 26):
        yield dt.date(year, month, day)
    yield easter(year) - 2 * _DAY
    yield easter(year) + _DAY


_Rule: TypeAlias = Callable[[int], Iterator[dt.date]]
_RULES: dict[CalendarName, _Rule] = {
    "weekdays": lambda year: iter(()),
    "anbima": _anbima,
    "us-bond": _us_bond,
    "target": _target,
}


def _known_on(calendar: CalendarName, day: dt.date) -> np.busdaycalendar:
    unrevised = calendar == "anbima" and day < _ANBIMA_REVISED
    return _holidays(_anbima_before_2024 if unrevised else _RULES[calendar])


@cache
def _holidays(rule: _Rule) -> np.busdaycalendar:
    return np.busdaycalendar(holidays=[date for year in _YEARS for date in rule(year)])
