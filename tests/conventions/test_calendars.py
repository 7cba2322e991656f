import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from curvestream.conventions.calendars import add_business_days, business_days

DAY = dt.timedelta(days=1)


def weekdays_off(calendar, known_on, first, last):
    dates = [first + n * DAY for n in range((last - first).days + 2)]
    worked = np.diff(business_days(calendar, known_on, dates))
    return {
        date for date, count in zip(dates, worked, strict=False) if not count and date.weekday() < 5
    }


@pytest.mark.parametrize(
    ("name", "known_on"), [("before", dt.date(2001, 1, 1)), ("from", dt.date(2023, 12, 26))]
)
def test_brazils_holidays_are_anbimas_as_known_on_the_day(data, name, known_on):
    lines = (data / f"brazil/anbima_holidays_{name}_2023-12-26.txt").read_text().split()
    listed = {
        date.date() for date in pd.to_datetime(lines, dayfirst=True, errors="coerce").dropna()
    }
    expected = {date for date in listed if date.weekday() < 5 and date >= known_on}
    assert len(expected) > 600
    assert weekdays_off("anbima", known_on, known_on, max(listed)) == expected


def test_the_twentieth_of_november_counts_only_once_it_was_law():
    days = [dt.date(2024, 11, 20), dt.date(2024, 11, 21)]
    assert np.diff(business_days("anbima", dt.date(2023, 12, 22), days)) == 1
    assert np.diff(business_days("anbima", dt.date(2023, 12, 26), days)) == 0


def test_target_holidays_agree_with_quantlib():
    first, last = dt.date(2002, 1, 1), dt.date(2060, 12, 31)
    theirs = ql.TARGET().holidayList(ql.Date.from_date(first), ql.Date.from_date(last))
    assert weekdays_off("target", first, first, last) == {date.to_date() for date in theirs}


def test_treasuries_settle_on_the_next_day_that_is_no_holiday():
    assert add_business_days("us-bond", dt.date(2024, 7, 3), 1) == dt.date(2024, 7, 5)
    assert add_business_days("us-bond", dt.date(2024, 8, 30), 1) == dt.date(2024, 9, 3)
    assert add_business_days("us-bond", dt.date(2024, 8, 31), 1) == dt.date(2024, 9, 3)
