"""Two quotes that have changed places."""

import numpy as np

from curvestream.models.jit import subkernel
from curvestream.models.screening.causes import rate_of, takes_back
from curvestream.models.screening.neighbours import imply, usual_miss
from curvestream.models.screening.records import SWAPPED, Records

# Each must be off by this many standard errors and times its `least_pct`; by fewer if it lasts.
_SWAP_ERRORS, _SWAP_LEASTS, _LASTING_ERRORS = 3.0, 5.0, 2.0
# Changing them back must leave under this share of the error, and under these standard errors.
_LEAVES, _MEANT_ERRORS = 0.375, 6.5
_MOST_ODD = 32


@subkernel
def find_swaps(today: Records, past: Records, days: float) -> None:
    """Try each pair of odd quotes, with both left out. Those found are no witnesses."""
    odd, count = np.empty(_MOST_ODD, np.int64), 0
    for i in range(len(today)):
        imply(today, past, i, days)
        miss = abs(today[i].rate_pct - today[i].expected_pct)
        far = miss > 2 * usual_miss(today[i], past[i], days)
        if (far or past[i].cause == SWAPPED) and past[i].days_seen and count < len(odd):
            odd[count], count = i, count + 1
    for first in range(count):
        for second in range(first):
            i, j = odd[first], odd[second]
            if today[i].cause or today[j].cause:
                continue
            trusted = today[i].trusted, today[j].trusted
            today[i].trusted = today[j].trusted = False
            swapped = _is_swapped(today, past, i, j, days) and _is_swapped(today, past, j, i, days)
            back = True  # from a swap that was too small to be found
            for k in i, j:
                back = back and takes_back(today[k].rate_pct - today[k].expected_pct, past[k])
            if swapped and not back:
                today[i].cause = today[j].cause = SWAPPED
            else:
                today[i].trusted, today[j].trusted = trusted


@subkernel
def _is_swapped(today: Records, past: Records, i: int, j: int, days: float) -> bool:
    """Whether quote j is what was expected of instrument i, and its own is not."""
    quote, own = today[i], past[i]
    _, stderr = imply(today, past, i, days)
    miss = abs(quote.rate_pct - quote.expected_pct)
    meant = abs(rate_of(today[j].value, own) - quote.expected_pct)
    if own.cause == SWAPPED:
        return bool(miss > max(meant, _LASTING_ERRORS * stderr))
    least = max(_SWAP_ERRORS * stderr, _SWAP_LEASTS * quote.least_pct)
    moved = abs(quote.move_pct) > miss / 3  # or it may lie between the true pair
    return bool(moved and miss > least and meant < min(_LEAVES * miss, _MEANT_ERRORS * stderr))
