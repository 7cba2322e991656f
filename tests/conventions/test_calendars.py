import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from curvestream.conventions.calendars import (
    add_business_days,
    business_days,
    business_days_to,
    following,
    year_fractions,
)

DAY = dt.timedelta(days=1)
day = dt.date.fromisoformat
CALENDARS = {
    "weekdays": ql.WeekendsOnly(),
    "us-bond": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "target": ql.TARGET(),
    "UnitedStates/SOFR": ql.UnitedStates(ql.UnitedStates.SOFR),
    "unitedkingdom": ql.UnitedKingdom(),
    "JAPAN": ql.Japan(),
    "SaudiArabia": ql.SaudiArabia(),  # its weekend has moved
    "China/IB": ql.China(ql.China.IB),  # it works on some weekends
}
DAY_COUNTS = {
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/360": ql.Actual360(),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "BUS/252": ql.Business252(ql.TARGET()),
}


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


@pytest.mark.parametrize("name", CALENDARS)
def test_business_days_are_quantlibs(name):
    first, last = day("1960-01-01"), day("2060-12-31")
    theirs = CALENDARS[name].businessDayList(ql.Date.from_date(first), ql.Date.from_date(last))
    ordinals = np.arange(first.toordinal(), last.toordinal() + 1)
    ours = ordinals[following(name, first, ordinals) == ordinals]
    assert ours.tolist() == [date.to_date().toordinal() for date in theirs]


@given(
    name=st.sampled_from(list(CALENDARS)),
    date=st.dates(day("1902-01-01"), day("2198-01-01")),
    count=st.integers(-30, 30),
)
def test_business_days_are_added_as_quantlib_adds_them(name, date, count):
    theirs = CALENDARS[name].advance(ql.Date.from_date(date), count, ql.Days)
    assert add_business_days(name, date, count) == theirs.to_date()


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize("start", ["2023-01-31", "2023-02-28", "2024-02-29", "2024-12-30"])
def test_day_counts_agree_with_quantlib(day_count, start):
    dates = [day(start) + n * DAY for n in (*range(400), 3653, 20_000)]
    first = ql.Date.from_date(day(start))
    theirs = [DAY_COUNTS[day_count].yearFraction(first, ql.Date.from_date(d)) for d in dates]
    assert year_fractions(day_count, "target", day(start), dates) == pytest.approx(
        theirs, abs=1e-12
    )
    assert year_fractions(day_count, "target", day(start), []).shape == (0,)


@pytest.mark.parametrize("closed", ["2004-06-11", "2012-10-30", "2018-12-05"])
def test_the_us_bond_market_closed_for_two_funerals_and_a_hurricane(closed):
    assert add_business_days("us-bond", day(closed), 0) > day(closed)


def test_target_was_open_at_easter_in_1999_and_closed_on_its_last_day():
    off = weekdays_off("target", day("1999-01-01"), day("1999-01-01"), day("1999-12-31"))
    assert off == {day("1999-01-01"), day("1999-12-31")}


@pytest.mark.parametrize("name", ["us-bond", "target", "Russia/MOEX"])
@pytest.mark.parametrize("monday", ["1900-01-08", "2200-01-06", "2299-12-04"])
def test_years_that_quantlib_lacks_have_weekends(name, monday):
    assert business_days(name, day(monday), [day(monday) + 14 * DAY]) == 10
    assert add_business_days(name, day(monday), 5) == day(monday) + 7 * DAY


def test_treasuries_settle_on_the_next_day_that_is_no_holiday():
    assert add_business_days("us-bond", dt.date(2024, 7, 3), 1) == dt.date(2024, 7, 5)
    assert add_business_days("us-bond", dt.date(2024, 8, 30), 1) == dt.date(2024, 9, 3)
    assert add_business_days("us-bond", dt.date(2024, 8, 31), 1) == dt.date(2024, 9, 3)


@pytest.mark.parametrize("calendar", ["weekdays", "anbima", "us-bond", "Israel"])
def test_one_dates_business_days_are_those_that_numpy_counts(calendar):
    for day in (dt.date(2023, 11, 1) + dt.timedelta(days) for days in range(70)):
        ends = [day + dt.timedelta(days) for days in range(-2, 10)]
        counted = [business_days_to(calendar, day, end) for end in ends]
        assert counted == business_days(calendar, day, ends).tolist()
