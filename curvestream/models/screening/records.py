"""What screening knows of each instrument, as numpy records that kernels read by name."""

from typing import Any

import numpy as np

from curvestream.models.day_curve import Cause

type Records = Any  # an array of `TODAY` or of `PAST`, by rising maturity, or one of its rows

SOUND, OUTLIER, SLIP, STALE, SWAPPED, UNIT, ZEROS = range(7)
CAUSES: dict[int, Cause] = {
    OUTLIER: "outlier",
    SLIP: "slip",
    STALE: "stale",
    SWAPPED: "swapped",
    UNIT: "unit",
    ZEROS: "zeros",
}


def _floats(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.float64) for name in names])


TODAY = _floats(
    "years",
    "rate_pct",  # for a bond, its yield
    "value",  # the number that was sent: the rate again, or a price
    "value_per_pct",  # how that number moves with the rate
    "least_pct",  # the least standard error that the quote is ever held to
    "confirmed",
    # The rest is found by screening.
    "place",  # log maturity
    "move_pct",  # from the past's `level_pct`
    "trusted",  # whether the quotes beside it are judged by its move
    "shared_pct",  # its neighbours' move, at its maturity
    "span",  # how far off those neighbours are
    "expected_pct",
    "cause",
    "lone",  # accepted, though no neighbour shares its move
    "missed_pct",  # by a quote found stale today, on the days when it still counted
    "proved",  # accepted at the level for which it was set aside
)

PAST = _floats(
    "years",
    "days_seen",  # on which it was accepted
    "level_pct",  # the last accepted rate, moved since as its neighbours imply
    "unsure_days",  # business days since that rate
    "absent_days",  # and since any quote
    "good_pct",  # the last accepted quote
    "good_value",
    "value_per_pct",
    "last_value",  # the last quote, accepted or not
    # Variances of one day, in percent squared.
    "move_variance",
    "slow_variance",  # of the miss: the move less what the neighbours imply
    "fast_variance",
    "shared_variance",  # of the neighbours' move
    "covariance",  # of that with its own
    "span",
    "tick_pct",  # its smallest move
    "repeat_share",  # of days on which it does not move while others do
    # While it does not move.
    "repeats",
    "first_repeat",  # as an ordinal
    "surprise",  # minus the log of the chance of that
    "missed_pct",  # the move that its neighbours imply
    "lately_pct",  # its recent misses, which it may take back
    "lately_days",  # for which they do not fade
    "former_pct",  # its level before a recent wild move that counted
    "former_days",  # for which that is kept
    # While it is set aside.
    "cause",
    "gap_pct",
    "standing_days",  # on which the gap has stayed
)

FEED = _floats(
    "days_seen",
    "repeat_share",  # of days on which no quote moves
    "today",  # as an ordinal
    "repeated_days",  # business days since one did
    "surprise",
    "cause",  # of a whole day that is set aside
    "standing_days",
)
