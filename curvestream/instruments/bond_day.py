"""A day's bond quotes as arrays, under their market's conventions."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats, Ints
from curvestream.conventions.calendars import following, rolled
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.schedules import Schedule
from curvestream.errors import InputError
from curvestream.instruments.quote import Quote
from curvestream.models.bonds.cash_flows import UNKNOWN, BondTerms, CashFlows, cash_flows
from curvestream.models.bonds.priced import PricedBonds
from curvestream.models.zero_curve import ZeroCurve

# A payment just after a holiday can be no business days away.
_SOONEST_YEARS = 1e-3
# Files round accrued interest, some of them to two decimals.
_ROUNDING = 0.0051


class BondDay(Struct, frozen=True, eq=False):
    """Bonds that are alive after settlement. Years run from the day's date."""

    terms: BondTerms
    clean_price: Floats
    flows: CashFlows
    yield_pct: Floats
    settlement_years: float
    delivery_years: Floats  # for each bond: later than settlement if it is not yet issued
    payment_years: Floats

    @classmethod
    def of(
        cls, market: Conventions, date: dt.date, terms: BondTerms, clean_price: Floats
    ) -> BondDay:
        settlement = market.settlement_date(date).toordinal()
        flows = buyers_flows(market, date, terms, settlement)
        years = _years_to_payment(
            market, date, np.concatenate([[settlement], flows.settles, flows.due])
        )
        delivery, payment = years[1 : len(clean_price) + 1], years[len(clean_price) + 1 :]
        yield_pct = flows.yield_pct(clean_price + flows.accrued)
        return cls(terms, clean_price, flows, yield_pct, float(years[0]), delivery, payment)

    @property
    def issued(self) -> Ints:
        """The bonds that settle as usual, which are those that a curve is fitted to."""
        return np.flatnonzero(self.delivery_years == self.settlement_years)

    def priced(self) -> PricedBonds:
        flows, per_year = self.flows, 100 * self.flows.coupons_per_year
        return PricedBonds(
            dirty_price=self.clean_price + flows.accrued,
            yield_pct=per_year * np.log1p(self.yield_pct / per_year),
            first=flows.first,
            bond=flows.bond,
            years=np.maximum(self.payment_years - self.settlement_years, _SOONEST_YEARS),
            amount=flows.amount,
        )

    def yield_on(self, curve: ZeroCurve) -> Floats:
        return self.flows.yield_pct(self.dirty_price_on(curve))

    def dirty_price_on(self, curve: ZeroCurve) -> Floats:
        """What a curve of this day says that each bond costs when it settles."""
        growth = curve.zero(self.payment_years) * self.payment_years
        growth -= (curve.zero(self.delivery_years) * self.delivery_years)[self.flows.bond]
        bonds = self.priced()
        return bonds.total(bonds.present(growth))


def bond_day(
    market: Conventions, date: dt.date, quotes: Sequence[Quote]
) -> tuple[list[Quote], BondDay]:
    """The quotes that outlive settlement, by maturity and id. A missing price is NaN."""
    settlement = market.settlement_date(date)
    live = [q for q in quotes if q.maturity and q.maturity > settlement and not q.withdrawn]
    live.sort(key=lambda quote: (quote.maturity, quote.id))
    terms = BondTerms(
        coupon_pct=np.array([quote.coupon_pct for quote in live], float),
        maturity=_ordinals([quote.maturity for quote in live]),
        accrual_start=_ordinals([quote.accrual_start for quote in live]),
        first_coupon=_ordinals([quote.first_coupon for quote in live]),
    )
    prices = np.array([quote.clean_price or np.nan for quote in live], float)
    return live, BondDay.of(market, date, terms, prices)


def buyers_flows(
    market: Conventions, date: dt.date, terms: BondTerms, settlement: int | Ints
) -> CashFlows:
    """What a buyer gets: not the next coupon, if the trade settles after its ex-dividend date."""
    flows = cash_flows(terms, settlement, market.coupons)
    if not market.ex_dividend_days:
        return flows
    due = flows.due[flows.first]
    ex_dates = rolled(market.calendar, date, due, then_days=-market.ex_dividend_days)
    return flows.ex_dividend(flows.settles > ex_dates)


def _years_to_payment(market: Conventions, date: dt.date, due: Ints) -> Floats:
    """The time until money arrives that is due on these ordinals: never on a holiday."""
    return market.years_to_ordinals(date, following(market.calendar, date, due))


def implied_first_period(
    market: Conventions, date: dt.date, coupon_pct: float, maturity: dt.date, accrued: float
) -> tuple[dt.date, dt.date] | None:
    """The start of accrual and the first coupon date that explain a bond's accrued interest.

    None if a regular coupon period explains it, or if the bond pays no more coupons.
    """
    settlement = market.settlement_date(date).toordinal()
    if coupon_pct <= 0 or maturity.toordinal() <= settlement:
        return None
    schedule = Schedule.ending(np.array([maturity.toordinal()]), market.coupons)
    settles = np.array([settlement])
    left, coupon = schedule.dates_after(settles), coupon_pct / market.coupons_per_year
    if abs(coupon * schedule.coupons_earned(schedule.date(left), settles)[0] - accrued) < _ROUNDING:
        return None
    starts = np.arange(schedule.date(left + 1)[0], settlement + 1)
    misses = np.abs(coupon * schedule.coupons_earned(starts, settles) - accrued)
    if not misses.min() < max(_ROUNDING, coupon_pct / 360):
        raise InputError(f"accrued interest of {accrued:g} does not fit a {coupon_pct:g}% coupon")
    start, first_coupon = starts[misses.argmin()], schedule.date(left - 1)[0]
    return dt.date.fromordinal(start), dt.date.fromordinal(first_coupon)


def _ordinals(dates: list[dt.date | None]) -> Ints:
    return np.array([date.toordinal() if date else UNKNOWN for date in dates], np.int64)
