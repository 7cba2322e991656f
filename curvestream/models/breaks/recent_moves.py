"""The recent moves of each series, with what was usual when each one happened."""

import datetime as dt

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.models.breaks.moves import ANCHOR_YEARS, LEVEL, SERIES, WEIGHTS
from curvestream.models.jit import kernel, subkernel

RECENT_DAYS = 100
MONTHS = 13  # of four weeks, in a year

# Tuned on Treasuries, DI1 and the simulated markets of benchmarks/alerts_simulated.py.
_SLOW_WEIGHT = 0.01  # a half-life of 70 days
_FAST_WEIGHT = 0.04
_FAST_MARGIN = 1.3  # on the variance, because the fast estimate is a rough one
_DRIFT_WEIGHT = 0.02
_LEAST_DRIFT = 0.15
_CLIP = 3.5  # one wild day must not blunt the detectors for months
# For pinned rates and quotes rounded to 1 bp. The short end hardly moves between policy meetings.
FLOORS_BP = tuple(2.2 if name == "short end" else 1.25 for name in SERIES)
_FIRST_GUESS_BP = 8.0
_WARM_UP_DAYS = 10
_WIDENING_DAYS = 6.0  # a scale learned from n days is widened by about this over n
_LONG_RUN_WEIGHT = 0.001  # a half-life of nearly three years

# The columns of `usual`, which has a row for each series.
_DAYS_SEEN, _SLOW_VARIANCE, _FAST_VARIANCE, _DRIFT = range(4)


def month_number(ordinal: int) -> int:
    return ordinal // 28


class RecentMoves(Struct, frozen=True, eq=False):
    """Days run down, oldest first. Where a series was not watched, its scale and z are 0."""

    ordinals: tuple[int, ...]
    anchors_bp: Floats  # the moves at ANCHOR_YEARS
    scale_bp: Floats  # each series' usual daily move
    z: Floats  # its move, in that unit
    usual: Floats
    peaks_bp: Floats  # each series' largest daily move in each of the last months
    long_run_bp: Floats  # the mean size of a daily move at each anchor, over years
    elapsed_days: int = 1  # that the last move took

    @classmethod
    def blank(cls) -> RecentMoves:
        usual = np.zeros((len(SERIES), 4))
        usual[:, _SLOW_VARIANCE] = _FIRST_GUESS_BP**2
        nothing = np.empty((0, len(SERIES)))
        anchors_bp, peaks_bp = np.empty((0, len(ANCHOR_YEARS))), np.zeros((MONTHS, len(SERIES)))
        long_run_bp = np.full(len(ANCHOR_YEARS), _FIRST_GUESS_BP)
        return cls((), anchors_bp, nothing, nothing, usual, peaks_bp, long_run_bp)

    @property
    def known_drift(self) -> Floats:
        """The daily z of a drift that was reported and still goes on, else 0."""
        return self.usual[:, _DRIFT].copy()

    def first_date(self, days: int) -> dt.date:
        """The first of the last `days`."""
        return dt.date.fromordinal(self.ordinals[-days])

    def moves_bp(self, days: int) -> Floats:
        """Each series' moves on the last `days`."""
        return np.where(self.scale_bp[-days:] > 0, self.anchors_bp[-days:] @ WEIGHTS.T, 0)

    def extended(
        self, date: dt.date, elapsed_days: int, anchors_bp: Floats, moves_bp: Floats
    ) -> RecentMoves:
        usual, peaks_bp = self.usual.copy(), self.peaks_bp.copy()
        month, long_run_bp = month_number(date.toordinal()), self.long_run_bp.copy()
        peak_bp = peaks_bp[month % MONTHS]
        if self.ordinals and month_number(self.ordinals[-1]) != month:
            peak_bp[:] = 0
        ordinals = (*self.ordinals[1 - RECENT_DAYS :], date.toordinal())
        days = len(ordinals)
        moved_bp = np.empty((days, len(ANCHOR_YEARS)))
        scale_bp, z = np.empty((days, len(SERIES))), np.empty((days, len(SERIES)))
        _add_day(
            *(self.anchors_bp, self.scale_bp, self.z, anchors_bp, moves_bp, elapsed_days),
            *(moved_bp, scale_bp, z, usual, peak_bp, long_run_bp),
        )
        return RecentMoves(
            ordinals, moved_bp, scale_bp, z, usual, peaks_bp, long_run_bp, elapsed_days
        )

    def with_volatility_as_usual(self, days: int) -> RecentMoves:
        """Take the size of the last `days` of moves as usual, for as long as it lasts."""
        usual = self.usual.copy()
        daily_bp = self.z[-days:].clip(-2 * _CLIP, 2 * _CLIP) * self.scale_bp[-days:]
        usual[:, _FAST_VARIANCE] = np.mean(daily_bp**2, axis=0)
        return replace(self, usual=usual)

    def with_drift_as_usual(self, days: int) -> RecentMoves:
        """Take the drift of the last `days` as usual, for as long as it lasts."""
        usual = self.usual.copy()
        usual[:, _DRIFT] = self.z[-days:].clip(-_CLIP, _CLIP).mean(axis=0)
        return replace(self, usual=usual)


