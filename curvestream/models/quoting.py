"""What the mathematics needs to know about how a market states a rate."""

from typing import Protocol

from curvestream.arrays import Floats
from curvestream.models.zero_curve import ZeroCurve


class Discounting(Protocol):
    """Any curve of continuous zero rates."""

    def zero(self, years: Floats, /) -> Floats: ...
    def discount(self, years: Floats, /) -> Floats: ...


class Quoting(Protocol):
    """Every `Instrument` is one, and documents these members."""

    @property
    def compounding_years(self) -> float: ...
    @property
    def pays_coupons(self) -> bool: ...

    def placed(self, terms: Floats, /) -> Floats: ...
    def quoted_pct(self, curve: Discounting, years: Floats, /) -> Floats: ...
    def repriced_pct(self, curve: ZeroCurve, years: Floats, /) -> Floats: ...
    def zero_pct(self, years: Floats, rates_pct: Floats, /) -> Floats: ...
