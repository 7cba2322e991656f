"""Fewer points that draw the same picture."""

import numpy as np

from curvestream.arrays import Floats, Ints

# About one for every two pixels of a chart's width.
_STRETCHES = 400


def peaks(values: Floats, stretches: int = _STRETCHES) -> Ints:
    """The places of the first and last value, and of the lowest and highest in each stretch.

    Taking every nth value instead would lose the one day on which a statistic crossed its
    threshold. NaNs are left out.
    """
    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= 2 * stretches:
        return known
    stretch = np.arange(len(known)) * stretches // len(known)
    rising = known[np.lexsort((values[known], stretch))]
    starts = np.searchsorted(stretch, np.arange(stretches + 1))
    return np.unique(np.concatenate([known[[0, -1]], rising[starts[:-1]], rising[starts[1:] - 1]]))
