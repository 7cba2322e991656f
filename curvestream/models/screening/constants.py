"""The tuned constants of screening. `benchmarks/screening_constants.py` tests each of them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from curvestream.models.screening.records import Records, record_type


class Constants(NamedTuple):
    # The density.
    freedom: float = 4.0  # of Student's t
    roughness: float = 1.5  # waves that turn more often than this along the curve fade away
    pooled_share: float = 0.3  # of an instrument's variance, taken from the whole market's
    bill_years: float = 0.1  # a quote of about this maturity gets twice the room: bills jump
    slow_rate: float = 0.02  # at which variances and shares are learnt
    fast_rate: float = 0.16  # the same for volatility: a half-life of four days
    first_move_pct: float = 0.06  # a day's move, before anything has been learnt
    first_level_pct: float = 0.25  # a new rate's distance from those beside it
    high_rate_pct: float = 5.0  # above this, those two and an outlier grow with the rate
    wild: float = 6.0  # in standard errors: a larger move teaches no more than this

    # A price is minus the log of an explanation's chance, before the quotes are seen.
    quote_price: float = 9.0
    stale_price: float = 10.5
    feed_price: float = 7.1
    true_price: float = 4.0  # of a true move that the density does not expect
    lasting_price: float = 2.0  # of a fault that explained the day before

    # An error counts from this many times a quote's `least_pct`.
    small_error: float = 5.0
    large_error: float = 13.0

    outlier_pct: float = 0.4  # the typical size of an outlier
    garbage_pct: float = 2.5  # the least scatter of garbage
    ticks: float = 2.5  # a true quote falls on any one value as often as within this many ticks
    slack: float = 0.2  # the share of a true move that its usual shape may miss
    standing_days: float = 5.0  # after which an outlier is true, however large
    kept_share: float = 0.98  # of an instrument's own moves, from one day to the next
    at_zero_pct: float = 0.06  # a rate this near to zero may stay there

    # Quotes that stand still.
    least_repeat_share: float = 0.03  # publishers repeat a day on a holiday
    usual_repeat_share: float = 0.15  # where repeats are commoner, they are part of the market
    suspect_surprise: float = 4.0  # repeats that are this surprising teach nothing
    urgency: float = 2.2  # a large missed move counts for up to the root of this
    unseen: float = 3.0  # variances of a missed move that count, once repeats are very surprising


CONSTANTS = Constants()


@cache
def as_record(constants: Constants) -> Records:
    """Kernels take a record faster than a named tuple."""
    return np.array([tuple(constants)], record_type(*Constants._fields))
