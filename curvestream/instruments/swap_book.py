"""Swaps that someone holds: their remaining payments, valued on any curve.

A period's floating payment is its overnight rates compounded. Those of the past come from fixings,
and the rest is what the curve earns: D(from) / D(end), with D the discount factor.
"""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats, Ints
from curvestream.conventions.calendars import add_business_days, rolled
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.schedules import months_between
from curvestream.conventions.swap_periods import SwapPeriods, maturity_after, swap_periods
from curvestream.instruments.instrument import Instrument

type Fixings = Mapping[dt.date, float]  # in percent, by the day on which the loan starts


class SwapPosition(Struct, frozen=True):
    """A `notional` above 0 receives the fixed rate."""

    id: str
    start: dt.date
    maturity: dt.date
    fixed_pct: float
    notional: float


class SwapBook(Struct, frozen=True, eq=False):
    """The periods that are paid after the curve's date, one swap after another."""

    swaps: Sequence[SwapPosition]
    fixed_pct: Floats
    notional: Floats
    first: Ints  # each swap's first period
    years: Floats  # of every date, once
    places: Ints  # three rows: where in `years` each period's forecast starts, ends and is paid
    accrual_years: Floats
    fixed_growth: Floats  # what 1 has grown to by the fixings

    @classmethod
    def of(
        cls,
        swaps: Sequence[SwapPosition],
        conventions: Conventions,
        on: Instrument,
        fixings: Fixings,
    ) -> tuple[SwapBook, dict[int, str]]:
        """The swaps that can be valued, and by their index what is wrong with the others.

        `on` gives the date, and how the curve counts years.
        """
        today = on.date.toordinal()
        periods = _periods(swaps, conventions, on.date)
        swap = np.repeat(np.arange(len(swaps)), np.diff(periods.first, append=len(periods.end)))
        last = np.append(periods.first[1:], len(swap)) - 1
        faults = {
            at: f"has matured: its last payment was on {_date(periods.paid[last[at]])}"
            for at in np.flatnonzero(periods.paid[last] <= today).tolist()
        }
        for at in np.flatnonzero(periods.end[last] <= periods.start[periods.first]).tolist():
            start, maturity = swaps[at].start, swaps[at].maturity
            faults[at] = f"ends on {maturity}, which is not after its start on {start}"

        growth, forecast_from = np.ones(len(swap)), periods.start.copy()
        unpaid = (periods.paid > today) & ~np.isin(swap, list(faults))
        if len(begun := np.flatnonzero(unpaid & (periods.start < today))):
            index = _OvernightIndex(conventions, on.date, int(periods.start[begun].min()), fixings)
            forecast_from[begun] = np.minimum(periods.end[begun], index.days[-1])
            growth[begun] = index.growth(periods.start[begun], forecast_from[begun])
            for at in begun[np.isnan(growth[begun])][::-1]:
                missing = index.missing(periods.start[at], forecast_from[at])
                more = f" and {len(missing) - 1:,} later days" if len(missing) > 1 else ""
                hint = "" if fixings else "; give the overnight rates with --fixings FILE"
                faults[int(swap[at])] = f"lacks the fixing of {_date(missing[0])}{more}{hint}"

        kept = unpaid & ~np.isin(swap, list(faults))
        dates = np.maximum([forecast_from[kept], periods.end[kept], periods.paid[kept]], today)
        days, places = np.unique(dates, return_inverse=True)
        sound, first = np.unique(swap[kept], return_index=True)
        live = [swaps[at] for at in sound]
        book = cls(
            swaps=live,
            fixed_pct=np.array([one.fixed_pct for one in live]),
            notional=np.array([one.notional for one in live]),
            first=first,
            years=on.conventions.years_to_ordinals(on.date, days),
            places=places.reshape(3, -1),
            accrual_years=periods.accrual_years[kept],
            fixed_growth=growth[kept],
        )
        return book, dict(sorted(faults.items()))

    @property
    def end_years(self) -> Floats:
        return np.maximum.reduceat(self.years[self.places[1]], self.first)

    def pv(self, discount: Floats) -> Floats:
        """From the discount factors at `years`."""
        floating, annuity = self._legs(discount)
        return self.notional * (self.fixed_pct / 100 * annuity - floating)

    def par_pct(self, discount: Floats) -> Floats:
        """The fixed rate at which the remaining payments are worth nothing."""
        floating, annuity = self._legs(discount)
        return 100 * floating / annuity

    def _legs(self, discount: Floats) -> tuple[Floats, Floats]:
        start, end, paid = np.maximum(discount, 1e-300).take(self.places)
        floating = np.add.reduceat(paid * (self.fixed_growth * start / end - 1), self.first)
        return floating, np.add.reduceat(paid * self.accrual_years, self.first)


class _OvernightIndex:
    """Fixings compounded over the business days up to the first one that is not yet fixed."""

    def __init__(self, market: Conventions, date: dt.date, first: int, fixings: Fixings) -> None:
        until = add_business_days(market.calendar, date, 1 if date in fixings else 0)
        self.days = np.unique(
            rolled(market.calendar, date, np.arange(first, until.toordinal() + 1))
        )
        rates_pct = np.array([fixings.get(_date(day), np.nan) for day in self.days[:-1]])
        self._absent = np.isnan(rates_pct)
        earned = np.nan_to_num(rates_pct) / 100 * np.diff(self.days) / market.days_a_year
        self._level = np.cumprod(np.append(1, 1 + earned))

    def growth(self, start: Ints, end: Ints) -> Floats:
        """NaN where a fixing is missing."""
        first, last = self.days.searchsorted([start, end])
        gaps = np.cumsum(np.append(0, self._absent))
        return np.where(gaps[last] > gaps[first], np.nan, self._level[last] / self._level[first])

    def missing(self, start: int, end: int) -> Ints:
        days = self.days[:-1][self._absent]
        return np.asarray(days[(start <= days) & (days < end)])


def _periods(swaps: Sequence[SwapPosition], market: Conventions, date: dt.date) -> SwapPeriods:
    """A maturity that is whole half-years on, rolled off a weekend, keeps that tenor's dates."""
    start, end = np.array([(s.start.toordinal(), s.maturity.toordinal()) for s in swaps]).T.copy()
    months = months_between(start, end)
    by_months = maturity_after(market, date, start, months)
    is_tenor = (months % 6 == 0) & (rolled(market.calendar, date, by_months, market.roll) == end)
    return swap_periods(market, date, start, np.where(is_tenor, by_months, end))


def _date(ordinal: int) -> dt.date:
    return dt.date.fromordinal(ordinal)
