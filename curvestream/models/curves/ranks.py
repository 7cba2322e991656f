"""Friedman's test and Nemenyi's comparison of methods that are scored daily (Stivali, 2.3.1).

>>> rank_methods(np.tile([1.0, 2, 3], (30, 1))).tied_with_best
array([ True, False, False])
"""

import numpy as np
from msgspec import Struct
from scipy import stats

from curvestream.arrays import Bools, Floats

_LEVEL = 0.05


class Ranking(Struct, frozen=True, eq=False):
    """Two methods differ, at 5% over all pairs, if their mean ranks are `critical` apart."""

    mean_ranks: Floats
    critical: float
    statistic: float
    p_value: float

    @property
    def tied_with_best(self) -> Bools:
        return np.asarray(self.mean_ranks - self.mean_ranks.min() < self.critical)


def rank_methods(scores: Floats) -> Ranking | None:
    """From days down and methods across, the lowest score best. Days with a NaN are left out.

    None if there are no such days, or only one method.
    """
    scores = scores[~np.isnan(scores).any(axis=1)]
    days, methods = scores.shape
    if not days or methods < 2:
        return None
    # Interpolators tie in sample, but for rounding.
    ranks = stats.rankdata(scores.round(5), axis=1) - (methods + 1) / 2
    spread = float((ranks**2).sum())
    # (2.26), with the ranks' own variance, which allows for ties.
    statistic = (methods - 1) * float((ranks.sum(axis=0) ** 2).sum()) / spread if spread else 0.0
    widest = stats.studentized_range.ppf(1 - _LEVEL, methods, np.inf)
    return Ranking(
        ranks.mean(axis=0) + (methods + 1) / 2,
        float(widest * np.sqrt(methods * (methods + 1) / (12 * days))),
        statistic,
        float(stats.chi2.sf(statistic, methods - 1)),
    )
