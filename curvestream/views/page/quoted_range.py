"""The maturities that a market quotes: the page draws no further, so it never shows a guess."""

from typing import NamedTuple, Self

import numpy as np
from sqlalchemy import Connection, bindparam, func, select

from curvestream.arrays import Bools, Floats
from curvestream.conventions.usual_tenors import usual_years
from curvestream.messages.results import PublishedCurve
from curvestream.storage.tables import quotes

TENORS = usual_years("15Y", "40Y", "50Y")

# The longest bond is still "the 30-year" a year after its issue.
_SLACK = 1.05

_LAST_MATURITY = select(func.max(quotes.c.maturity)).where(
    quotes.c.market == bindparam("market"), quotes.c.date == bindparam("date")
)


class QuotedRange(NamedTuple):
    shortest_years: float
    longest_years: float

    @classmethod
    def of(cls, db: Connection, *curves: PublishedCurve | None) -> Self:
        """From the first quote to the last on those days; with next to none, 1M to 30Y."""
        years = np.concatenate([_quoted_years(db, curve) for curve in curves if curve])
        span = cls(float(years.min()), float(years.max()))
        if len(span.tenors()) < 2:
            return cls(min(span[0], TENORS["1M"]), max(span[1], TENORS["30Y"]))
        return span

    def including(self, years: list[float]) -> QuotedRange:
        return QuotedRange(min([self.shortest_years, *years]), max([self.longest_years, *years]))

    def covers(self, years: Floats) -> Bools:
        return (years >= self.shortest_years / _SLACK) & (years <= self.longest_years * _SLACK)

    def tenors(self) -> dict[str, float]:
        covered = self.covers(np.array(list(TENORS.values())))
        return dict(tenor for tenor, inside in zip(TENORS.items(), covered, strict=True) if inside)

    def grid(self, points: int) -> Floats:
        """Even in the root of the maturity, which is the page's axis."""
        years: Floats = np.linspace(self.shortest_years**0.5, self.longest_years**0.5, points) ** 2
        return years


def _quoted_years(db: Connection, curve: PublishedCurve) -> Floats:
    """A bond market is observed at a grid, which may stop years before its longest bond."""
    last = db.scalar(_LAST_MATURITY, {"market": curve.market, "date": curve.date})
    beyond = curve.conventions.years_to(curve.date, [last]) if last else np.empty(0)
    return np.append(curve.day.observed_years, beyond)
