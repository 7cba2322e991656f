"""What screening knows of each instrument, as numpy records that kernels read by name."""

from typing import Any

import numpy as np

type Records = Any  # an array of `TODAY` or of `PAST`, by rising maturity, or one of its rows

SOUND = 0  # in place of a fault's number
# Who vouches for a quote.
# The tick filter rules out an outlier or a stale one; a person, any fault.
FOLLOWED, CONFIRMED = 0.5, 1.0


def record_type(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.float64) for name in names])


TODAY = record_type(
    "years",
    "rate_pct",  # for a bond, its yield
    "value",  # the number that was sent: the rate again, or a price
    "value_per_pct",  # how that number moves with the rate
    "least_pct",  # the least standard error that the quote is ever held to
    "vouched",
    # What the past leads us to expect.
    "room_pct",  # its `least_pct`, or more if it is a bill
    "move_pct",  # from the past's `level_pct`
    "own_variance",  # of the part of that move which no other instrument shares
    # If it has not moved: the past's fields of these names, with today added.
    "surprise",
    "missed_pct",
    "missed_variance",
    "staleness",  # that surprise, weighted by the harm; 0 if there is none
    # The verdict.
    "fault",  # its place in the table of explanations
    "lone",  # it counts, though no other quote shares its move
    "expected_pct",
    "made_up_pct",  # what a quote that is found stale today had missed while it still counted
    "proved",  # it counts at the level for which it was set aside
)

PAST = record_type(
    "years",
    "days_seen",  # on which it was accepted
    "level_pct",  # the last accepted rate, moved since as the other quotes imply
    "level_variance",  # of that, for the days on which it has not counted
    "absent_days",
    "good_pct",  # the last accepted quote
    "good_value",
    "value_per_pct",
    "last_value",  # the last quote, accepted or not
    "tick_pct",  # its smallest move
    # Variances of one day, in percent squared: of its move, and of its own part of that.
    "move_variance",
    "slow_variance",
    "fast_variance",
    # Moves that it may take back.
    "lately_pct",  # the sum of its recent own moves
    "former_pct",  # its level before the market's last wild day
    # While it does not move and others do.
    "repeat_share",  # of such days
    "first_repeat",  # as an ordinal
    "surprise",  # minus the log of the chance of that
    "missed_pct",  # the move that the others imply
    "missed_variance",
    "lowest_value",  # of its quotes since the feed last moved by more than noise
    "highest_value",
    # While it is set aside.
    "fault",
    "gap_pct",
    "standing_days",  # on which that gap has stayed
)

FEED = record_type(
    "days_seen",
    "unseen_days",  # business days since the last that counted and was no repeat
    "usual_quotes",  # in a day
    "volatility",  # recent variance, as a multiple of the instruments' `move_variance`
    "wild_days",  # for which `former_pct` is still kept
    # A day is a repeat if no quote moves, and still if none moves by more than noise.
    "is_repeat",
    "is_still",
    "repeat_share",
    "still_share",
    "repeat_surprise",  # minus the log of the chance of the run so far
    "still_surprise",
    "repeated_days",  # business days since a quote moved
    "still_since",  # as an ordinal
)
