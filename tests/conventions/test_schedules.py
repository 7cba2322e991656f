import datetime as dt

import numpy as np
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from curvestream.conventions.schedules import CouponConventions, Schedule


@given(
    month=st.dates(dt.date(1940, 1, 1), dt.date(2190, 1, 1)),
    days_before=st.sampled_from([1, 2, 3, 4, 15]),
    coupons_per_year=st.sampled_from([1, 2, 4, 12]),
    end_of_month=st.booleans(),
)
def test_coupon_dates_are_quantlibs(month, days_before, coupons_per_year, end_of_month):
    maturity = month.replace(day=1) - dt.timedelta(days_before)
    end, period = ql.Date.from_date(maturity), ql.Period(12 // coupons_per_year, ql.Months)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward
    theirs = list(ql.Schedule(end - 11_000, end, period, *rules, end_of_month))[1:]
    conventions = CouponConventions(coupons_per_year, end_of_month=end_of_month)
    ours = Schedule.ending(np.array([maturity.toordinal()]), conventions)
    dates = ours.date(np.arange(len(theirs))[::-1])
    assert dates.tolist() == [date.to_date().toordinal() for date in theirs]
