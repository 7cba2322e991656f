"""A fixed-coupon bond or a bill, quoted by its clean price."""

import datetime as dt
import math
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from msgspec import UNSET

from curvestream.arrays import Floats
from curvestream.errors import Rejected
from curvestream.instruments.bond_day import BondDay, bond_day
from curvestream.instruments.bond_yields import quoted_yields
from curvestream.instruments.instrument import Instrument, QuotedRate
from curvestream.instruments.quote import EARLIEST_DATE, HIGHEST_COUPON_PCT, HIGHEST_PRICE, Quote
from curvestream.models.bonds.names import BOND_METHOD_NAMES
from curvestream.models.bonds.rough_yield import rough_price, rough_yield_pct
from curvestream.models.quoting import Discounting
from curvestream.models.zero_curve import ZeroCurve


class BondValue(NamedTuple):
    """`residual_bp` is the yield less the model's: above 0 is cheap, and below is rich."""

    date: dt.date
    id: str
    coupon_pct: float | None
    maturity: dt.date | None
    years: float
    clean_price: float | None
    model_clean_price: float
    accrued: float
    dirty_price: float | None
    model_dirty_price: float
    yield_pct: float | None
    model_yield_pct: float
    duration_years: float
    residual_bp: float | None
    stderr_bp: float


class Bond(Instrument, frozen=True):
    shown_as: Instrument  # the rate in which the market's curve is stated

    fitting: ClassVar[Literal["exact", "least-squares"]] = "least-squares"
    methods: ClassVar[tuple[str, ...]] = BOND_METHOD_NAMES
    rate_name: ClassVar[str] = "yield"
    columns: ClassVar[tuple[str, ...]] = ("maturity", "years", "id", "coupon_pct", "clean_price")

    @property
    def compounding_years(self) -> float:
        return self.shown_as.compounding_years

    @property
    def pays_coupons(self) -> bool:
        return self.shown_as.pays_coupons

    def quoted_pct(self, curve: Discounting, years: Floats) -> Floats:
        return self.shown_as.quoted_pct(curve, years)

    def zero_pct(self, years: Floats, rates_pct: Floats) -> Floats:
        return self.shown_as.zero_pct(years, rates_pct)

    def cells(self, quote: Quote, years: float) -> tuple[Any, ...]:
        return quote.maturity, years, quote.id, quote.coupon_pct, quote.clean_price

    def values(self, quotes: Sequence[Quote], curve: ZeroCurve) -> list[BondValue]:
        """By maturity, less those that mature by settlement. A quote needs no price."""
        live, day = bond_day(self.conventions, self.date, quotes)
        return self.values_at(live, day, day.dirty_price_on(curve), curve)

    def values_at(
        self, live: Sequence[Quote], day: BondDay, model_dirty: Floats, curve: ZeroCurve
    ) -> list[BondValue]:
        """From the model's dirty prices, for the bonds that `bond_day` gives."""
        flows, years = day.flows, np.array(self.years(live))
        own = quoted_yields(self.conventions, self.date, flows, day.clean_price + flows.accrued)
        model = quoted_yields(self.conventions, self.date, flows, model_dirty)
        duration = np.where(np.isnan(own.yield_pct), model.duration_years, own.duration_years)
        columns = [
            *(years, day.clean_price, model_dirty - flows.accrued),
            *(flows.accrued, day.clean_price + flows.accrued, model_dirty),
            *(own.yield_pct, model.yield_pct, duration),
            *(100 * (own.yield_pct - model.yield_pct), curve.stderr(years)),
        ]
        return [
            BondValue(self.date, q.instrument, q.coupon_pct, q.maturity, *map(_or_none, numbers))
            for q, numbers in zip(live, np.transpose(columns).tolist(), strict=True)
        ]

    def as_rates(self, quotes: Sequence[Quote], curve: ZeroCurve) -> list[QuotedRate]:
        """A bond is drawn at the curve plus its residual.

        Its own yield would stand off a par curve by its coupon alone, tens of basis points for an
        old bond, and look like a poor fit.
        """
        bonds = self.values(quotes, curve)
        on_curve_pct = self.quoted_pct(curve, np.array([bond.years for bond in bonds])).tolist()
        return [
            QuotedRate(b.id, b.years, b.yield_pct, at_pct + b.residual_bp / 100, b._asdict())
            for b, at_pct in zip(bonds, on_curve_pct, strict=True)
            if b.yield_pct is not None and b.residual_bp is not None
        ]

    def tick_rate_pct(self, quote: Quote, value: float) -> float:
        return rough_yield_pct(quote.coupon_pct or 0.0, self._years_left(quote), value)

    def at_tick_rate(self, quote: Quote, rate_pct: float) -> Quote:
        price = rough_price(quote.coupon_pct or 0.0, self._years_left(quote), rate_pct)
        return Quote(
            id=quote.id,
            maturity=quote.maturity,
            coupon_pct=quote.coupon_pct,
            clean_price=round(min(max(price, 1e-8), HIGHEST_PRICE), 8),
            accrual_start=quote.accrual_start,
            first_coupon=quote.first_coupon,
        )

    def _years_left(self, quote: Quote) -> float:
        days = ((quote.maturity or self.date) - self.date).days - self.conventions.settlement_days
        return max(days, 1) / 365

    def check(self, quote: Quote, market: str) -> Quote:
        if quote.tenor is not None or quote.rate_pct is not UNSET or quote.id is None:
            raise Rejected("malformed", f"id: {market} is quoted as bonds, each with an id")
        if not quote.id.isprintable():
            raise Rejected("bad_instrument", f"id: {quote.id!r} holds a control character")
        bond = f'bond "{quote.id}"'
        if quote.clean_price is None:
            return quote
        if quote.clean_price is UNSET:
            raise Rejected("malformed", f"clean_price: missing for {bond} (null withdraws a quote)")
        if quote.coupon_pct is None or quote.maturity is None:
            field = "coupon_pct" if quote.coupon_pct is None else "maturity"
            raise Rejected("malformed", f"{field}: missing for {bond}")
        if not 0 < quote.clean_price <= HIGHEST_PRICE:
            limits = f"above 0 and at most {HIGHEST_PRICE:,}"
            raise Rejected(
                "out_of_range", f"clean_price: {quote.clean_price:g} for {bond} must be {limits}"
            )
        if not 0 <= quote.coupon_pct <= HIGHEST_COUPON_PCT:
            limits = f"0 to {HIGHEST_COUPON_PCT}%"
            raise Rejected(
                "out_of_range", f"coupon_pct: {quote.coupon_pct:g} for {bond} is outside {limits}"
            )
        first = quote.first_coupon or quote.maturity
        if first > quote.maturity:
            raise Rejected("bad_instrument", f"first_coupon: {first} is after {bond} matures")
        start = quote.accrual_start
        if start is not None and not EARLIEST_DATE <= start < first:
            raise Rejected(
                "bad_instrument", f"accrual_start: {start} is not before a coupon of {bond}"
            )
        return quote


def _or_none(number: float) -> Any:
    return None if math.isnan(number) else number
