"""A drift: weeks of moves that lean one way. Page's (1954) two-sided CUSUM on clipped z.

z is each day's move in usual moves. A day adds its z less the allowance k to the score.

>>> score, _, days = drift_cusum(np.ones((30, 6)), known=np.zeros(6), fresh_days=30)
>>> round(score, 1), days
(20.1, 30)
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.breaks.detector import DetectorScore, Finding, OnlineDetector
from curvestream.models.breaks.moves import SERIES
from curvestream.models.breaks.recent_moves import RecentMoves
from curvestream.models.jit import kernel

# The short end follows the central bank's announced path, so its drifts are no news.
_WATCHED = tuple(SERIES.index(name) for name in ("level", "2-year area", "long end", "slope"))

# Tuned for a drift of 0.8 usual moves a day, on the simulated markets.
_ALLOWANCE = 0.33  # Page's k
_CLIP = 2.0
_SPREAD_CLIP = 5.0
_SPREAD_MARGIN = 1.2


def _read(recent: RecentMoves, fresh_days: int) -> DetectorScore:
    value, series, days = drift_cusum(recent.z, recent.known_drift, fresh_days)
    return DetectorScore(value, SERIES[series], days)


@kernel
def drift_cusum(z: Floats, known: Floats, fresh_days: int) -> tuple[float, int, int]:
    """The CUSUM as the largest of the sums that end today, which also gives its onset.

    Each sum is divided by its own spread where that is high, so that volatility is no drift.
    """
    best, best_series, best_days = 0.0, 0, 1
    for s in _WATCHED:
        clipped = total = squares = 0.0
        for days in range(1, fresh_days + 1):
            move = min(max(z[len(z) - days, s], -_SPREAD_CLIP), _SPREAD_CLIP)
            clipped += min(max(move, -_CLIP), _CLIP)
            total += move
            squares += move * move
            allowed = (_ALLOWANCE + abs(known[s]) * (known[s] * clipped > 0)) * days
            if abs(clipped) - allowed <= best:
                continue
            spread = np.sqrt(max(squares / days - (total / days) ** 2, 0.0)) / _SPREAD_MARGIN
            score = abs(clipped) / max(spread, 1.0) - allowed
            if score > best:
                best, best_series, best_days = score, s, days
    return best, best_series, best_days


def _describe(recent: RecentMoves, score: DetectorScore) -> Finding:
    series, days = SERIES.index(score.series), score.days
    size_bp = float(recent.moves_bp(days)[:, series].sum())
    times = abs(recent.z[-days:, series].sum()) / np.sqrt(days)
    words = (
        f"The {score.series} drifted {'up' if size_bp > 0 else 'down'} {abs(size_bp):.0f} bp "
        f"in the {days} days from {recent.first_date(days)}, {times:.1f} times its usual "
        f"{days}-day move."
    )
    return Finding(score.series, days, size_bp, words)


DRIFT = OnlineDetector(
    "drift", _read, _describe, 10.5, tail_power=6.0, absorb=RecentMoves.with_drift_as_usual
)
