"""How far off a forecast will be: from each rate's daily moves, and from the forecast's record."""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.forecasts.rate_history import GRID_YEARS, RateHistory

# Chosen for the coverage of 90% intervals from calm and from stormy spells, 1 to 63 days ahead, on
# Treasuries of 1962 to 2024 and on DI1; the recent share also on euro AAA, TIPS and SOFR.
_HALF_LIVES_DAYS = 30, 300, 2500  # of the recent, the usual and the lasting size of daily moves
_RECENT_SHARE, _RECENT_FADES_DAYS = 0.85, 6
_LASTING_SHARE = 0.6  # of the rest
# A short rate sits still until policy moves, and a longer one shows that risk sooner: this share
# of a rate's daily move is taken from the maturity that is so many horizons further out.
_FURTHER_SHARE, _FURTHER_HORIZONS = 0.7, 5
_FAT_TAILS = 1.15  # over a normal random walk's error, until the record says otherwise
_SHORT_TREND = 0.8  # short rates trend, so their errors grow faster
_LONGEST_DAYS = 95  # neither of those grows with the horizon beyond this
# Each record's half-life in days, and the number of outcomes that the rule above counts for.
_OWN_RECORD, _SHARED_RECORD = (2500, 15), (400, 5)
_LARGEST_MISS = 5.0  # times the expected one: one shock must not widen the intervals for years

_FEWEST_DAYS, _FIRST_MOVE_PCT = 20, 0.05  # with fewer days, a bond market's usual move stands in
_LEAST_MOVE_PCT = 0.001


def mean_errors(rates: RateHistory, moves_pct: Floats, horizon_days: int) -> Floats:
    """The mean absolute error of forecasting these moves, by day and maturity, from past days."""
    sizes, known = rates.daily_moves()
    recent, usual, lasting = (rates.faded_mean(sizes, known, days) for days in _HALF_LIVES_DAYS)
    share = _RECENT_SHARE / math.sqrt(1 + horizon_days / _RECENT_FADES_DAYS)
    daily = share * recent + (1 - share) * (usual + _LASTING_SHARE * (lasting - usual))
    measured = np.minimum(known.cumsum(axis=0) / _FEWEST_DAYS, 1)
    daily = measured * daily + (1 - measured) * _FIRST_MOVE_PCT + _LEAST_MOVE_PCT
    ahead_years = min(horizon_days, _LONGEST_DAYS) / 252
    further = GRID_YEARS + _FURTHER_HORIZONS * ahead_years
    weights = np.array([np.interp(further, GRID_YEARS, one) for one in np.eye(len(further))])
    daily += _FURTHER_SHARE * (daily @ weights - daily)
    trend = _SHORT_TREND * math.sqrt(4 * ahead_years) / (1 + GRID_YEARS)
    errors = _FAT_TAILS * (1 + trend) * math.sqrt(horizon_days) * daily

    # Each maturity is corrected by its own long record, and then all by their recent one together.
    rows, shares = rates.origins(horizon_days)
    shares *= measured[rows] == 1
    missed = abs(rates.zero_pct - (rates.zero_pct + moves_pct)[rows])
    misses = np.minimum(missed / errors[rows], _LARGEST_MISS)
    own = _record(rates, shares * misses, shares, *_OWN_RECORD)
    shares /= np.maximum(rates.quoted.sum(axis=1, keepdims=True), 1)
    total, count = (x.sum(axis=1, keepdims=True) for x in (shares * misses / own, shares))
    return np.asarray(errors * own * _record(rates, total, count, *_SHARED_RECORD))


def _record(
    rates: RateHistory, misses: Floats, shares: Floats, half_life_days: float, prior: float
) -> Floats:
    """The mean miss, in units of the expected one, shrunk towards 1."""
    total, count = (rates.faded_sum(values, half_life_days) + prior for values in (misses, shares))
    return total / count


def half_width(coverage: float) -> float:
    """In mean absolute errors of the logistic distribution, whose tails are near to rates'."""
    return math.log((1 + coverage) / (1 - coverage)) / math.log(4)
