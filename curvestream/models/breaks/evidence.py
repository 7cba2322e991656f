"""Bardsley's test on the days around an alarm's onset, as far as they are known.

The test needs a stationary mean, and yields are nearly a random walk. So it is run on daily
moves (for volatility, on their sizes), projected on the series that raised the alarm.
"""

from bisect import bisect_left

import numpy as np

from curvestream.models.alarm import Alarm, Evidence
from curvestream.models.breaks.long_run import bartlett
from curvestream.models.breaks.mean_change import change_row, eigen_test
from curvestream.models.breaks.moves import SERIES
from curvestream.models.breaks.recent_moves import RecentMoves

_FEWEST_BEFORE = 30
_FEWEST_SINCE = 3
_BEFORE_TO_SINCE = 2  # the test is weak against a change near the end of its window


def evidence_for(alarm: Alarm, recent: RecentMoves) -> Evidence | None:
    before = bisect_left(recent.ordinals, alarm.onset.toordinal())
    since = len(recent.ordinals) - before
    if before < _FEWEST_BEFORE or since < _FEWEST_SINCE:
        return None
    before = min(before, max(_BEFORE_TO_SINCE * since, _FEWEST_BEFORE))
    moves_bp, test = recent.moves_bp(before + since), "proj-eigen on daily moves"
    if alarm.series in SERIES:
        moves_bp = moves_bp[:, [SERIES.index(alarm.series)]]
    if alarm.kind == "volatility":
        moves_bp = np.abs(moves_bp).mean(axis=1, keepdims=True)
        test = "proj-eigen on the sizes of daily moves"
    # Prewhitening would take a few moves in one direction for a unit root, and see no change.
    statistic, p_value = eigen_test(moves_bp, [before], bartlett)
    change_date = recent.first_date(len(moves_bp) - change_row(moves_bp))
    return Evidence(test, statistic, p_value, len(moves_bp), change_date)
