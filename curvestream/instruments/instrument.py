"""The one interface through which the rest of the package knows what a market quotes."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from msgspec import UNSET, Struct
from msgspec.structs import replace

from curvestream.arrays import Floats, Ints
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.tenors import parse_tenor, stored_tenor
from curvestream.errors import InputError, Rejected
from curvestream.instruments.quote import HIGHEST_RATE_PCT, LOWEST_RATE_PCT, Quote
from curvestream.models.curve_stack import CurveStack, ForwardCurves
from curvestream.models.curves.methods import METHOD_NAMES
from curvestream.models.quoting import Discounting
from curvestream.models.zero_curve import ZeroCurve


class QuotedRate(NamedTuple):
    """A quote as a rate. `drawn_pct` is that rate in the convention of the market's curve."""

    instrument: str
    years: float
    rate_pct: float
    drawn_pct: float
    details: dict[str, Any] | None = None


class Instrument(Struct, frozen=True):
    """What a market quotes, under its conventions, on one day.

    One that is quoted as a rate, by tenor or by maturity date, need only define `quoted_pct` and
    `zero_pct`.
    """

    conventions: Conventions
    date: dt.date

    # Whether the curve passes through the quotes, or near them.
    fitting: ClassVar[Literal["exact", "least-squares"]] = "exact"
    methods: ClassVar[tuple[str, ...]] = METHOD_NAMES
    rate_name: ClassVar[str] = "quote"  # what an alert calls its rate
    # Whether every method takes remembered quotes into a closed day's gaps, as `tracked` does.
    fills_gaps: ClassVar[bool] = False
    columns: ClassVar[tuple[str, ...]] = ("maturity", "years", "rate_pct")

    @property
    def compounding_years(self) -> float:
        """The period of the quoted rate; 0 for continuous compounding."""
        return 0.0

    @property
    def pays_coupons(self) -> bool:
        """Whether the quoted rate depends on the curve before its maturity too."""
        return False

    def quoted_pct(self, curve: Discounting, years: Floats) -> Floats:
        """The rates that a curve implies, in the market's convention."""
        raise NotImplementedError

    def zero_pct(self, years: Floats, rates_pct: Floats) -> Floats:
        """Continuous zero rates from quoted ones. With coupons, a first guess will do."""
        raise NotImplementedError

    def repriced_pct(self, curve: ZeroCurve, years: Floats) -> Floats:
        """`quoted_pct` for building curves, which may load compiled kernels to be faster."""
        return self.quoted_pct(curve, years)

    def history_pct(
        self, stack: CurveStack, curves: Ints, dates: Ints, start_years: float, terms: Floats
    ) -> Floats:
        """`quoted_pct` on many days, a row for each, for terms that start now or later.

        `curves` are places in the stack, and `dates` are their days as ordinals.
        """
        return self.quoted_pct(ForwardCurves(stack, curves, start_years), terms)

    def years(self, quotes: Sequence[Quote]) -> list[float]:
        """Each quote's place on the curve."""
        dates = [quote.maturity for quote in quotes if quote.maturity]
        dated = iter(self.conventions.years_to(self.date, dates).tolist() if dates else ())
        return [stored_tenor(q.tenor).years if q.tenor else next(dated) for q in quotes]

    def terms(self, quotes: Sequence[Quote]) -> list[float]:
        """Each quote's length in years, by which it is known from one day to the next."""
        return self.years(quotes)

    def placed(self, terms: Floats) -> Floats:
        """Where instruments of these terms stand on today's curve, if real dates move them."""
        return terms

    def tenor_years(self, tenor: str) -> float:
        return self.years([Quote(tenor)])[0]

    def cells(self, quote: Quote, years: float) -> tuple[Any, ...]:
        """A quote under `columns`."""
        return quote.instrument, years, quote.rate_pct

    def as_rates(self, quotes: Sequence[Quote], curve: ZeroCurve) -> list[QuotedRate]:
        """By term, for drawing beside the day's curve."""
        rates_pct = np.array([quote.rate_pct for quote in quotes], float).tolist()
        rows = zip(self.terms(quotes), (q.instrument for q in quotes), rates_pct, strict=True)
        return [QuotedRate(name, years, rate, rate) for years, name, rate in sorted(rows)]

    def tick_rate_pct(self, quote: Quote, value: float) -> float:
        """A tick's value, or its bid or ask, as a rate that moves with its neighbours'."""
        return value

    def at_tick_rate(self, quote: Quote, rate_pct: float) -> Quote:
        """The plain quote of the same instrument whose `tick_rate_pct` is this."""
        rate_pct = min(max(rate_pct, LOWEST_RATE_PCT), HIGHEST_RATE_PCT)
        return Quote(quote.tenor, quote.maturity, round(float(rate_pct), 8))

    def check(self, quote: Quote, market: str) -> Quote:
        """The quote with one spelling for its name. Raises `Rejected` if it is not sound."""
        terms = quote.id, quote.coupon_pct, quote.accrual_start, quote.first_coupon
        if quote.clean_price is not UNSET or terms != (None, None, None, None):
            raise Rejected("malformed", f"rate_pct: {market} is quoted in rates, not as bonds")
        if (quote.tenor is None) == (quote.maturity is None):
            raise Rejected("malformed", "tenor: a rate needs either a tenor or a maturity")
        rate_pct = quote.rate_pct
        if rate_pct is UNSET:
            raise Rejected("malformed", "rate_pct: missing (null withdraws a quote)")
        if rate_pct is not None and not LOWEST_RATE_PCT <= rate_pct <= HIGHEST_RATE_PCT:
            limits = f"{LOWEST_RATE_PCT} to {HIGHEST_RATE_PCT:,}%"
            raise Rejected("out_of_range", f"rate_pct: {rate_pct:g} is outside {limits}")
        if quote.tenor is None:
            return quote
        try:
            label = parse_tenor(quote.tenor).label
        except InputError as error:
            raise Rejected("bad_instrument", f"tenor: {error}") from None
        return quote if label == quote.tenor else replace(quote, tenor=label)
