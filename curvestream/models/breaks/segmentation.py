"""Several changes in one history: test short windows first, and split at the clearest change.

One test on a long history finds little, because its many changes pass for variance. So the test
is run as its authors ran it, on a year with a variance break at the suspected change, and only
then on longer windows.
"""

from collections.abc import Sequence
from functools import cache

from curvestream.arrays import Floats
from curvestream.models.breaks.mean_change import FEWEST_SEGMENT_DAYS, change_row, eigen_test

_FIRST_WINDOW_DAYS = 250
_MARGIN_DAYS = 80  # a change nearer to a window's end is left to the next window
# Shared among the history's years. It is far below 5% because each window is tested where its
# change looks largest; benchmarks/paper_simulations.py counts the false changes.
_LEVEL = 0.001


def search_changes(z: Floats, breaks: Sequence[int]) -> dict[int, float]:
    """The first row after each change, in order, with its p-value.

    The p-values come from eigenvalues whatever the method: simulation cannot resolve such levels.
    """
    level = _LEVEL * min(_FIRST_WINDOW_DAYS / len(z), 1)

    @cache
    def suspect(first: int, end: int) -> tuple[float, int]:
        row = first + change_row(z[first:end])
        if min(row - first, end - row) < _MARGIN_DAYS:
            return 1.0, row
        inside = [row]
        for known in breaks:
            room = min(known - first, end - known, abs(known - row))
            inside += [known] if room >= FEWEST_SEGMENT_DAYS else []
        return eigen_test(z[first:end], sorted(each - first for each in inside))[1], row

    def search(first: int, end: int) -> dict[int, float]:
        width = _FIRST_WINDOW_DAYS
        while True:
            p_value, row = min(suspect(*window) for window in _windows(first, end, width))
            if p_value <= level:
                return search(first, row) | {row: p_value} | search(row, end)
            if width >= end - first:
                return {}
            width *= 2

    return search(0, len(z))


def _windows(first: int, end: int, width: int) -> list[tuple[int, int]]:
    """Overlapping by two thirds, on one grid for the whole history so that each is tested once."""
    step = width // 3
    inner = range(step * (first // step + 1), end - width, step)
    ends = [(first, min(first + width, end)), (max(end - width, first), end)]
    return ends + [(start, start + width) for start in inner]
