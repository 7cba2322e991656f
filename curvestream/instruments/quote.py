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
    """A rate (`tenor` or `maturity`, with `rate_pct`) or a bond's price. `null` withdraws it."""

    tenor: str | None = None
    maturity: dt.date | None = None
    rate_pct: float | UnsetType | None = UNSET
    id: Annotated[str, Meta(min_length=1, max_length=64)] | None = None
    coupon_pct: float | None = None
    clean_price: float | UnsetType | None = UNSET
    accrual_start: dt.date | None = None
    first_coupon: dt.date | None = None
    confirmed: bool = False

    @property
    def instrument(self) -> str:
        """What is quoted: a bond's id, a tenor, or a maturity date."""
        return self.id or self.tenor or str(self.maturity)

    @property
    def withdrawn(self) -> bool:
        return self.rate_pct is None or self.clean_price is None


class QuotedDay(Struct, frozen=True):
    """All of a market's quotes for one day."""

    date: dt.date
    quotes: Sequence[Quote]
    final: bool = True
    historical: bool = False
