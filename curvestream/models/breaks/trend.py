"""A trend: months of moves that lean one way, such as a cycle of rate rises.

Daily moves are scaled by their size over about a year and summed by month. The score is the largest
standardised sum of the last three to thirteen months. A month counts for only so much, so that a
jump or a drift of weeks is no trend.

>>> state, alarms = Months.blank(), []
>>> for day in pd.bdate_range("2024-01-01", periods=200).date:  # 2 bp a day, from May
...     moves_bp = np.full(6, 2.0 * (day.month >= 5) + 3 * (-1) ** day.day)
...     state, _, alarm = watch_trend(state, day, 1, moves_bp, false_alarms_per_year=0.3)
...     alarms += [alarm] if alarm else []
>>> [(alarm.kind, alarm.onset.month, alarm.size_bp > 0) for alarm in alarms]
[('trend', 4, True)]
"""

import datetime as dt
import math

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.alarm import Alarm, Statistic
from curvestream.models.breaks.detector import threshold_for
from curvestream.models.breaks.moves import SERIES
from curvestream.models.breaks.recent_moves import FLOORS_BP, MONTHS, month_number
from curvestream.models.jit import kernel

_WATCHED = tuple(SERIES.index(name) for name in ("level", "short end", "2-year area", "long end"))

# Against the Treasury cycles since 1990, and false alarms on the simulated markets.
_THRESHOLD, _TAIL_POWER = 2.9, 12.0
_ENDS_BELOW = 1.0
_FEWEST_DAYS = 60
_WEIGHT = 0.003  # a half-life of about a year
_DAY_CLIP, _MONTH_CLIP = 3.0, 9.0  # in usual daily moves
_WARM_UP_DAYS = 20

# For each month and series: its days, and their moves summed in usual moves and in bp.
_DAYS, _Z, _BP = range(3)


class Months(Struct, frozen=True, eq=False):
    """The last year in months of four weeks, oldest first. The last one is still running."""

    first_days: tuple[dt.date, ...]
    sums: Floats
    usual: Floats  # for each series: the days seen, and their variance
    raised: int = 0  # the direction of a trend that was reported and has not ended

    @classmethod
    def blank(cls) -> Months:
        return cls((), np.zeros((0, len(SERIES), 3)), np.zeros((len(SERIES), 2)))


def watch_trend(
    state: Months, date: dt.date, elapsed_days: int, moves_bp: Floats, false_alarms_per_year: float
) -> tuple[Months, Statistic, Alarm | None]:
    """One alarm for each trend: the next needs this one to have ended, or turned."""
    first_days, sums, usual = state.first_days, state.sums.copy(), state.usual.copy()
    if not first_days or month_number(date.toordinal()) != month_number(first_days[-1].toordinal()):
        first_days = (*first_days[1 - MONTHS :], date)
        sums = np.concatenate((sums[1 - MONTHS :], np.zeros((1, len(SERIES), 3))))
    score, series, month, standing = _add_day(sums, usual, moves_bp, elapsed_days, state.raised)
    threshold = threshold_for(_THRESHOLD, _TAIL_POWER, false_alarms_per_year)
    raised, alarm = state.raised if standing > _ENDS_BELOW else 0, None
    if abs(score) > threshold and score * raised <= 0:
        raised = 1 if score > 0 else -1
        alarm = _alarm(SERIES[series], first_days[month], sums[month:, series])
    statistic = Statistic("trend", SERIES[series], abs(score), threshold)
    return Months(first_days, sums, usual, raised), statistic, alarm


@kernel
def _add_day(
    sums: Floats, usual: Floats, moves_bp: Floats, elapsed_days: int, raised: int
) -> tuple[float, int, int, float]:
    """The signed score, its series and first month; and the best score in direction `raised`.

    `sums` and `usual` are updated in place.
    """
    best, best_series, best_month, standing = 0.0, 0, 0, 0.0
    for s in _WATCHED:
        if not np.isnan(moves_bp[s]):
            seen, variance = usual[s, 0], max(usual[s, 1], FLOORS_BP[s] ** 2)
            square = moves_bp[s] ** 2 / elapsed_days
            if seen >= _WARM_UP_DAYS:
                limit = _DAY_CLIP * math.sqrt(elapsed_days)
                sums[-1, s, _Z] += min(max(moves_bp[s] / math.sqrt(variance), -limit), limit)
                sums[-1, s, _DAYS] += elapsed_days
                square = min(square, _DAY_CLIP**2 * variance)
            sums[-1, s, _BP] += moves_bp[s]
            usual[s, 0] += 1
            usual[s, 1] += max(_WEIGHT, 1 / (seen + 1)) * (square - usual[s, 1])
        days = total = net_bp = 0.0
        for month in range(len(sums) - 1, -1, -1):
            days, net_bp = days + sums[month, s, _DAYS], net_bp + sums[month, s, _BP]
            total += min(max(sums[month, s, _Z], -_MONTH_CLIP), _MONTH_CLIP)
            if days >= _FEWEST_DAYS and total * net_bp > 0:
                score = total / math.sqrt(days)
                standing = max(standing, raised * score)
                if abs(score) > abs(best):
                    best, best_series, best_month = score, s, month
    return best, best_series, best_month, standing


def _alarm(series: str, onset: dt.date, sums: Floats) -> Alarm:
    days, z, size_bp = sums.sum(axis=0).tolist()
    message = (
        f"The {series} has trended {'up' if size_bp > 0 else 'down'} {abs(size_bp):.0f} bp in the "
        f"{days / 21:.0f} months from {onset}, {abs(z) / math.sqrt(days):.1f} times its usual move "
        "in that time."
    )
    return Alarm("trend", onset, size_bp, message, series)
