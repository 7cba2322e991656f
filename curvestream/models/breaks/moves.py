"""How far each part of the curve moved in a day.

Each quote is compared with its own last value, and only those changes are interpolated. So a
tenor that comes or goes, a contract that rolls and a change of curve method move nothing.
"""

import numpy as np
from msgspec import Struct, field

from curvestream.arrays import Floats, Ints
from curvestream.conventions.usual_tenors import usual_years
from curvestream.models.day_curve import DayCurve
from curvestream.models.jit import kernel, subkernel

ANCHOR_YEARS: Floats = np.array([*usual_years(shortest=0.25).values()])

# name: weights on the anchors
_SERIES = {
    "level": (0, 0, 1 / 6, 1 / 6, 1 / 6, 1 / 6, 1 / 6, 1 / 6, 0, 0),
    "short end": (1 / 2, 1 / 2, 0, 0, 0, 0, 0, 0, 0, 0),
    "2-year area": (0, 0, 1 / 3, 1 / 3, 1 / 3, 0, 0, 0, 0, 0),
    "long end": (0, 0, 0, 0, 0, 0, 0, 1 / 3, 1 / 3, 1 / 3),
    "slope": (0, 0, -1 / 2, -1 / 2, 0, 0, 1 / 2, 1 / 2, 0, 0),
    "curvature": (0, -1 / 4, -1 / 4, 1 / 3, 1 / 3, 1 / 3, 0, -1 / 4, -1 / 4, 0),
}
SERIES = tuple(_SERIES)
LEVEL = SERIES.index("level")
WEIGHTS: Floats = np.array(list(_SERIES.values()))

# A series is watched on days with a quote at most this short, and one at least this long.
_NEEDS_SHORT = np.array([np.inf, 0.6, 3, np.inf, 2, 1.1])
_NEEDS_LONG = np.array([0, 0, 1, 9, 4.5, 7])

# The columns of the table of held quotes.
_YEARS, _ZERO_PCT, _ROLLED_YEARS, _AGE = range(4)

_HOLD_DAYS = 5  # an absent quote follows its neighbours for this long, and is then forgotten
_SAME_MATURITY = 0.02  # relative
_LONE_BP = 8.0  # how far a quote may outrun both of its neighbours
_NEIGHBOURS_RATIO = 6.0  # maturities further apart than this say little about those between


class LastQuotes(Struct, frozen=True, eq=False):
    """The quotes with which the next day's are compared."""

    quotes: Floats = field(default_factory=lambda: np.empty((0, 4)))


def compare(
    held: LastQuotes, day: DayCurve, rolled_years: float
) -> tuple[LastQuotes, Floats, Floats]:
    """What to hold next, and the moves in bp at the anchors and in the series (NaN if unseen).

    `rolled_years` is how much nearer a dated contract has come since the last day.
    """
    years, zero_pct = day.observed_years, day.observed_zero_pct
    kept = np.zeros((len(years) + len(held.quotes), 4))
    anchors_bp, series_bp = np.empty(len(ANCHOR_YEARS)), np.zeros(len(SERIES))
    size = _compare(
        held.quotes, years, zero_pct, rolled_years, day.lone_move, kept, anchors_bp, series_bp
    )
    return LastQuotes(kept[:size]), anchors_bp, series_bp


@kernel
def _compare(
    held: Floats,
    years: Floats,
    zero_pct: Floats,
    rolled_years: float,
    lone_move: bool,
    kept: Floats,
    anchors_bp: Floats,
    series_bp: Floats,
) -> int:
    """`compare`, into the last three arrays. Returns the number of rows of `kept`."""
    rows, seen_years, changes_bp = _match(held, years, zero_pct, rolled_years)
    # Bootstrapping spreads one quote's move to other zero rates: count only what they all share.
    if lone_move and len(rows):
        changes_bp[:] = min(max(0.0, changes_bp.min()), changes_bp.max())
    _trim_lone_moves(seen_years, changes_bp)
    _spread(seen_years, changes_bp, anchors_bp, series_bp)
    for s in range(len(series_bp)):
        if lone_move and s != LEVEL:
            series_bp[s] = np.nan
    return _hold(held, rows, years, zero_pct, rolled_years, seen_years, changes_bp, kept)


