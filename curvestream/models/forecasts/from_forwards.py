"""The default forecast: short rates move towards their forwards, and as they have been moving.

Each day and at each maturity, the moves that have been completed are regressed on those two signs.
The regression's forecast is then taken only as far as its own past forecasts came true.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from curvestream.arrays import Floats, Ints
from curvestream.models.forecasts.rate_history import GRID_YEARS, Origins, RateHistory

DEFAULT = "default"  # its name among the filters and the backtest's models
FEWEST_DAYS = 250
PINNED_DAYS, PINNED_BP = 126, 10
LONGEST_YEARS = 3
LONGEST_HORIZON_DAYS = 378

# Chosen for the error three months ahead on Treasuries of 1962 to 2024 and on DI1.
_PREMIUM_SHARE = 0.7  # of the usual gap between forward and spot, which foretells nothing
_PREMIUM_HALF_LIFE_DAYS = 500
_MOMENTUM_DAYS = 126
_LEARNING_HALF_LIFE_DAYS = 600
_PRIOR = np.array([0.5, 0.2])  # the coefficients of the gap and the momentum
_PRIOR_PRECISION = np.array([3.0, 5.0])  # per square point of a sign, in independent outcomes
_LARGEST_COEFFICIENT = 1.2
_FADING_YEARS, _PRIOR_SHARES, _MOVE_SHARES = (0.5, 1, 2, 3), (1, 0.7, 0.3, 0), (1, 0.7, 0.2, 0)
_FADING_HORIZON_DAYS = 126
_FAINT_MOVE_PCT = 0.08  # three months ahead, a move this small is halved: it is mostly noise
_RECORD_HALF_LIFE_DAYS = 250
_NO_TRUST, _FULL_TRUST = 0.3, 0.9  # the share of the forecast moves that came true


class WalkReason(IntEnum):
    """Why a forecast is the random walk. Where several hold, the first is given."""

    NONE = 0
    ONE_QUOTE = 1
    SHORT_HISTORY = 2
    PINNED = 3
    FAR_HORIZON = 4
    LONG_MATURITY = 5
    NOT_QUOTED = 6
    NO_RECORD = 7


class ExpectedMoves(NamedTuple):
    """A row for each day, from the days up to it, and a column for each of `GRID_YEARS`."""

    zero_pct: Floats
    reasons: Ints


def expected_moves(rates: RateHistory, horizon_days: int) -> ExpectedMoves:
    origins = rates.origins(horizon_days)
    outcomes = rates.zero_pct - rates.zero_pct[origins.rows]
    moves = _regressed(rates, _signs(rates, horizon_days), outcomes, origins)
    faint = _FAINT_MOVE_PCT * (horizon_days / 63) ** 0.75
    moves *= moves**2 / (moves**2 + faint**2)
    # No rate is forecast to fall through zero, or through the lowest that it has been below that.
    floor = np.minimum.accumulate(rates.zero_pct).clip(max=0)
    moves = np.maximum(moves, floor - rates.zero_pct)

    made = origins.shares * moves[origins.rows]
    came, expected = (
        rates.faded_sum(made * size, _RECORD_HALF_LIFE_DAYS)
        for size in (outcomes, moves[origins.rows])
    )
    trust = np.interp(came / np.maximum(expected, 1e-12), (_NO_TRUST, _FULL_TRUST), (0, 1))
    near = np.interp(horizon_days, (_FADING_HORIZON_DAYS, LONGEST_HORIZON_DAYS), (1, 0))
    moves *= trust * near * np.interp(GRID_YEARS, _FADING_YEARS, _MOVE_SHARES)

    days = np.arange(1, len(moves) + 1)[:, None]
    holds = {
        WalkReason.ONE_QUOTE: rates.quote_counts[:, None] < 2,
        WalkReason.SHORT_HISTORY: np.where(rates.quoted, rates.quoted.cumsum(axis=0), days)
        < FEWEST_DAYS,
        WalkReason.PINNED: _pinned(rates.zero_pct),
        WalkReason.FAR_HORIZON: np.array(near == 0),
        WalkReason.LONG_MATURITY: GRID_YEARS >= LONGEST_YEARS,
        WalkReason.NOT_QUOTED: ~rates.quoted,
        WalkReason.NO_RECORD: moves == 0,
    }
    reasons = np.select([*holds.values()], [*holds], WalkReason.NONE)
    return ExpectedMoves(np.where(reasons, 0.0, moves), reasons)


def _signs(rates: RateHistory, horizon_days: int) -> Floats:
    """By day and maturity: the forward's gap to the spot less its premium, and the momentum."""
    spot, ahead = rates.zero_pct, np.array([horizon_days / 252])
    far = GRID_YEARS + ahead
    gap = (rates.zero(far) * far - rates.zero(ahead) * ahead) / GRID_YEARS - spot
    gap -= _PREMIUM_SHARE * rates.faded_mean(gap, rates.quoted, _PREMIUM_HALF_LIFE_DAYS)
    before = rates.rows_before(_MOMENTUM_DAYS)
    momentum = (spot - spot[before]) * rates.comparable(before)
    return np.stack([gap, momentum * min(horizon_days / _MOMENTUM_DAYS, 1)], axis=-1)


def _regressed(rates: RateHistory, signs: Floats, outcomes: Floats, origins: Origins) -> Floats:
    """Ridge regression towards the prior, in which a move from a calm spell counts for more."""
    sizes, known = rates.daily_moves()
    recent, usual = (rates.faded_mean(sizes**2, known, days) for days in (60, 1000))
    weights = origins.shares / (recent + usual / 10 + 1e-6)[origins.rows]
    past = signs[origins.rows]

    def total(values: Floats) -> Floats:
        weighted = values * weights.reshape(*weights.shape, *[1] * (values.ndim - 2))
        return rates.faded_sum(weighted, _LEARNING_HALF_LIFE_DAYS)

    count = rates.faded_sum(origins.shares, _LEARNING_HALF_LIFE_DAYS)
    noise = total(outcomes**2) / (count + 1e-9) + 1e-6
    ridge = noise[..., None] * _PRIOR_PRECISION
    prior = _PRIOR * np.interp(GRID_YEARS, _FADING_YEARS, _PRIOR_SHARES)[:, None]
    squares = total(past[..., None] * past[..., None, :]) + ridge[..., None] * np.eye(2)
    products = total(past * outcomes[..., None]) + ridge * prior
    coefficients = np.linalg.solve(squares, products[..., None])[..., 0]
    return np.asarray((coefficients.clip(0, _LARGEST_COEFFICIENT) * signs).sum(axis=-1))


def _pinned(zero_pct: Floats) -> NDArray[np.bool_]:
    padded = np.pad(zero_pct, ((PINNED_DAYS - 1, 0), (0, 0)), mode="edge")
    spans_pct = np.ptp(sliding_window_view(padded, PINNED_DAYS, axis=0), axis=-1)
    return np.asarray(100 * spans_pct < PINNED_BP)
