"""A quote as it travels in messages."""

import datetime as dt
from collections.abc import Sequence
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType

EARLIEST_DATE = dt.date(1900, 1, 1)
LOWEST_RATE_PCT, HIGHEST_RATE_PCT = -20, 1000
HIGHEST_PRICE = 10_000
HIGHEST_COUPON_PCT = 100


class Quote(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A rate (`tenor` or `maturity`, with `rate_pct`) or a bond's price. `null` withdraws it.

    A bid and an ask may stand for the rate or the price, which is then their mid.
    """

    tenor: str | None = None
    maturity: dt.date | None = None
    rate_pct: float | UnsetType | None = UNSET
    id: Annotated[str, Meta(min_length=1, max_length=64)] | None = None
    coupon_pct: float | None = None
    clean_price: float | UnsetType | None = UNSET
    accrual_start: dt.date | None = None
    first_coupon: dt.date | None = None
    confirmed: bool = False
    bid_pct: float | None = None
    ask_pct: float | None = None
    bid_price: float | None = None
    ask_price: float | None = None

    @property
    def instrument(self) -> str:
        """What is quoted: a bond's id, a tenor, or a maturity date."""
        return self.id or self.tenor or str(self.maturity)

    @property
    def value(self) -> float:
        """The rate or the price of a quote that has one."""
        return self.rate_pct or self.clean_price or 0.0

    @property
    def sides(self) -> tuple[float, float] | None:
        """The bid and the ask, as rates or as prices."""
        if self.bid_pct is not None and self.ask_pct is not None:
            return self.bid_pct, self.ask_pct
        if self.bid_price is not None and self.ask_price is not None:
            return self.bid_price, self.ask_price
        return None

    @property
    def withdrawn(self) -> bool:
        return self.rate_pct is None or self.clean_price is None

    @property
    def withdrawal(self) -> Quote:
        """The quote that withdraws this one."""
        if self.id is not None:
            return Quote(id=self.id, clean_price=None)
        return Quote(self.tenor, self.maturity, rate_pct=None)


class QuotedDay(Struct, frozen=True):
    """All of a market's quotes for one day."""

    date: dt.date
    quotes: Sequence[Quote]
    final: bool = True
    historical: bool = False
    quoted_at: dt.datetime | None = None  # of the newest tick, if ticks made any of its quotes
    stale_seconds: float | None = None  # if they made most, and their feed had broken: for how long
    doubts_bp: Sequence[float] = ()  # of each quote, if any had not ticked for long
