"""A jump: a move of one to five days that is many times the usual one."""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.breaks.detector import DetectorScore, Finding, OnlineDetector
from curvestream.models.breaks.moves import LEVEL, SERIES
from curvestream.models.breaks.recent_moves import RecentMoves
from curvestream.models.jit import kernel

# A sum of days has thinner tails than one day. These put one to five days on one scale, where
# each gives about as many false alarms on the simulated markets.
_SPAN_FACTORS = (1.0, 1.26, 1.44, 1.57, 1.68)
# A restless fortnight before the move widens the scale, though only in part: shocks come in storms.
_VOLATILE_DAYS = 10
_VOLATILE_POWER = 0.25
_VOLATILE_CLIP = 4.0
# Steps at policy meetings become routine. A size that this many of the year's periods saw, today's
# included, scores no more than _ROUTINE_SCORE: it takes half as much again to raise an alarm.
_ROUTINE_PERIODS = np.array([4 if name in ("level", "long end") else 3 for name in SERIES])
_ROUTINE_SCORE = 5.0
# A move is put down to the level if that tells this share of the story.
_MOST_OF_IT = 0.85


def _read(recent: RecentMoves, fresh_days: int) -> DetectorScore:
    routine_bp = np.sort(recent.peaks_bp, axis=0)[-_ROUTINE_PERIODS, range(len(SERIES))]
    value, series, days = _scan(recent.z, recent.scale_bp[-1], routine_bp, fresh_days)
    return DetectorScore(value, SERIES[series], days)


@kernel
def _scan(
    z: Floats, scale_bp: Floats, routine_bp: Floats, fresh_days: int
) -> tuple[float, int, int]:
    best, best_series, best_days = 0.0, 0, 1
    for s in range(z.shape[1]):
        total = 0.0
        for days in range(1, min(len(_SPAN_FACTORS), fresh_days) + 1):
            first = len(z) - days
            total += z[first, s]
            restless = 0.0
            for t in range(max(first - _VOLATILE_DAYS, 0), first):
                restless += min(z[t, s] ** 2, _VOLATILE_CLIP**2) / _VOLATILE_DAYS
            widening = max(restless, 1.0) ** _VOLATILE_POWER
            score = _SPAN_FACTORS[days - 1] * abs(total) / (np.sqrt(days) * widening)
            if routine_bp[s] > 0:
                score = min(score, _ROUTINE_SCORE * abs(total) * scale_bp[s] / routine_bp[s])
            if score > best:
                best, best_series, best_days = score, s, days
    return best, best_series, best_days


def _describe(recent: RecentMoves, reading: DetectorScore) -> Finding:
    """The scan favours long spans and odd series, so look for the plainest account again."""
    spans = np.arange(1, reading.days + 1)[:, None]
    times = np.abs(recent.z[::-1][: reading.days].cumsum(axis=0)) / np.sqrt(spans)
    series = SERIES.index(reading.series)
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
