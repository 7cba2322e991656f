"""Bonds that someone holds, valued on the curve of any market."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.conventions.calendars import following
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.schedules import Schedule, add_months, months_between
from curvestream.instruments.bond_day import BondDay, bond_day, buyers_flows
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.par_yield import ParYield
from curvestream.instruments.quote import Quote
from curvestream.models.bonds.cash_flows import CashFlows


class BondBook(Struct, frozen=True, eq=False):
    """`flows` are those that a curve discounts; `day` has those that a buyer gets."""

    bonds: Sequence[Quote]
    day: BondDay
    flows: CashFlows
    years: Floats  # of each bond's delivery, and then of each payment

    @classmethod
    def of(cls, quotes: Sequence[Quote], conventions: Conventions, on: Instrument) -> BondBook:
        """The bonds that outlive settlement. `on` gives the date, and how the curve counts."""
        bonds, day = bond_day(conventions, on.date, quotes)
        if isinstance(on, ParYield):
            return cls(bonds, day, *_as_par_yields_count(day, conventions, on))
        due = np.concatenate([day.flows.settles, day.flows.due])
        paid = following(conventions.calendar, on.date, due)
        return cls(bonds, day, day.flows, on.conventions.years_to_ordinals(on.date, paid))

    def dirty_price(self, discount: Floats) -> Floats:
        """At settlement, for 100 of face value, from the discount factors at `years`."""
        flows, (delivery, payment) = self.flows, np.split(discount, [len(self.bonds)])
        clean = np.add.reduceat(flows.amount * payment, flows.first) / delivery - flows.accrued
        return clean + self.day.flows.accrued


def _as_par_yields_count(
    day: BondDay, conventions: Conventions, on: Instrument
) -> tuple[CashFlows, Floats]:
    """A par yield knows no settlement lag and no weekends, so neither does this clean price.

    Nor does it know the end-of-month rule: a bond that ends a whole number of periods from the
    curve's date starts a period on it, even if its own coupon date is a day or two away.
    """
    today, maturity = np.array([on.date.toordinal()]), day.terms.maturity
    months, step = months_between(today, maturity), 12 // conventions.coupons_per_year
    is_whole = (months % step == 0) & (add_months(today, months, np.array([False])) == maturity)
    is_whole &= day.terms.accrual_start <= today
    own_date = Schedule.ending(maturity, conventions.coupons).date(months // step)
    flows = buyers_flows(conventions, on.date, day.terms, np.where(is_whole, own_date, today))
    years = on.conventions.years_to_ordinals(on.date, np.concatenate([flows.settles, flows.due]))
    periods = np.concatenate([np.zeros(len(maturity)), flows.periods])
    by_periods = np.concatenate([is_whole, is_whole[flows.bond]])
    return flows, np.where(by_periods, periods / conventions.coupons_per_year, years)
