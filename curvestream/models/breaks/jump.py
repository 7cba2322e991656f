"""A jump: a move of one to five days that is many times the usual one (Shewhart's 1931 chart).

z is each day's move in usual moves, and `false_alarms_per_year` sets the threshold on the score.

>>> largest_jump(9 * np.eye(1, 6), np.ones(6), np.zeros((13, 6)), 1)  # score, series, days
(9.0, 0, 1)
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.breaks.detector import DetectorScore, Finding, OnlineDetector
from curvestream.models.breaks.moves import LEVEL, SERIES
from curvestream.models.breaks.recent_moves import RecentMoves
from curvestream.models.jit import kernel

# A sum of days has thinner tails than one day. These put one to five days on one scale, where
# each gives about as many false alarms on the simulated markets.
_SPAN_FACTORS = (1.0, 1.26, 1.44, 1.57, 1.68)
# A volatile fortnight before the move widens the scale, but only in part, as shocks cluster.
_VOLATILE_DAYS = 10
_VOLATILE_POWER = 0.25
_VOLATILE_CLIP = 4.0
# Steps at policy meetings are no news. A move of a size that was seen in this many four-week
# periods of the last year scores _ROUTINE_SCORE at most, so an alarm takes one half as large again.
_ROUTINE_PERIODS = np.array([4 if name in ("level", "long end") else 3 for name in SERIES])
_ROUTINE_SCORE = 5.0
# A move is reported as the level's if the level's z is at least this share of the largest.
_MOST_OF_IT = 0.85


def _read(recent: RecentMoves, fresh_days: int) -> DetectorScore:
    value, series, days = largest_jump(recent.z, recent.scale_bp[-1], recent.peaks_bp, fresh_days)
    return DetectorScore(value, SERIES[series], days)


@kernel
def largest_jump(
    z: Floats, scale_bp: Floats, peaks_bp: Floats, fresh_days: int
) -> tuple[float, int, int]:
    best, best_series, best_days = 0.0, 0, 1
    for s in range(z.shape[1]):
        total = routine_bp = 0.0
        for peak in peaks_bp[:, s]:
            reached = 0
            for other in peaks_bp[:, s]:
                reached += other >= peak
            routine_bp = max(routine_bp, peak) if reached >= _ROUTINE_PERIODS[s] else routine_bp
        for days in range(1, min(len(_SPAN_FACTORS), fresh_days) + 1):
            first = len(z) - days
            total += z[first, s]
            variance = 0.0
            for t in range(max(first - _VOLATILE_DAYS, 0), first):
                variance += min(z[t, s] ** 2, _VOLATILE_CLIP**2) / _VOLATILE_DAYS
            widening = max(variance, 1.0) ** _VOLATILE_POWER
            score = _SPAN_FACTORS[days - 1] * abs(total) / (np.sqrt(days) * widening)
            if routine_bp > 0:
                score = min(score, _ROUTINE_SCORE * abs(total) * scale_bp[s] / routine_bp)
            if score > best:
                best, best_series, best_days = score, s, days
    return best, best_series, best_days


def _describe(recent: RecentMoves, score: DetectorScore) -> Finding:
    """The score favours long spans and minor series, so the clearest of each is chosen anew."""
    spans = np.arange(1, score.days + 1)[:, None]
    times = np.abs(recent.z[::-1][: score.days].cumsum(axis=0)) / np.sqrt(spans)
    series = SERIES.index(score.series)
    if times[:, LEVEL].max() >= _MOST_OF_IT * times[:, series].max():
        series = LEVEL
    days = 1 + int(times[:, series].argmax())
    size_bp = float(recent.moves_bp(days)[:, series].sum())
    when, span = ("on", "") if days == 1 else (f"in the {days} days from", f"{days}-day ")
    words = (
        f"The {SERIES[series]} {'rose' if size_bp > 0 else 'fell'} {abs(size_bp):.0f} bp {when} "
        f"{recent.first_date(days)}, {times[days - 1, series]:.1f} times its usual {span}move."
    )
    return Finding(SERIES[series], days, size_bp, words)


JUMP = OnlineDetector("jump", _read, _describe, 7.85, tail_power=4.3)