@kernel
def _add_day(
    earlier_anchors_bp: Floats,
    earlier_scale_bp: Floats,
    earlier_z: Floats,
    anchors_bp: Floats,
    moves_bp: Floats,
    elapsed_days: int,
    all_anchors_bp: Floats,
    scale_bp: Floats,
    z: Floats,
    usual: Floats,
    peak_bp: Floats,
    long_run_bp: Floats,
) -> None:
    """`extended`, into the last six arrays. It is one call because a call costs more than this."""
    _copy_days(earlier_anchors_bp, all_anchors_bp)
    _copy_days(earlier_scale_bp, scale_bp)
    _copy_days(earlier_z, z)
    for a in range(len(anchors_bp)):
        all_anchors_bp[-1, a] = anchors_bp[a]
    if not np.isnan(moves_bp[LEVEL]):
        weight = max(_LONG_RUN_WEIGHT, 1 / (usual[LEVEL, _DAYS_SEEN] + 2))
        for a in range(len(long_run_bp)):
            most_bp = _CLIP * max(long_run_bp[a], FLOORS_BP[LEVEL])
            size_bp = min(abs(anchors_bp[a]) / np.sqrt(elapsed_days), most_bp)
            long_run_bp[a] += weight * (size_bp - long_run_bp[a])
    _standardise(scale_bp, z, usual, peak_bp, moves_bp, elapsed_days)


@subkernel
def _copy_days(earlier: Floats, table: Floats) -> None:
    """Fill the table with the last of the earlier days, and then a day of zeros."""
    dropped = len(earlier) + 1 - len(table)
    for day in range(len(table)):
        for column in range(table.shape[1]):
            table[day, column] = earlier[day + dropped, column] if day < len(table) - 1 else 0.0


@subkernel
def _standardise(
    scale_bp: Floats, z: Floats, usual: Floats, peak_bp: Floats, moves_bp: Floats, elapsed_days: int
) -> None:
    """Fill the last row of `scale_bp` and `z`, and update `usual` and `peak_bp`."""
    for s in range(len(usual)):
        if np.isnan(moves_bp[s]):
            continue
        days, slow = usual[s, _DAYS_SEEN], usual[s, _SLOW_VARIANCE]
        fast, drift = usual[s, _FAST_VARIANCE], usual[s, _DRIFT]
        variance = max(slow, _FAST_MARGIN * fast, FLOORS_BP[s] ** 2)
        daily_bp = moves_bp[s] / np.sqrt(elapsed_days)
        if days >= _WARM_UP_DAYS:
            widening = 1 + _WIDENING_DAYS * max(1 / days - _SLOW_WEIGHT, 0)
            scale_bp[-1, s] = np.sqrt(variance) * widening
            z[-1, s] = daily_bp / scale_bp[-1, s]

        peak_bp[s] = max(peak_bp[s], abs(z[-1, s]) * scale_bp[-1, s])
        square = min(daily_bp**2, _CLIP**2 * variance)
        usual[s, _DAYS_SEEN] += 1
        usual[s, _SLOW_VARIANCE] += max(_SLOW_WEIGHT, 1 / (days + 2)) * (square - slow)
        fast = fast + _FAST_WEIGHT * (square - fast) if _FAST_MARGIN * fast > slow else 0.0
        clipped = min(max(z[-1, s], -_CLIP), _CLIP)
        drift = drift + _DRIFT_WEIGHT * (clipped - drift) if abs(drift) > _LEAST_DRIFT else 0.0
        usual[s, _FAST_VARIANCE], usual[s, _DRIFT] = fast, drift
