"""A day's bond quotes as arrays, under their market's conventions."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats, Ints
from curvestream.instruments.quote import Quote
from curvestream.markets.bonds import conventions, settlement_date, years_to_payment
from curvestream.markets.market import Market
from curvestream.models.bonds.cash_flows import UNKNOWN, CashFlows, Terms, cash_flows
from curvestream.models.bonds.priced import PricedBonds
from curvestream.models.zero_curve import ZeroCurve

# A payment just after a holiday can be no business days away.
_SOONEST_YEARS = 1e-3


class BondDay(Struct, frozen=True, eq=False):
    """Bonds that are alive after settlement. Years run from the day's date."""

    terms: Terms
    clean_price: Floats
    flows: CashFlows
    yield_pct: Floats
    settlement_years: float
    delivery_years: Floats  # for each bond: later than settlement if it is not yet issued
    payment_years: Floats

    @classmethod
    def of(cls, market: Market, date: dt.date, terms: Terms, clean_price: Floats) -> "BondDay":
        settlement = settlement_date(market, date).toordinal()
        flows = cash_flows(terms, settlement, conventions(market))
        years = years_to_payment(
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


def bond_day(market: Market, date: dt.date, quotes: Sequence[Quote]) -> tuple[list[Quote], BondDay]:
    """The quotes that outlive settlement, by maturity and id. A missing price is NaN."""
    settlement = settlement_date(market, date)
    live = [q for q in quotes if q.maturity and q.maturity > settlement and not q.withdrawn]
    live.sort(key=lambda quote: (quote.maturity, quote.id))
    terms = Terms(
        coupon_pct=np.array([quote.coupon_pct for quote in live], float),
        maturity=_ordinals([quote.maturity for quote in live]),
        accrual_start=_ordinals([quote.accrual_start for quote in live]),
        first_coupon=_ordinals([quote.first_coupon for quote in live]),
    )
    prices = np.array([quote.clean_price or np.nan for quote in live], float)
    return live, BondDay.of(market, date, terms, prices)


def _ordinals(dates: list[dt.date | None]) -> Ints:
    return np.array([date.toordinal() if date else UNKNOWN for date in dates], np.int64)
