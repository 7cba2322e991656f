"""The recent moves of each series, with what was usual when each one happened."""

import datetime as dt

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Floats, Ints
from curvestream.models.breaks.moves import ANCHOR_YEARS, SERIES, WEIGHTS
from curvestream.models.jit import kernel

RECENT_DAYS = 100

# Tuned on Treasuries, DI1 and the simulated markets of benchmarks/alerts_simulated.py.
_SLOW_WEIGHT = 0.01  # a half-life of 70 days
_FAST_WEIGHT = 0.04
_FAST_MARGIN = 1.3  # on the variance, because the fast estimate is a rough one
_TREND_WEIGHT = 0.02
_LEAST_TREND = 0.15
_CLIP = 3.5  # one wild day must not blunt the detectors for months
# For pinned rates and quotes rounded to 1 bp. The short end hardly moves between policy meetings.
_FLOORS_BP = tuple(2.2 if name == "short end" else 1.25 for name in SERIES)
_FIRST_GUESS_BP = 8.0
_WARM_UP_DAYS = 10
_WIDENING_DAYS = 6.0  # a scale learned from n days is widened by about this over n
_PERIOD_DAYS, _PERIODS = 28, 13  # a calendar year

# The columns of `usual`, which has a row for each series.
_DAYS_SEEN, _SLOW_VARIANCE, _FAST_VARIANCE, _TREND = range(4)


class RecentMoves(Struct, frozen=True, eq=False):
    """Days run down, oldest first. Where a series was not watched, its scale and z are 0."""

    ordinals: Ints
    anchors_bp: Floats  # the moves at ANCHOR_YEARS
    scale_bp: Floats  # each series' usual daily move
    z: Floats  # its move, in that unit
    usual: Floats
    peaks_bp: Floats  # each series' largest daily move in each of the last periods

    @classmethod
    def blank(cls) -> "RecentMoves":
        usual = np.zeros((len(SERIES), 4))
        usual[:, _SLOW_VARIANCE] = _FIRST_GUESS_BP**2
        nothing = np.empty((0, len(SERIES)))
        anchors_bp, peaks_bp = np.empty((0, len(ANCHOR_YEARS))), np.zeros((_PERIODS, len(SERIES)))
        return cls(np.empty(0, np.int64), anchors_bp, nothing, nothing, usual, peaks_bp)

    @property
    def trend(self) -> Floats:
        """The daily z of a drift that was reported and still goes on, else 0."""
        return self.usual[:, _TREND].copy()

    def first_date(self, days: int) -> dt.date:
        """The first of the last `days`."""
        return dt.date.fromordinal(self.ordinals[-days])

    def moves_bp(self, days: int) -> Floats:
        """Each series' moves on the last `days`."""
        return np.where(self.scale_bp[-days:] > 0, self.anchors_bp[-days:] @ WEIGHTS.T, 0)

    def extended(
        self, date: dt.date, elapsed_days: int, anchors_bp: Floats, moves_bp: Floats
    ) -> "RecentMoves":
        usual, peaks_bp = self.usual.copy(), self.peaks_bp.copy()
        period = date.toordinal() // _PERIOD_DAYS
        peak_bp = peaks_bp[period % _PERIODS]
        if len(self.ordinals) and self.ordinals.item(-1) // _PERIOD_DAYS != period:
            peak_bp[:] = 0
        scale_bp, z = _standardise(usual, peak_bp, moves_bp, elapsed_days)
        first = 1 - RECENT_DAYS
        return RecentMoves(
            np.concatenate((self.ordinals[first:], (date.toordinal(),))),
            np.concatenate((self.anchors_bp[first:], anchors_bp[None])),
            np.concatenate((self.scale_bp[first:], scale_bp)),
            np.concatenate((self.z[first:], z)),
            usual,
            peaks_bp,
        )

    def with_volatility_as_usual(self, days: int) -> "RecentMoves":
        """Take the size of the last `days` of moves as usual, for as long as it lasts."""
        usual = self.usual.copy()
        daily_bp = self.z[-days:].clip(-2 * _CLIP, 2 * _CLIP) * self.scale_bp[-days:]
        usual[:, _FAST_VARIANCE] = np.mean(daily_bp**2, axis=0)
        return replace(self, usual=usual)

    def with_drift_as_usual(self, days: int) -> "RecentMoves":
        """Take the trend of the last `days` as usual, for as long as it lasts."""
        usual = self.usual.copy()
        usual[:, _TREND] = self.z[-days:].clip(-_CLIP, _CLIP).mean(axis=0)
        return replace(self, usual=usual)


@kernel
def _standardise(
    usual: Floats, peak_bp: Floats, moves_bp: Floats, elapsed_days: int
) -> tuple[Floats, Floats]:
    """A row of scales and a row of z. `usual` and `peak_bp` are updated in place."""
    scale_bp, z = np.zeros((1, len(usual))), np.zeros((1, len(usual)))
    for s in range(len(usual)):
        if np.isnan(moves_bp[s]):
            continue
        days, slow = usual[s, _DAYS_SEEN], usual[s, _SLOW_VARIANCE]
        fast, trend = usual[s, _FAST_VARIANCE], usual[s, _TREND]
        variance = max(slow, _FAST_MARGIN * fast, _FLOORS_BP[s] ** 2)
        daily_bp = moves_bp[s] / np.sqrt(elapsed_days)
        if days >= _WARM_UP_DAYS:
            widening = 1 + _WIDENING_DAYS * max(1 / days - _SLOW_WEIGHT, 0)
            scale_bp[0, s] = np.sqrt(variance) * widening
            z[0, s] = daily_bp / scale_bp[0, s]

        peak_bp[s] = max(peak_bp[s], abs(z[0, s]) * scale_bp[0, s])
        square = min(daily_bp**2, _CLIP**2 * variance)
        usual[s, _DAYS_SEEN] += 1
        usual[s, _SLOW_VARIANCE] += max(_SLOW_WEIGHT, 1 / (days + 2)) * (square - slow)
        fast = fast + _FAST_WEIGHT * (square - fast) if _FAST_MARGIN * fast > slow else 0.0
        clipped = min(max(z[0, s], -_CLIP), _CLIP)
        trend = trend + _TREND_WEIGHT * (clipped - trend) if abs(trend) > _LEAST_TREND else 0.0
        usual[s, _FAST_VARIANCE], usual[s, _TREND] = fast, trend
    return scale_bp, z
