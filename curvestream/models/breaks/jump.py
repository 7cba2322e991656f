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
# Steps at policy meetings are no news. A move of a size that was seen in this many months of
# the last year scores _ROUTINE_SCORE at most, so an alarm takes one half as large again.
_ROUTINE_MONTHS = np.array([4 if name in ("level", "long end") else 3 for name in SERIES])
_ROUTINE_SCORE = 5.0
# A move is reported as the level's if the level's z is at least this share of the largest.
_MOST_OF_IT = 0.85

_THRESHOLD = 7.85
# Months of high volatility raise the usual move, until nothing is many times that. So a day also
# counts if, at one maturity, it is this many times the mean move of years, and this many times the
# largest of the recent days. Against Treasuries since 1990 and the simulated markets.
_TIMES_LONG_RUN, _TIMES_RECENT = 10.0, 1.3
_LEAST_LONG_RUN_BP = 3.0
_TIMES_NEIGHBOUR = 2.0  # a maturity counts for no more than this times the move next to it
_AREAS = ("short end",) * 2 + ("2-year area",) * 3 + ("level",) * 2 + ("long end",) * 3


def _read(recent: RecentMoves, fresh_days: int) -> DetectorScore:
    value, series, days = largest_jump(recent.z, recent.scale_bp[-1], recent.peaks_bp, fresh_days)
    record, anchor = largest_record(recent.anchors_bp, recent.long_run_bp, recent.elapsed_days)
    if record and not recent.scale_bp[-1, SERIES.index(_AREAS[anchor])]:
        record = 0.0  # that part of the curve is not quoted, or is too new
    if record > value:
        return DetectorScore(record, _AREAS[anchor], 1, record)
    return DetectorScore(value, SERIES[series], days, record)


@kernel
def largest_record(anchors_bp: Floats, long_run_bp: Floats, elapsed_days: int) -> tuple[float, int]:
    """The last day's score and anchor, where it moved more than on any of the days before."""
    best, best_anchor, today = 0.0, 0, anchors_bp[-1]
    for a in range(len(today)):
        left = abs(today[a - 1]) if a else 0.0
        right = abs(today[a + 1]) if a + 1 < len(today) else 0.0
        size_bp = min(abs(today[a]), _TIMES_NEIGHBOUR * max(left, right)) / np.sqrt(elapsed_days)
        peak_bp, t = 0.0, len(anchors_bp) - 1
        while t and peak_bp < size_bp:
            t -= 1
            for near in range(max(a - 1, 0), min(a + 2, len(today))):
                peak_bp = max(peak_bp, abs(anchors_bp[t, near]))
        least_bp = _TIMES_LONG_RUN * max(long_run_bp[a], _LEAST_LONG_RUN_BP)
        score = _THRESHOLD * size_bp / max(least_bp, _TIMES_RECENT * peak_bp)
        if size_bp > peak_bp and score > best:
            best, best_anchor = score, a
    return best, best_anchor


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
            routine_bp = max(routine_bp, peak) if reached >= _ROUTINE_MONTHS[s] else routine_bp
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


JUMP = OnlineDetector("jump", _read, _describe, _THRESHOLD, tail_power=4.3)
