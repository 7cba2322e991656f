"""A market's forecasts, compared by walking forward through its history."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from curvestream.analytics.history import Past
from curvestream.arrays import Floats
from curvestream.conventions.tenors import parse_tenor
from curvestream.engine.filtering import filter_options
from curvestream.errors import InputError
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.estimation import USUAL_DAYS, Search, estimate
from curvestream.models.forecasts.backtest import Backtest, Score, longest_horizon
from curvestream.models.forecasts.from_forwards import DEFAULT

_USUAL_HORIZONS = 1, 21, 63, 126, 252


class BacktestPlan(NamedTuple):
    past: Past
    first: int  # the number of days before the first forecast
    horizons: list[int]
    tenors: list[str]

    @property
    def years(self) -> Floats:
        return np.array([parse_tenor(tenor).years for tenor in self.tenors])


class BacktestScores(NamedTuple):
    models: list[str]
    scores: list[Score]
    why_no_filters: str | None  # if they could not be calibrated


def plan_backtest(
    past: Past, test_from: dt.date | None, horizons: Sequence[int], tenors: Sequence[str]
) -> BacktestPlan:
    """Unless told, it tests the last quarter of the days, at the usual horizons that fit."""
    dates = [day.date for day in past.history]
    first = bisect_left(dates, test_from) if test_from else len(dates) * 3 // 4
    longest = longest_horizon(len(dates), first)
    if (asked := max(horizons, default=0)) > longest:
        raise InputError(f"horizon: too short a history for {asked} days; it allows {longest}")
    usual = [days for days in _USUAL_HORIZONS if days <= longest]
    return BacktestPlan(past, first, sorted(set(horizons)) or usual, list(tenors))


def within_quotes(plan: BacktestPlan) -> BacktestPlan:
    """Without the tenors that lie beyond the quotes on most days."""
    shortest, longest = np.median([day.years[[0, -1]] for day in plan.past.history], axis=0)
    kept = np.flatnonzero((plan.years >= 0.95 * shortest) & (plan.years <= 1.05 * longest))
    if not len(kept):
        raise InputError("at: no usual tenor lies within the quotes, so name some")
    return plan._replace(tenors=[plan.tenors[i] for i in kept])


def run_backtest(plan: BacktestPlan, on_progress: Callable[[int, int], None]) -> BacktestScores:
    """The filters are calibrated once, on the days before the test and never on the test's."""
    (market, history, curves), first = plan.past, plan.first
    test = Backtest(history, curves, market.instrument_on(history[-1].date), plan.years, first)
    forecasters, why_no_filters = test.baselines(), None
    if market.filters:
        try:
            found = estimate(history[:first][-USUAL_DAYS:], market.family, Search(), on_progress)
        except InputError as error:
            why_no_filters = str(error)
        else:
            model = parameters_for(market.family, found.calibration), filter_options(market)
            forecasters |= {name: test.filter(name, *model) for name in market.filters}
    forecasters[DEFAULT] = test.default
    scores = [score for days in plan.horizons for score in test.scores(forecasters, days)]
    return BacktestScores(list(forecasters), scores, why_no_filters)
