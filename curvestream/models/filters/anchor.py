"""The anchor: a weak pseudo-observation that keeps the level near the longest rate.

As a decay shrinks, its loadings become alike, and factors that cancel can grow without limit for a
slightly better fit. Left alone, Treasuries of the late 1990s reach a level of −30%. The level is
the rate at an endless maturity, so it is held by one more quote there.
With fixed decays the factors are identified, and it is not used.
"""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filters.kalman import LOG_2_PI, ZeroQuotes
from curvestream.models.filters.steps import Belief
from curvestream.models.jit import kernel

YEARS = 1e5
# On Treasuries since 1990 this costs 0.2 bp of the median fit; a quarter of it costs 0.4 bp.
VAR = 4.0**2


def added(quotes: ZeroQuotes) -> ZeroQuotes:
    """The maturities must rise."""
    rows = np.empty((3, len(quotes.years) + 1))
    rows[:, :-1], rows[:, -1] = quotes, (YEARS, quotes.rates_pct[-1], VAR)
    return ZeroQuotes(rows[0], rows[1], rows[2])


@kernel
def observe(mean: Floats, cov: Floats, longest_pct: float) -> None:
    """Update a state in place with the extra quote alone."""
    with_level, var, miss = cov[0].copy(), VAR + cov[0, 0], longest_pct - mean[0]
    for i in range(6):
        mean[i] += with_level[i] * miss / var
        for j in range(6):
            cov[i, j] -= with_level[i] * with_level[j] / var


def log_density(belief: Belief, longest_pct: float) -> float:
    """The extra quote's part in a day's log-likelihood, from the belief after that day."""
    miss = longest_pct - belief.mean.item(0)
    return float(-0.5 * (LOG_2_PI + math.log(VAR) + (miss * miss + belief.cov.item(0)) / VAR))
