"""Two quotes that have changed places."""

import numpy as np

from curvestream.models.jit import subkernel
from curvestream.models.screening.causes import rate_of, takes_back
from curvestream.models.screening.neighbours import imply, usual_miss
from curvestream.models.screening.records import OUTLIER, SOUND, SWAPPED, Records

# Each must be off by this many standard errors and times its `least_pct`; by fewer if it lasts.
_SWAP_ERRORS, _SWAP_LEASTS, _LASTING_ERRORS = 3.0, 5.0, 1.0
_PARTNER_ERRORS = 1.5  # if one of them is an outlier anyway
# Changing them back must leave under this share of the pair's error. Of each one's, or in a swap
# that lasts, it may leave more: but never more than these standard errors.
_LEAVES, _MOST_LEFT, _MEANT_ERRORS = 0.375, 0.75, 6.5
_MOST_ODD = 32


@subkernel
def find_swaps(today: Records, past: Records, days: float) -> None:
    """Try each pair of odd quotes, with both left out. Those found are no witnesses.

    Of a pair near the limit one may have passed for an outlier, and is tried again.
    """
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
            causes = today[i].cause, today[j].cause
            if min(causes) != SOUND or max(causes) > OUTLIER:
                continue
            errors = _PARTNER_ERRORS if max(causes) == OUTLIER else _SWAP_ERRORS
            trusted = today[i].trusted, today[j].trusted
            today[i].trusted = today[j].trusted = False
            swapped = _is_swapped(today, past, i, j, days, errors)
            back = past[i].cause != SWAPPED  # from a swap that was too small to be found
            for k in i, j:
                miss = today[k].rate_pct - today[k].expected_pct
                back = back and (past[k].cause == OUTLIER or takes_back(miss, past[k]))
            if swapped and not back:
                today[i].cause = today[j].cause = SWAPPED
            else:
                today[i].trusted, today[j].trusted = trusted


@subkernel
def _is_swapped(today: Records, past: Records, i: int, j: int, days: float, errors: float) -> bool:
    """Whether each quote is what was expected of the other instrument, and not of its own.

    A swap that lasts is judged by the pair's sums alone, because what is expected of both drifts.
    """
    misses = meants = stderrs = 0.0
    each = True
    for one, other in (i, j), (j, i):
        quote, own = today[one], past[one]
        _, stderr = imply(today, past, one, days)
        miss = abs(quote.rate_pct - quote.expected_pct)
        meant = abs(rate_of(today[other].value, own) - quote.expected_pct)
        misses, meants, stderrs = misses + miss, meants + meant, stderrs + stderr
        far = miss > max(errors * stderr, _SWAP_LEASTS * quote.least_pct)
        # One that stood still may lie between the true pair, until such pairs have been found.
        moved = abs(quote.move_pct) > miss / 3 or errors == _PARTNER_ERRORS
        each = each and far and moved and meant < min(_MOST_LEFT * miss, _MEANT_ERRORS * stderr)
    if past[i].cause == SWAPPED and past[j].cause == SWAPPED:
        return misses > max(meants / _MOST_LEFT, _LASTING_ERRORS * stderrs)
    return each and meants < _LEAVES * misses
