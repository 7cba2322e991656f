"""A rise in volatility: Page's (1954) CUSUM on clipped z², for the whole curve and parts of it.

z is each day's move in usual moves. A day adds its mean z² less an allowance to the score.

>>> score, _, days = volatility_cusum(np.full((10, 6), 2.0), fresh_days=10)
>>> round(score, 1), days
(17.0, 10)
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.breaks.detector import DetectorScore, Finding, OnlineDetector
from curvestream.models.breaks.moves import SERIES
from curvestream.models.breaks.recent_moves import RecentMoves
from curvestream.models.jit import kernel

# The whole curve is quickest. The level covers curves that only shift, and the long end those
# that are pinned at the front. Each row weighs the series' z².
_PARTS = ("curve", "level", "long end")
_POOLING = np.array([[1 / len(SERIES)] * len(SERIES), *(np.equal(SERIES, p) for p in _PARTS[1:])])

# Tuned for tripled volatility, against the clustering of the simulated markets.
_ALLOWANCES = (2.3, 2.8, 2.8)
_FACTORS = (1.0, 0.68, 0.68)  # one series is noisier than six: this puts them on one scale
_CLIP = 3.0


def _read(recent: RecentMoves, fresh_days: int) -> DetectorScore:
    value, part, days = volatility_cusum(recent.z, fresh_days)
    return DetectorScore(value, _PARTS[part], days)


@kernel
def volatility_cusum(z: Floats, fresh_days: int) -> tuple[float, int, int]:
    best, best_part, best_days = 0.0, 0, 1
    for part in range(len(_POOLING)):
        total = 0.0
        for days in range(1, fresh_days + 1):
            total -= _ALLOWANCES[part]
            for s in range(z.shape[1]):
                total += _POOLING[part, s] * min(z[len(z) - days, s] ** 2, _CLIP**2)
            if _FACTORS[part] * total > best:
                best, best_part, best_days = _FACTORS[part] * total, part, days
    return best, best_part, best_days


def score_apart_from_jump(recent: RecentMoves, jump_days: int, days: int) -> float:
    """The score of the last `days`, where those of a jump count only by how much they differ."""
    earlier, jump = recent.z[-days:-jump_days], recent.z[-jump_days:]
    z = np.concatenate((earlier, np.diff(jump, axis=0) / np.sqrt(2)))
    return volatility_cusum(z, len(z))[0]


def _describe(recent: RecentMoves, score: DetectorScore) -> Finding:
    days = score.days
    scale_bp = recent.scale_bp[-days:]
    weights = _POOLING[_PARTS.index(score.series)] * (scale_bp > 0)
    size_bp = float(np.sqrt(np.average((recent.z[-days:] * scale_bp) ** 2, weights=weights)))
    usual_bp = np.sqrt(np.average(scale_bp**2, weights=weights))
    words = (
        f"The {score.series} moved {size_bp:.1f} bp a day in the {days} days from "
        f"{recent.first_date(days)}, {size_bp / usual_bp:.1f} times its usual {usual_bp:.1f} bp."
    )
    return Finding(score.series, days, size_bp, words)


VOLATILITY = OnlineDetector(
    "volatility",
    _read,
    _describe,
    13.0,
    tail_power=3.0,
    absorb=RecentMoves.with_volatility_as_usual,
)