@subkernel
def interpolate(at: float, years: Floats, values: Floats) -> float:
    """Linear between the points, flat beyond them, and 0 if there are none."""
    for i in range(len(years)):
        if at <= years[i]:
            share = (years[i] - at) / (years[i] - years[i - 1]) if i else 0.0
            return float(values[i] + share * (values[i - 1] - values[i]))
    return float(values[-1]) if len(values) else 0.0


@subkernel
def _match(
    held: Floats, years: Floats, zero_pct: Floats, rolled_years: float
) -> tuple[Ints, Floats, Floats]:
    """For each quote that is held, as a tenor or as a contract: its row, maturity and change."""
    rows, count = np.empty(len(years), np.int64), 0
    seen_years, changes_bp = np.empty(len(years)), np.empty(len(years))
    for i in range(len(years)):
        row, least = -1, _SAME_MATURITY * years[i] + 1e-9
        for j in range(len(held)):
            as_tenor = held[j, _YEARS] - years[i]
            gap = min(abs(as_tenor), abs(as_tenor - held[j, _ROLLED_YEARS] - rolled_years))
            if gap < least:
                row, least = j, gap
        if row >= 0:
            rows[count], seen_years[count] = row, years[i]
            changes_bp[count] = 100 * (zero_pct[i] - held[row, _ZERO_PCT])
            count += 1
    return rows[:count], seen_years[:count], changes_bp[:count]


@subkernel
def _trim_lone_moves(years: Floats, changes_bp: Floats) -> None:
    """Limit a quote that moved alone, though too little to be set aside, to its neighbours."""
    for i in range(1, len(years) - 1):
        if years[i + 1] <= _NEIGHBOURS_RATIO * years[i - 1]:
            left, right = changes_bp[i - 1], changes_bp[i + 1]
            room = _LONE_BP + max(abs(left), abs(right)) / 2
            changes_bp[i] = min(
                max(changes_bp[i], min(left, right) - room), max(left, right) + room
            )


@subkernel
def _spread(years: Floats, changes_bp: Floats, anchors_bp: Floats, series_bp: Floats) -> None:
    for a in range(len(ANCHOR_YEARS)):
        anchors_bp[a] = interpolate(ANCHOR_YEARS[a], years, changes_bp)
    for s in range(len(WEIGHTS)):
        if len(years) and years[0] <= _NEEDS_SHORT[s] and years[-1] >= _NEEDS_LONG[s]:
            for a in range(len(ANCHOR_YEARS)):
                series_bp[s] += WEIGHTS[s, a] * anchors_bp[a]
        else:
            series_bp[s] = np.nan


@subkernel
def _hold(
    held: Floats,
    requoted: Ints,
    years: Floats,
    zero_pct: Floats,
    rolled_years: float,
    seen_years: Floats,
    changes_bp: Floats,
    kept: Floats,
) -> int:
    """Today's quotes, then the absent ones carried along."""
    size = len(years)
    for i in range(size):
        kept[i, _YEARS], kept[i, _ZERO_PCT] = years[i], zero_pct[i]
    for j in range(len(held)):
        if j not in requoted and held[j, _AGE] < _HOLD_DAYS:
            carried_pct = interpolate(held[j, _YEARS], seen_years, changes_bp) / 100
            kept[size, _YEARS] = held[j, _YEARS]
            kept[size, _ZERO_PCT] = held[j, _ZERO_PCT] + carried_pct
            kept[size, _ROLLED_YEARS] = held[j, _ROLLED_YEARS] + rolled_years
            kept[size, _AGE] = held[j, _AGE] + 1
            size += 1
    return size
