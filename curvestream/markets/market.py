"""A market's settings: the keys of its table in the config file."""

import datetime as dt
from typing import Annotated, Literal, TypeAlias
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct

from curvestream.arrays import Floats
from curvestream.conventions.calendars import CalendarName, DayCount, business_days, year_fractions
from curvestream.conventions.schedules import Accrual, CouponsPerYear
from curvestream.models.quoting import Quoting

FilterName: TypeAlias = Literal["ekf", "ukf", "pf"]


class Market(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str
    description: str = ""
    quotes: Literal["rates", "bonds"] = "rates"
    quoting: Quoting = "continuous"
    day_count: DayCount = "ACT/365F"
    calendar: CalendarName = "weekdays"
    timezone: str = "UTC"
    close_time: dt.time | None = None
    topic: str | None = None

    curve: str = "tracked"
    filters: tuple[FilterName, ...] = ("ekf", "ukf", "pf")
    family: Literal["ns", "nss", "dns", "dnss"] = "dnss"
    sigma_weights: Literal["equal", "half"] = "equal"
    particles: Annotated[int, Meta(ge=10, le=100_000)] = 1000
    false_alarms_per_year: Annotated[float, Meta(ge=0.01, le=12)] = 0.3

    # Bonds: their conventions, then the settings of the two kernel methods.
    settlement_days: Annotated[int, Meta(ge=0, le=10)] = 1
    coupons_per_year: CouponsPerYear = 2
    accrual: Accrual = "ACT/ACT"
    end_of_month: bool = True
    smoothing_days: Annotated[float, Meta(ge=1, le=30)] = 1.5
    covariate: Literal["none", "short-rate"] = "none"
    monotone: bool = False

    def years_to(self, day: dt.date, dates: list[dt.date]) -> Floats:
        """The time from `day` to each date, in the market's day count."""
        return year_fractions(self.day_count, self.calendar, day, dates)

    def today(self, moment: dt.datetime) -> dt.date:
        return moment.astimezone(ZoneInfo(self.timezone)).date()

    def days_since(self, day: dt.date, moment: dt.datetime) -> int:
        """Business days from `day` to today."""
        return max(int(business_days(self.calendar, day, [self.today(moment)])[0]), 0)
