"""A market's zero rates at fixed maturities, a row a day, and sums that look only backwards."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from curvestream.arrays import Floats, Ints
from curvestream.conventions.usual_tenors import usual_years
from curvestream.models.observed_day import ObservedDays

GRID_YEARS: Floats = np.array([*usual_years().values()])

_NEAR = 1.1  # maturities within this ratio count as the same
_ROW_YEARS = 1000.0  # beyond any maturity, so that all days fit on one axis
_LONGEST_STEP_DAYS = 250  # a longer gap fades the past no further
_BLOCK_HALF_LIVES = 500  # 2 to this power is far from overflowing


class Origins(NamedTuple):
    """For each day, the one on which its rates would have been forecast."""

    rows: Ints
    shares: Floats  # of an independent outcome that each rate is; 0 if the two do not compare


class RateHistory:
    """Rates lie between a day's quotes by linear log discounts, and are flat beyond them."""

    def __init__(self, history: ObservedDays) -> None:
        self.elapsed_days = np.array([day.elapsed_days for day in history])
        self.quote_counts = np.array([len(day.years) for day in history])
        self._days = self.elapsed_days.cumsum()
        self._clock = np.minimum(self.elapsed_days, _LONGEST_STEP_DAYS).cumsum()

        years = np.concatenate([day.years for day in history]).clip(1e-3)
        ends = self.quote_counts.cumsum()[:, None]
        self._shortest, self._longest = years[ends - self.quote_counts[:, None]], years[ends - 1]
        self._offsets = _ROW_YEARS * np.arange(len(history))
        self._axis = years + self._offsets.repeat(self.quote_counts)
        self._growth = years * np.concatenate([day.zero_pct for day in history])

        self.zero_pct = self.zero(GRID_YEARS)
        self._read_at = GRID_YEARS.clip(self._shortest, self._longest)
        self.quoted = _near(self._read_at, GRID_YEARS)

    def zero(self, years: Floats) -> Floats:
        within = years.clip(self._shortest, self._longest)
        growth = np.interp(within + self._offsets[:, None], self._axis, self._growth)
        return np.asarray(growth / within)

    def rows_before(self, days: int) -> Ints:
        """For each day, the last row at least so many business days before, or else the first."""
        after: Ints = self._days.searchsorted(self._days - days, "right")
        return np.maximum(after - 1, 0)

    def comparable(self, rows: Ints) -> NDArray[np.bool_]:
        """False where a rate differs from that in `rows` because a tenor came or went."""
        return _near(self._read_at, self._read_at[rows])

    def origins(self, horizon_days: int) -> Origins:
        rows = self.rows_before(horizon_days)
        span = self._days - self._days[rows]
        timely = (span >= horizon_days) & (span <= 1.5 * horizon_days)
        shares = timely * np.minimum(self.elapsed_days / horizon_days, 1)
        return Origins(rows, shares[:, None] * (self.quoted & self.quoted[rows]))

    def faded_sum(self, values: Floats, half_life_days: float) -> Floats:
        """For each day, the sum of the rows up to it, with half the weight for each half-life."""
        ages = (self._clock / half_life_days).reshape(-1, *[1] * (values.ndim - 1))
        starts = np.flatnonzero(np.diff(ages.ravel() // _BLOCK_HALF_LIVES, prepend=-1))
        sums = np.empty(values.shape)
        for start, end in zip(starts, [*starts[1:], len(values)], strict=True):
            growth = 2 ** (ages[start:end] - ages[start])
            before = sums[start - 1] * 2 ** (ages[start - 1] - ages[start]) if start else 0
            sums[start:end] = (before + (values[start:end] * growth).cumsum(axis=0)) / growth
        return sums

    def faded_mean(
        self, values: Floats, counts: NDArray[np.bool_], half_life_days: float
    ) -> Floats:
        """The same as a mean of the values that count, and 0 until one does."""
        total = self.faded_sum(values * counts, half_life_days)
        weight = self.faded_sum(counts.astype(float), half_life_days)
        return total / np.maximum(weight, 1e-300)

    def daily_moves(self) -> tuple[Floats, NDArray[np.bool_]]:
        """The size of each rate's move, as over one day, and whether it is known."""
        rows = self.rows_before(1)
        known = self.comparable(rows)
        known[0] = False
        return abs(self.zero_pct - self.zero_pct[rows]) / self.elapsed_days[:, None] ** 0.5, known


def _near(years: Floats, others: Floats) -> NDArray[np.bool_]:
    return np.asarray((years <= _NEAR * others) & (others <= _NEAR * years))
