"""One day's rates, as the methods take them."""

from itertools import compress

from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Bools, Floats


class DayQuotes(Struct, frozen=True, eq=False):
    """In the market's convention, by rising maturity."""

    instruments: tuple[str, ...]
    years: Floats
    rates_pct: Floats
    rolls: Bools  # a dated contract, whose maturity shortens
    lone: Bools  # it moved alone, and says nothing of the other maturities

    def only(self, kept: Bools) -> DayQuotes:
        columns = self.years[kept], self.rates_pct[kept], self.rolls[kept], self.lone[kept]
        return DayQuotes(tuple(compress(self.instruments, kept)), *columns)

    def moved(self, by_pct: Floats) -> DayQuotes:
        return replace(self, rates_pct=self.rates_pct + by_pct)
