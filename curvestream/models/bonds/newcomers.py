"""Wrong prices among bonds that have too short a past to be screened by.

A new bond is judged by how far it lies off the curve of the others. New issues are rich and old
high coupons cheap, so the limit is wide, and a miss that stands on the next day is believed. In
the weeks after, while screening learns its noise, it is judged by the change in that miss.
"""

from collections.abc import Callable

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Floats, Ints
from curvestream.models.bonds.priced import PricedBonds
from curvestream.models.bonds.spline import SplineFit

# A wrong price is off by more than some standard errors and some percent of the price. Against
# Treasuries of 2010 to 2012, where sound bonds reach 9.5 errors but not 1.5%.
_ERRORS, _PRICE_PCT = 6.0, 1.5
_GROSS_ERRORS, _GROSS_PRICE_PCT = 12.0, 0.5
_HARMLESS_PRICE_PCT = 0.2  # which is the limit for a change in the miss too
# Where the other bonds' misses have hardly changed, fewer errors are enough for a larger share of
# the price. Sound Treasuries moved by 0.46% at most, and then by under 3 errors.
_CALM_ERRORS, _CALM_PRICE_PCT = 3.5, 0.6
_TYPICAL_CHANGES, _FEWEST_CHANGES = 13.0, 20
_INNER = slice(3, -3)  # at either end a miss also changes when the bonds beyond are not quoted
YOUNG_DAYS = 20
# A bond that was far off yesterday has to move by this share of that to be news today.
_STANDING_SHARE = 0.5
# A yield outside these, continuously compounded, is in no curve, whoever confirms it.
_POSSIBLE_YIELD_PCT = -22, 360
_MOST_ROUNDS = 12


class PastMisses(Struct, frozen=True, eq=False):
    """Each bond's miss from the curve of the others, in percent of yield; NaN for a new bond."""

    usual_pct: Floats  # when it was last accepted
    last_pct: Floats  # when it was last quoted


class Screened(Struct, frozen=True, eq=False):
    """The fit is what it would be had the bonds that are not accepted never been quoted."""

    fit: SplineFit
    accepted: Ints
    wrong: Ints
    miss_pct: Floats  # for every bond


def possible(bonds: PricedBonds) -> Bools:
    return (_POSSIBLE_YIELD_PCT[0] <= bonds.yield_pct) & (bonds.yield_pct <= _POSSIBLE_YIELD_PCT[1])


def fit_without_strays(
    bonds: PricedBonds,
    history: PastMisses,
    passed: Bools,
    young: Bools,
    confirmed: Bools,
    fit_to: Callable[[Ints, Bools], SplineFit],
) -> Screened:
    """Of the bonds that `passed` screening, drop the worst `young` one and refit until none is."""
    usable = passed & possible(bonds)
    kept, exempt = usable.copy(), confirmed | ~(young | np.isnan(history.usual_pct))
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        accepted, others = np.flatnonzero(kept), np.flatnonzero(~kept)
        fit = fit_to(accepted, np.zeros_like(confirmed))
        judged = np.empty((3, len(bonds)))
        judged[:, accepted] = fit.left_out_pct, fit.left_out_stderr_pct, fit.duration
        if len(others):
            judged[:, others] = fit.judge(bonds[others])
        miss_pct, stderr_pct, duration = judged
        suspicion = _suspicion(miss_pct, stderr_pct, duration, history)

        suspects = kept & ~exempt & (suspicion > 1)
        # With the culprit gone, a neighbour that it dragged under suspicion is plausible again.
        cleared = ~kept & (suspicion <= 1) & usable
        if not rounds_left or not (suspects.any() or cleared.any()):
            break
        if suspects.any():
            surprise = np.abs(miss_pct - np.nan_to_num(history.usual_pct)) / stderr_pct
            kept[np.argmax(surprise * suspects)] = False
            # Those that are far out among many neighbours need no round of their own.
            kept[accepted] &= ~(suspects[accepted] & (stderr_pct[accepted] < 1.2 * fit.noise_pct))
        else:
            kept |= cleared
            exempt |= cleared
    if confirmed.any():  # only now, or a bump at a confirmed price would incriminate its neighbours
        fit = fit_to(accepted, confirmed)
    # A day or two from maturity, a tick is enough to make a yield impossible: that is no fault.
    wrong = np.flatnonzero(~passed | (~kept & (np.abs(miss_pct * duration) > _HARMLESS_PRICE_PCT)))
    return Screened(fit, accepted, wrong, miss_pct)


def _suspicion(
    miss_pct: Floats, stderr_pct: Floats, duration: Floats, history: PastMisses
) -> Floats:
    """Above 1, a price is taken to be wrong."""

    def limit(errors: float, price_pct: float) -> Floats:
        return np.maximum(errors * stderr_pct, price_pct / duration)

    is_new = np.isnan(history.usual_pct)
    of_new = np.minimum(limit(_ERRORS, _PRICE_PCT), limit(_GROSS_ERRORS, _GROSS_PRICE_PCT))
    of_change = limit(_ERRORS, _HARMLESS_PRICE_PCT)
    changes = (np.abs(miss_pct - history.usual_pct) / stderr_pct)[~is_new]
    if len(changes) >= _FEWEST_CHANGES:
        errors = max(_CALM_ERRORS, _TYPICAL_CHANGES * float(np.median(changes)))
        of_change[_INNER] = np.minimum(of_change, limit(errors, _CALM_PRICE_PCT))[_INNER]
    suspicion: Floats = np.abs(miss_pct) / np.where(is_new, of_new, of_change)
    for before in history.usual_pct, history.last_pct:
        allowed = np.maximum(of_change, _STANDING_SHARE * np.abs(before))
        suspicion = np.fmin(suspicion, np.abs(miss_pct - before) / allowed)
    return suspicion
