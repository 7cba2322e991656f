"""An overnight-index swap, quoted by the fixed rate at which it is worth nothing.

A period's compounded overnight rate is what the curve itself earns over it. With D the discount
factor and α the accrual, the par rate is

    Σ D(paid) · (D(start) / D(end) − 1)  /  Σ D(paid) · α

A swap stands on the curve at its end date, in calendar days over 365. So `10Y` is a little over 10
years, and moves by a day or two with weekends and holidays.
"""

import datetime as dt
from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from curvestream.arrays import Bools, Floats, Ints
from curvestream.conventions.calendars import add_business_days, rolled
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.schedules import add_months
from curvestream.conventions.swap_periods import keeps_month_end, maturity_after, swap_periods
from curvestream.conventions.tenors import stored_tenor
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote
from curvestream.models.curve_stack import CurveStack
from curvestream.models.quoting import Discounting
from curvestream.models.zero_curve import ZeroCurve
lazy from curvestream.models.curves.par import (
    swap_rates,  # loads numba
    swap_zeros,  # loads numba
)

_OVERNIGHT_YEARS = 1 / 365
# Added to the term of a swap that is quoted by its date, so that 730 days are not taken for 2Y.
_HOUR_DAYS = 1 / 24


class Swap(Instrument, frozen=True):
    """It starts at spot. `ON`, and any other that would have ended by then, starts today."""

    fills_gaps: ClassVar[bool] = True

    @property
    def compounding_years(self) -> float:
        return 1 / self.conventions.coupons_per_year

    @property
    def pays_coupons(self) -> bool:
        return True

    def quoted_pct(self, curve: Discounting, years: Floats) -> Floats:
        legs = self._legs(years)
        start, end, paid = np.maximum(curve.discount(legs.years), 1e-300)[legs.places]
        floating = np.add.reduceat(paid / end * (start - end), legs.first)
        return np.asarray(100 * floating / np.add.reduceat(paid * legs.accrual_years, legs.first))

    def repriced_pct(self, curve: ZeroCurve, years: Floats) -> Floats:
        return swap_rates(curve.years, curve.zero_pct, curve.forward_pct, *self._legs(years))

    def zero_pct(self, years: Floats, rates_pct: Floats) -> Floats:
        return swap_zeros(years, rates_pct, *self._legs(years))

    def history_pct(
        self, stack: CurveStack, curves: Ints, dates: Ints, start_years: float, terms: Floats
    ) -> Floats:
        """A forward swap starts on the first business day from `start_years` after spot."""
        conventions, calendar = self.conventions, self.conventions.calendar
        lag = conventions.settlement_days
        start = rolled(calendar, self.date, dates, "preceding" if lag else "following", lag)
        if start_years:
            start = rolled(calendar, self.date, self._after(start, start_years))

        def discount(rows: Ints, days: Ints) -> Floats:
            return np.exp(stack.growth(curves[rows], (days - dates[rows]) / 365) * -0.01)

        columns, every = [], np.arange(len(dates))
        for term in terms.tolist():
            if term <= _OVERNIGHT_YEARS:
                begin = start if start_years else dates
                end = rolled(calendar, self.date, begin + 1)
                interest = discount(every, begin) / discount(every, end) - 1
                columns.append(interest * conventions.days_a_year / (end - begin))
                continue
            periods = swap_periods(conventions, self.date, start, self._after(start, term))
            rows = np.repeat(every, np.diff(periods.first, append=len(periods.end)))
            paid = discount(rows, periods.paid)
            growth = discount(rows, periods.start) / discount(rows, periods.end)
            floating = np.add.reduceat(paid * (growth - 1), periods.first)
            columns.append(floating / np.add.reduceat(paid * periods.accrual_years, periods.first))
        return np.asarray(100 * np.array(columns).T)

    def _after(self, days: Ints, years: float) -> Ints:
        if abs(12 * years - round(12 * years)) > 1e-9:
            conventions = self.conventions
            later = days + round(365 * years)
            return rolled(conventions.calendar, self.date, later, conventions.roll)
        months = np.full(len(days), round(12 * years))
        return maturity_after(self.conventions, self.date, days, months)

    def years(self, quotes: Sequence[Quote]) -> list[float]:
        years = np.array(super().years(quotes))
        by_tenor = np.array([quote.maturity is None for quote in quotes], bool)
        return list(np.where(by_tenor, self.placed(years), years).tolist())

    def terms(self, quotes: Sequence[Quote]) -> list[float]:
        return [
            (stored_tenor(quote.tenor).years or _OVERNIGHT_YEARS)
            if quote.tenor
            else self._term_to(quote.maturity or self.date)
            for quote in quotes
        ]

    def _term_to(self, maturity: dt.date) -> float:
        days = maturity.toordinal() - int(_spot(self.conventions, self.date).day[0])
        return (days + _HOUR_DAYS) / 365 if days > 0 else 0.0

    def placed(self, terms: Floats) -> Floats:
        return _placed(self.conventions, self.date, np.asarray(terms, float).tobytes())

    def _legs(self, years: Floats) -> _Legs:
        return _legs(self.conventions, self.date, np.asarray(years, float).tobytes())


