import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from curvestream.conventions.schedules import period_years
from curvestream.conventions.swap_periods import maturity_after, swap_periods
from curvestream.markets.builtin import BUILTIN

# The last days of a month are where schedules go wrong.
DATES = st.builds(
    lambda year, month, back: dt.date(year, month, 1) - dt.timedelta(back),
    *(st.integers(2019, 2040), st.integers(1, 12), st.integers(0, 6)),
)


@settings(max_examples=200)
@given(DATES, st.integers(1, 130))
def test_a_swap_of_any_months_from_any_start_has_quantlibs_periods(day, months):
    sofr, index = BUILTIN["usd-sofr"], ql.Sofr()
    begins = index.fixingCalendar().adjust(ql.Date.from_date(day))
    swap = ql.MakeOIS(
        ql.Period(months, ql.Months),
        index,
        0.04,
        effectiveDate=begins,
        paymentLag=2,
        telescopicValueDates=True,
    )
    coupons = [ql.as_coupon(flow) for flow in swap.fixedLeg()]

    start = np.array([begins.to_date().toordinal()])
    periods = swap_periods(sofr, day, start, maturity_after(sofr, day, start, np.array([months])))

    assert periods.end.tolist() == [c.accrualEndDate().to_date().toordinal() for c in coupons]
    assert periods.paid.tolist() == [c.date().to_date().toordinal() for c in coupons]
    assert periods.accrual_years == pytest.approx([c.accrualPeriod() for c in coupons])


@given(DATES, st.sampled_from([1, 2]), st.booleans())
def test_years_in_periods_start_at_zero_and_rise_by_about_a_day_a_day(day, periods, end_of_month):
    years = period_years(day, day.toordinal() + np.arange(1500), periods, end_of_month)
    assert years[0] == 0
    assert 365 * np.diff(years) == pytest.approx(1, abs=0.021)
