"""From the detectors' scores to alarms: one event gives one alarm.

After an alarm every detector starts afresh. What they find in the next weeks belongs to the same
event, and is absorbed in silence, unless it is a clearly larger jump, a record at some maturity, or
began well after it.
"""

import math

import numpy as np
from msgspec import Struct

from curvestream.models.alarm import Alarm, Statistic
from curvestream.models.breaks.detector import DetectorScore, Finding, OnlineDetector
from curvestream.models.breaks.drift import DRIFT
from curvestream.models.breaks.jump import JUMP
from curvestream.models.breaks.moves import SERIES
from curvestream.models.breaks.recent_moves import RECENT_DAYS, RecentMoves
from curvestream.models.breaks.volatility import VOLATILITY, score_apart_from_jump

DETECTORS = (JUMP, DRIFT, VOLATILITY)
_JUMP, _VOLATILITY = DETECTORS.index(JUMP), DETECTORS.index(VOLATILITY)

_QUIET_DAYS = 20
_SAME_ONSET_DAYS = 4  # volatility or a drift that began this soon after an alarm is part of it
_CLEARLY_LARGER = 1.5  # on the day after an alarm; it falls to 1 over the quiet days
# Against tripled volatility and jumps of one and three days, planted in the simulated markets.
# The first two are shares of the detectors' thresholds, and the last is a score.
_PLAIN_JUMP, _NEARLY_VOLATILE, _VOLATILE_APART = 1.6, 0.6, 1.0
# So few days are one shock, unless one of them swings the other way by so many usual moves.
_ONE_SHOCK_DAYS, _SWING = 2, 1.5


class LastAlarm(Struct, frozen=True):
    """The last alarm."""

    age_days: int = RECENT_DAYS
    largest_bp: float = 0.0  # its largest move, scaled to one day
    # For each detector, the days since it last started afresh.
    fresh_days: tuple[int, ...] = (0,) * len(DETECTORS)


def detect(
    recent: RecentMoves, last_alarm: LastAlarm, false_alarms_per_year: float
) -> tuple[RecentMoves, LastAlarm, list[Statistic], Alarm | None]:
    """Judge the last of the recent days."""
    age_days, largest_bp = min(last_alarm.age_days + 1, RECENT_DAYS), last_alarm.largest_bp
    fresh_days = [min(days + 1, RECENT_DAYS) for days in last_alarm.fresh_days]
    statistics, scores, shares = [], [], []
    for detector, days in zip(DETECTORS, fresh_days, strict=True):
        score, threshold = detector.read(recent, days), detector.threshold(false_alarms_per_year)
        statistics.append(Statistic(detector.kind, score.series, score.value, threshold))
        scores.append(score)
        shares.append(score.value / threshold)
    if max(shares) <= 1:
        return recent, LastAlarm(age_days, largest_bp, tuple(fresh_days)), statistics, None
    if age_days > _QUIET_DAYS and _jump_is_volatility(recent, scores, shares):
        shares[_VOLATILITY] = math.inf

    alarm, crossed = None, [index for index, share in enumerate(shares) if share > 1]
    for index in sorted(crossed, key=lambda at: -shares[at]):  # the clearest names the event
        detector, score = DETECTORS[index], scores[index]
        found = detector.describe(recent, score)
        is_record = score.as_record > statistics[index].threshold
        if alarm is None and (is_record or _is_news(detector, found, age_days, largest_bp)):
            onset = recent.first_date(found.days)
            alarm = Alarm(detector.kind, onset, found.size_bp, found.sentence, found.series)
            largest_bp = float(np.abs(recent.moves_bp(found.days)).max())
            largest_bp = max(largest_bp, _daily_bp(found))
        if detector.absorb:
            recent, fresh_days[index] = detector.absorb(recent, score.days), 0
    if alarm:
        age_days, fresh_days = 0, [0] * len(DETECTORS)
    return recent, LastAlarm(age_days, largest_bp, tuple(fresh_days)), statistics, alarm


def _jump_is_volatility(
    recent: RecentMoves, scores: list[DetectorScore], shares: list[float]
) -> bool:
    """Whether a jump is only the largest of several days that were volatile anyway."""
    if not (1 < shares[_JUMP] < _PLAIN_JUMP and shares[_VOLATILITY] > _NEARLY_VOLATILE):
        return False
    jump, days = JUMP.describe(recent, scores[_JUMP]), scores[_VOLATILITY].days
    against = -np.sign(jump.size_bp) * recent.z[-days:, SERIES.index(jump.series)]
    if days <= _ONE_SHOCK_DAYS and against.max() < _SWING:
        return False
    return score_apart_from_jump(recent, jump.days, days) > _VOLATILE_APART


def _is_news(detector: OnlineDetector, found: Finding, age_days: int, largest_bp: float) -> bool:
    if age_days > _QUIET_DAYS:
        return True
    if detector is JUMP:
        margin = _CLEARLY_LARGER - (_CLEARLY_LARGER - 1) * age_days / _QUIET_DAYS
        return _daily_bp(found) > margin * largest_bp
    return age_days - found.days >= _SAME_ONSET_DAYS


def _daily_bp(found: Finding) -> float:
    """The one-day move that would be as unusual. A shock that merely goes on is no larger."""
    return abs(found.size_bp) / math.sqrt(found.days)