class _Legs(NamedTuple):
    first: Ints
    years: Floats  # of every date, once
    places: Ints  # three rows: where in `years` each period starts, ends and is paid
    accrual_years: Floats


class _Spot(NamedTuple):
    day: Ints  # its ordinal, alone in an array
    ends_month: Bools


# Solving a curve asks for the same swaps many times, so what follows is cached.


@lru_cache(maxsize=8)
def _spot(conventions: Conventions, date: dt.date) -> _Spot:
    day = np.array([conventions.settlement_date(date).toordinal()])
    return _Spot(day, keeps_month_end(conventions, date, day))


@lru_cache(maxsize=8)
def _placed(conventions: Conventions, date: dt.date, packed_terms: bytes) -> Floats:
    terms, spot = np.frombuffer(packed_terms), _spot(conventions, date)
    months, days = np.rint([12 * terms, 365 * terms]).astype(np.int64)
    by_months = add_months(spot.day, months, spot.ends_month)
    maturity = np.where(np.abs(12 * terms - months) < 1e-9, by_months, spot.day + days)
    end = rolled(conventions.calendar, date, maturity, conventions.roll)
    if (overnight := terms <= _OVERNIGHT_YEARS).any():
        end[overnight] = add_business_days(conventions.calendar, date, 1).toordinal()
    return np.where(terms > 0, np.maximum(end - date.toordinal(), 1) / 365, 0.0)


@lru_cache(maxsize=8)
def _legs(conventions: Conventions, date: dt.date, packed_years: bytes) -> _Legs:
    """The swaps that end at these years. One that ends on a tenor's date is that tenor's."""
    calendar, today, spot = conventions.calendar, date.toordinal(), _spot(conventions, date)
    end = today + np.rint(365 * np.frombuffer(packed_years)).astype(np.int64)
    end = rolled(calendar, date, np.maximum(end, today + 1))
    months = np.rint((end - spot.day) * (12 / 365.2425)).astype(np.int64)
    by_months = add_months(spot.day, months, spot.ends_month)
    is_tenor = rolled(calendar, date, by_months, conventions.roll) == end
    start = np.where(end > spot.day, spot.day, today)
    periods = swap_periods(conventions, date, start, np.where(is_tenor, by_months, end))

    # On a holiday the overnight rate runs from that day itself, which a schedule would roll.
    if len(early := periods.first[end <= spot.day]):
        periods.start[early] = today
        periods.accrual_years[early] = (periods.end[early] - today) / conventions.days_a_year
    days, places = np.unique([periods.start, periods.end, periods.paid], return_inverse=True)
    return _Legs(periods.first, (days - today) / 365, places.reshape(3, -1), periods.accrual_years)
