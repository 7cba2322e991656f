"""What a detector of jumps, drifts or volatility is made of."""

import math
from collections.abc import Callable
from functools import lru_cache

from msgspec import Struct

from curvestream.models.alarm import AlertKind
from curvestream.models.breaks.recent_moves import RecentMoves

# The false alarms a year for which each detector states its threshold.
REFERENCE_RATE = 0.3


class DetectorScore(Struct, frozen=True):
    """The statistic, the series where it is highest, and the days over which it built up."""

    value: float
    series: str
    days: int
    as_record: float = 0.0  # of a jump: its score as a move that dwarfs all the recent ones


class Finding(Struct, frozen=True):
    """What happened, over the last `days`."""

    series: str
    days: int
    size_bp: float
    sentence: str


class OnlineDetector(Struct, frozen=True):
    kind: AlertKind
    # Given the recent moves, and how many of their last days have not been reported yet.
    read: Callable[[RecentMoves, int], DetectorScore]
    describe: Callable[[RecentMoves, DetectorScore], Finding]
    reference_threshold: float
    # The false alarms fall as this power of the threshold; measured on simulated markets.
    tail_power: float
    # For a change that lasts: takes so many last days as usual, so that it is reported only once.
    absorb: Callable[[RecentMoves, int], RecentMoves] | None = None

    def threshold(self, false_alarms_per_year: float) -> float:
        return threshold_for(self.reference_threshold, self.tail_power, false_alarms_per_year)


@lru_cache(maxsize=256)
def threshold_for(reference: float, tail_power: float, false_alarms_per_year: float) -> float:
    return reference * math.pow(REFERENCE_RATE / false_alarms_per_year, 1 / tail_power)
