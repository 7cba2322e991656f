"""Find the quotes whose move their neighbours do not share.

A quote's move is its rate less what was expected of it before today. It is lone when it lies well
outside the range of its two neighbours' moves; at an end, outside the range from no move at all to
the trend of the nearest two. Less is needed when a slipped decimal point or sign would explain it.
"""

import numpy as np

from curvestream.arrays import Bools, Floats, Ints
from curvestream.models.curves.spline import root
from curvestream.models.jit import kernel

# Tuned against Treasuries since 1962, DI1, and the euro, gilt and JGB curves: as low as leaves
# their real moves alone. Bills near a debt ceiling do jump alone, so the ends get more room.
_INNER_PCT, _END_PCT = 0.45, 0.75
# A slip explains a quote that is this far off if undoing it leaves under this share of the error.
_SLIP_PCT, _SLIP_LEAVES = 0.6, 0.25
_SLIPS = (-1.0, 0.01, 0.1, 10.0, 100.0)
# Quotes that slip together vouch for each other, so they are judged more strictly and by no others.
_TOGETHER_PCT, _TOGETHER_LEAVES = 2.0, 0.1


def find_slipped(years: Floats, rates: Floats, prior: Floats, among: Bools) -> Floats:
    """What quotes far from their prior should have been, if slips explain all of them; else NaN.

    The other quotes must be calm, and there must be some.
    """
    moves = rates - prior
    sizes = np.abs(moves) * among
    if sizes.max() < _TOGETHER_PCT:
        return years * np.nan
    slips = np.array(_SLIPS)[:, None]
    left = np.abs(rates * slips - prior) * np.maximum(1, 1 / np.abs(slips))
    slipped = (sizes >= _TOGETHER_PCT) & (left.min(axis=0) < _TOGETHER_LEAVES * sizes)
    sound = among & ~slipped
    if not slipped.any() or not sound.any() or sizes[sound].max() > sizes[slipped].min() / 5:
        return years * np.nan
    return np.where(slipped, prior + np.interp(years, years[sound], moves[sound]), np.nan)


@kernel
def find_lone(
    years: Floats,
    rates: Floats,
    prior: Floats,
    room: Floats,
    slip_room: float,
    among: Bools,
    judged: Bools,
    expected: Floats,
) -> None:
    """Write into `expected`, where it holds NaN, what each lone quote should have been.

    The quotes in `among` are neighbours, and those also in `judged` may be lone. A move of
    `room` beyond the neighbours is usual for that quote, and one of `slip_room` is never lone.
    """
    live, moves = np.empty(len(years), np.int64), np.empty(len(years))
    common = rough = size = np.nan
    while True:
        n = 0
        for i in range(len(years)):
            if among[i] and np.isnan(expected[i]):
                live[n], moves[n], n = i, rates[i] - prior[i], n + 1
        # A bad quote makes good neighbours look lone too, so the oddest goes first.
        worst, oddest, instead = -1, -1.0, 0.0
        for k in range(n):
            i = live[k]
            low, high, likely = _shared(years, live[:n], moves, k)
            excess = max(low - moves[k], moves[k] - high)
            if excess <= slip_room or not judged[i]:
                continue
            if n < 30 or np.isnan(common):  # among many, leaving one out changes nothing
                common, rough, size = _others(moves[:n], k)
            floor = _INNER_PCT if 0 < k < n - 1 else _END_PCT
            # The wilder the others' day, the further a quote may stray from them.
            usual = max(floor, room[i]) + 3 * rough + size / 2 + (high - low) / 2
            lone = n > 1 and excess > usual
            error = abs(moves[k] - likely)
            if error > _SLIP_PCT and excess > slip_room + rough:
                for slip in _SLIPS:
                    lone = lone or abs(rates[i] * slip - prior[i] - likely) < _SLIP_LEAVES * error
            if lone and abs(moves[k] - common) > oddest:
                worst, oddest, instead = i, abs(moves[k] - common), prior[i] + likely
        if worst < 0:
            return
        expected[worst] = instead


@kernel
def _shared(years: Floats, live: Ints, moves: Floats, k: int) -> tuple[float, float, float]:
    """The least, the greatest and the likeliest move that the neighbours of quote k imply."""
    n, t = len(live), years[live[k]]
    if n == 1:
        return 0.0, 0.0, 0.0
    if 0 < k < n - 1:
        left, right = root(years[live[k - 1]]), root(years[live[k + 1]])
        a, b = moves[k - 1], moves[k + 1]
        return min(a, b), max(a, b), a + (b - a) * (root(t) - left) / (right - left + 1e-12)
    inward = 1 if k == 0 else -1
    near, trend = moves[k + inward], 0.0
    if n > 2:
        first, second = years[live[k + inward]], years[live[k + 2 * inward]]
        if k == 0:
            t, first, second = root(t), root(first), root(second)
        reach = min(abs(t - first) / (abs(first - second) + 1e-12), 5.0)
        trend = near + reach * (near - moves[k + 2 * inward])
    return min(0.0, 1.5 * near, trend), max(0.0, 1.5 * near, trend), near


@kernel
def _others(moves: Floats, k: int) -> tuple[float, float, float]:
    """Without quote k: the median move, step between neighbouring moves, and size of a move."""
    n = len(moves) - 1
    table = np.empty((3, n + 1))
    for j in range(n):
        move = moves[j + (j >= k)]
        table[0, j], table[2, j] = move, abs(move)
        table[1, j] = abs(move - table[0, j - 1]) if j else 0.0
    table[0, n] = table[1, n] = table[2, n] = 0.0  # with few quotes, calm gets the casting vote
    return _middle(table[0]), _middle(table[1]), _middle(table[2])


@kernel
def _middle(values: Floats) -> float:
    """The median, or of two the one nearer zero. Sorts in place; numba's own is slow to compile."""
    for i in range(1, len(values)):
        j, value = i, values[i]
        while j and values[j - 1] > value:
            values[j], j = values[j - 1], j - 1
        values[j] = value
    lower, upper = values[(len(values) - 1) // 2], values[len(values) // 2]
    return float(lower if abs(lower) < abs(upper) else upper)
