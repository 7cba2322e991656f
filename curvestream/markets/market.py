"""A market's settings: the keys of its table in the config file."""

import datetime as dt
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from msgspec import Meta

from curvestream.conventions.calendars import business_days_to
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.curve_conventions import curve_conventions
from curvestream.conventions.durations import parse_hours
from curvestream.errors import UnknownName
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.table import instrument_kind, instrument_on
from curvestream.markets.rules import Rule
from curvestream.models.day_curve import DayCurve

FilterName = Literal["ekf", "ukf", "pf"]

# For a market that could be anywhere: a date is in the future only if it is so here, in the
# earliest zone of all.
NO_TIMEZONE = "Pacific/Kiritimati"


class Market(Conventions, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str
    description: str = ""
    timezone: str = "UTC"
    close_time: dt.time | None = None
    topic: str | None = None
    publish_every: str = "1s"
    keep_ticks: str = "7d"
    stale_after: str = "15m"
    hours: str | None = None

    curve: str = "tracked"
    filters: tuple[FilterName, ...] = ("ekf", "ukf", "pf")
    family: Literal["ns", "nss", "dns", "dnss"] = "dnss"
    sigma_weights: Literal["equal", "half"] = "equal"
    particles: Annotated[int, Meta(ge=10, le=100_000)] = 1000
    false_alarms_per_year: Annotated[float, Meta(ge=0.01, le=12)] = 0.3
    rules: tuple[Rule, ...] = ()

    # For the two kernel methods of bonds.
    smoothing_days: Annotated[float, Meta(ge=1, le=30)] = 1.5
    covariate: Literal["none", "short-rate"] = "none"
    monotone: bool = False

    @property
    def kind(self) -> type[Instrument]:
        return instrument_kind(self)

    @property
    def has_timezone(self) -> bool:
        return self.timezone != NO_TIMEZONE

    def instrument_on(self, date: dt.date) -> Instrument:
        return instrument_on(self, date)

    def instrument_of(self, date: dt.date, day: DayCurve) -> Instrument:
        """For reading a curve that was just built. A stored one has its own `instrument`."""
        return instrument_on(curve_conventions(self, self.curve, day.by_tenor), date)

    def check_method(self, method: str) -> None:
        if method not in self.kind.methods:
            raise UnknownName("curve method", method, self.kind.methods)

    def today(self, moment: dt.datetime) -> dt.date:
        return moment.astimezone(ZoneInfo(self.timezone)).date()

    def is_business_day(self, date: dt.date) -> bool:
        return business_days_to(self.calendar, date, date + dt.timedelta(days=1)) > 0

    def closes_at(self, date: dt.date) -> dt.datetime | None:
        if self.close_time is None:
            return None
        return dt.datetime.combine(date, self.close_time, ZoneInfo(self.timezone))

    def hours_on(self, date: dt.date) -> tuple[dt.datetime, dt.datetime] | None:
        """From when to when ticks are expected on that day, if at all."""
        if self.hours is None or not self.is_business_day(date):
            return None
        midnight = dt.datetime.combine(date, dt.time(), ZoneInfo(self.timezone))
        opening, closing = parse_hours(self.hours)
        return (midnight + opening).astimezone(dt.UTC), (midnight + closing).astimezone(dt.UTC)

    def days_since(self, day: dt.date, moment: dt.datetime) -> int:
        """Business days from `day` to today."""
        today = self.today(moment) if self.has_timezone else moment.astimezone(dt.UTC).date()
        return max(business_days_to(self.calendar, day, today), 0)
