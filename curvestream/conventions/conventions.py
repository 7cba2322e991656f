"""The conventions that give a market's quotes their meaning."""

import datetime as dt
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from curvestream.arrays import Floats, Ints
from curvestream.conventions.calendars import (
    CalendarName,
    DayCount,
    Roll,
    add_business_days,
    business_days_to,
    year_fractions,
)
from curvestream.conventions.schedules import Accrual, CouponConventions, CouponsPerYear
from curvestream.errors import InputError

SWAPS = "ois"  # their `quoting`

# For a market that names no `short_yields`, by its calendar.
_SHORT_YIELDS = {"us-bond": "us", "target": "german", "unitedkingdom": "uk"}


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
    ex_dividend_days: Annotated[int, Meta(ge=0, le=15)] = 0
    short_yields: Literal["us", "uk", "german", "compounded"] | None = None

    # For swaps, whose spot lag is `settlement_days` and whose legs accrue by `day_count`.
    roll: Roll = "modified-following"
    payment_lag_days: Annotated[int, Meta(ge=0, le=10)] = 0

    def __post_init__(self) -> None:
        if self.quoting == SWAPS and self.quotes == "bonds":
            raise InputError(f'quoting: "{SWAPS}" is for swaps, which are quoted in rates')
        if self.quoting == SWAPS and self.day_count in ("ACT/ACT", "BUS/252"):
            raise InputError("day_count: a swap accrues by ACT/360, ACT/365F, 30/360 or 30E/360")

    @property
    def curve_day_count(self) -> DayCount:
        """That of a curve's years and zero rates. Swap curves use ACT/365F in every currency."""
        return "ACT/365F" if self.quoting == SWAPS else self.day_count

    @property
    def days_a_year(self) -> int:
        """What a swap's days of interest are divided by."""
        return 365 if self.day_count == "ACT/365F" else 360

    @property
    def short_yield_rule(self) -> str:
        """Whose convention the yields of bills, and of bonds near their end, follow."""
        return self.short_yields or _SHORT_YIELDS.get(self.calendar.lower(), "compounded")

    @property
    def coupons(self) -> CouponConventions:
        return CouponConventions(self.coupons_per_year, self.accrual, self.end_of_month)

    def years_to(self, day: dt.date, dates: list[dt.date]) -> Floats:
        """The time from `day` to each date, on the market's curves."""
        return year_fractions(self.curve_day_count, self.calendar, day, dates)

    def years_to_ordinals(self, day: dt.date, ordinals: Ints) -> Floats:
        """The same for many dates, each as its `toordinal()`."""
        if self._counts_days:
            return (ordinals - day.toordinal()) / 365
        days, place = np.unique(ordinals, return_inverse=True)
        return self.years_to(day, list(map(dt.date.fromordinal, days.tolist())))[place]

    @property
    def _counts_days(self) -> bool:
        return self.curve_day_count == "ACT/365F"

    def settlement_date(self, day: dt.date) -> dt.date:
        return add_business_days(self.calendar, day, self.settlement_days)

    def days_between(self, earlier: dt.date | None, later: dt.date) -> int:
        """Business days from one quoted day to the next: at least 1, and 1 for the first."""
        return max(business_days_to(self.calendar, earlier, later), 1) if earlier else 1

    def day_number(self, day: dt.date) -> int:
        """A running count of business days."""
        return -business_days_to(self.calendar, day, dt.date(1900, 1, 1))
