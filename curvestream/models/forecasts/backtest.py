"""Forecasts compared by walking forward: Stivali (2023), section 3.4.2."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats
from curvestream.errors import InputError
from curvestream.models.factor_families import DIEBOLD_LI_DECAY
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.estimation import FEWEST_DAYS
from curvestream.models.filters.history import WARM_UP_DAYS, replay
from curvestream.models.filters.reading import state_curve
from curvestream.models.filters.steps import FilterOptions
from curvestream.models.forecasts import baselines
from curvestream.models.forecasts.diebold_mariano import diebold_mariano
from curvestream.models.forecasts.from_filter import expected_states, lasting_misfit
from curvestream.models.forecasts.from_forwards import expected_moves
from curvestream.models.forecasts.moved_curve import MovedCurve, moving
from curvestream.models.forecasts.rate_history import RateHistory
from curvestream.models.observed_day import ObservedDays
from curvestream.models.quoting import Quoting
from curvestream.models.zero_curve import ZeroCurve

RANDOM_WALK = "random_walk"
_FEWEST_FORECASTS = 10
_FACTOR_MATURITIES = 15

# From a horizon to the rates forecast on each test day.
type Forecaster = Callable[[int], Floats]


class Score(NamedTuple):
    horizon_days: int
    column: int  # of the maturity
    model: str
    forecasts: int
    rmse_bp: float
    dm_statistic: float  # against the random walk
    p_value: float


class Backtest:
    """Forecasts are made on each day from `first` on, and judged in the market's own convention."""

    def __init__(
        self,
        history: ObservedDays,
        curves: Sequence[ZeroCurve],
        quoting: Quoting,
        years: Floats,
        first: int,
    ) -> None:
        self._history, self._curves, self._first = history, curves, first
        self._quoting, self._years = quoting, years
        self._rates = np.array([quoting.quoted_pct(curve, years) for curve in curves])

    def baselines(self) -> dict[str, Forecaster]:
        first, training = self._first, self._history[: self._first]
        levels, trends = baselines.holt_winters(self._rates)
        shortest, longest = np.median([day.years[[0, -1]] for day in training], axis=0)
        grid = np.linspace(shortest**0.5, longest**0.5, _FACTOR_MATURITIES) ** 2
        factors = baselines.diebold_li_factors(grid, np.array([c.zero(grid) for c in self._curves]))

        def nelson_siegel(forecast: Floats) -> Floats:
            rest = np.tile([0, np.log(DIEBOLD_LI_DECAY), 0], (len(forecast), 1))
            return self._quoted(np.hstack([forecast, rest]))

        return {
            RANDOM_WALK: self.random_walk,
            "holt_winters": lambda h: levels[first:] + h * trends[first:],
            "diebold_li_ar": lambda h: nelson_siegel(baselines.autoregressions(factors, h, first)),
            "diebold_li_var": lambda h: nelson_siegel(
                baselines.vector_autoregression(factors, h, first)
            ),
        }

    def random_walk(self, horizon: int) -> Floats:
        return self._rates[self._first :]

    def default(self, horizon: int) -> Floats:
        moves_pct = expected_moves(RateHistory(self._history), horizon).zero_pct
        rates = self._rates.copy()
        for row in range(self._first, len(rates)):
            if moves_pct[row].any():
                moved = MovedCurve(self._curves[row], moves_pct[row])
                quoted = self._quoting.quoted_pct(moved, self._years)
                rates[row] = np.where(moving(moves_pct[row], self._years), quoted, rates[row])
        return rates[self._first :]

    def filter(self, name: str, parameters: FilterParameters, options: FilterOptions) -> Forecaster:
        days = replay(self._history[self._first - WARM_UP_DAYS :], parameters, name, options)
        states = np.nan_to_num([day.factors for day in days])[WARM_UP_DAYS:]
        rates, fitted = self._rates[self._first :], self._quoted(states)
        return lambda h: (
            self._quoted(expected_states(states, parameters, h)) + lasting_misfit(rates, fitted, h)
        )

    def scores(self, forecasters: dict[str, Forecaster], horizon: int) -> Iterator[Score]:
        outcomes = self._rates[self._first + horizon :]
        errors = {name: outcomes - made(horizon)[:-horizon] for name, made in forecasters.items()}
        for column in range(len(self._years)):
            for name, missed in errors.items():
                own, rival = missed[:, column], errors[RANDOM_WALK][:, column]
                rmse_bp = 100 * float(np.sqrt(np.mean(own**2)))
                test = diebold_mariano(own, rival, horizon)
                yield Score(horizon, column, name, len(outcomes), rmse_bp, *test)

    def _quoted(self, states: Floats) -> Floats:
        curves = map(state_curve, states)
        return np.array([self._quoting.quoted_pct(curve, self._years) for curve in curves])


def longest_horizon(days: int, first: int) -> int:
    """That a history can test, when so many of its days come before the first forecast."""
    if first < FEWEST_DAYS or days - first <= _FEWEST_FORECASTS:
        raise InputError(
            f"too short a history: {first} days to learn from and {days - first} to test on, and "
            f"{FEWEST_DAYS} and {_FEWEST_FORECASTS + 1} are needed"
        )
    return min(first // 2, days - first - _FEWEST_FORECASTS)
