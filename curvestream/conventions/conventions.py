"""The conventions that give a market's quotes their meaning."""

import datetime as dt
from typing import Annotated, Literal

from msgspec import Meta, Struct

from curvestream.arrays import Floats
from curvestream.conventions.calendars import (
    CalendarName,
    DayCount,
    add_business_days,
    business_days,
    year_fractions,
)
from curvestream.conventions.schedules import Accrual, CouponConventions, CouponsPerYear


class Conventions(Struct, frozen=True, kw_only=True):
    """`quoting` is how a rate is stated. A market of bonds shows its curve in that way too."""

    quotes: Literal["rates", "bonds"] = "rates"
    quoting: str = "continuous"
    day_count: DayCount = "ACT/365F"
    calendar: CalendarName = "weekdays"

    settlement_days: Annotated[int, Meta(ge=0, le=10)] = 1
    coupons_per_year: CouponsPerYear = 2
    accrual: Accrual = "ACT/ACT"
    end_of_month: bool = True

    @property
    def coupons(self) -> CouponConventions:
        return CouponConventions(self.coupons_per_year, self.accrual, self.end_of_month)

    def years_to(self, day: dt.date, dates: list[dt.date]) -> Floats:
        """The time from `day` to each date, in the market's day count."""
        return year_fractions(self.day_count, self.calendar, day, dates)

    def settlement_date(self, day: dt.date) -> dt.date:
        return add_business_days(self.calendar, day, self.settlement_days)

    def days_between(self, earlier: dt.date | None, later: dt.date) -> int:
        """Business days from one quoted day to the next: at least 1, and 1 for the first."""
        return max(int(business_days(self.calendar, earlier, [later])[0]), 1) if earlier else 1

    def day_number(self, day: dt.date) -> int:
        """A running count of business days."""
        return -int(business_days(self.calendar, day, [dt.date(1900, 1, 1)])[0])
