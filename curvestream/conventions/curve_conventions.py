"""What is kept with each curve, so that it reads the same whatever becomes of its market."""

import datetime as dt
from functools import lru_cache
from typing import Any

import numpy as np

from curvestream.arrays import Floats
from curvestream.conventions.conventions import SWAPS, Conventions
from curvestream.conventions.schedules import period_years

_OF_SWAPS = "day_count", "settlement_days", "coupons_per_year", "roll", "payment_lag_days"


class CurveConventions(Conventions, frozen=True, kw_only=True):
    """With `periods_per_year`, the curve was built from tenors, and counts time as they do.

    Its `10Y` is 10 years exactly, so the date ten years on must be too, whatever the leap days in
    between: a date's years are the coupon periods up to it. Otherwise they follow the day count.
    """

    curve: str
    periods_per_year: int | None = None

    def years_to(self, day: dt.date, dates: list[dt.date]) -> Floats:
        if self.periods_per_year is None:
            return super().years_to(day, dates)
        ordinals = np.array([date.toordinal() for date in dates], np.int64)
        return period_years(day, ordinals, self.periods_per_year, self.end_of_month)

    @property
    def _counts_days(self) -> bool:
        return self.periods_per_year is None and super()._counts_days

    def extras(self) -> dict[str, Any] | None:
        """All that reading needs but the method, `quoting`, `curve_day_count` and `calendar`."""
        if self.quoting == SWAPS:
            return {key: getattr(self, key) for key in (*_OF_SWAPS, "end_of_month")}
        if self.periods_per_year:
            return {"periods_per_year": self.periods_per_year, "end_of_month": self.end_of_month}
        return None


@lru_cache(maxsize=256)
def curve_conventions(market: Conventions, method: str, by_tenor: bool) -> CurveConventions:
    """Those of a curve that is built now. `by_tenor` says that none of its quotes has a date."""
    periods = None
    # Swaps have dates of their own, and in the other day counts a year is not the calendar's.
    by_calendar = market.quoting.startswith("par-") or market.day_count in ("ACT/365F", "ACT/ACT")
    if by_tenor and by_calendar and market.quoting != SWAPS:
        periods = 2 if market.quoting == "par-semiannual" else 1
    shared = {key: getattr(market, key) for key in Conventions.__struct_fields__}
    return CurveConventions(**shared, curve=method, periods_per_year=periods)
