"""What the spline expects of the forward curve before it sees the day's prices.

The forward rate wanders along the maturities as a Brownian motion, which is the usual penalty on
the log discount's second derivative. Where earlier days had bonds and this day has none, it keeps
their shape and moves as the nearest bonds do. A full day is fitted alone: the day
before adds nothing to the accuracy of held-out bonds.
"""

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.bonds import basis
from curvestream.models.bonds.priced import PricedBonds

# Against held-out Treasuries of 2010 to 2012 and Bunds of 2008; from 0.4 to 0.8 does as well.
_WANDER_PCT_PER_ROOT_YEAR = 0.5
# Policy meetings bend the short end more than that, fading over about this long.
_POLICY_YEARS = 0.5
# Above this yield, curves bend and move in proportion to their level.
_HIGH_YIELD_PCT = 5.0
_USUAL_NOISE_PCT = 0.02
_DAILY_MOVE_PCT = 0.08
_FORGETTING_DAYS = 100.0
# A stretch of the curve is half known with this many bonds near it.
_HALF_KNOWN_BONDS = 0.1
# How far a half-forgotten forward rate has moved apart from the rest of the curve. Against the
# bands' coverage on Treasury days that were cut off at 2, 5 and 10 years.
_APART_PCT = 2.5

_NEAR = basis.neighbourhoods(0.15)
_AROUND = basis.neighbourhoods(1.0)
_STEPS = np.diff(np.eye(basis.SIZE), axis=0)
_STEP_VARIANCE = _WANDER_PCT_PER_ROOT_YEAR**2 * np.diff(
    basis.CENTRES - 2 * _POLICY_YEARS * np.exp(-basis.CENTRES / _POLICY_YEARS)
)


class SplineState(Struct, frozen=True, eq=False):
    """What a day's spline hands to the next day's."""

    forward: Floats
    known: Floats  # from 0 to 1 for each coefficient: how well bonds have pinned it down
    noise_pct: float
    noise_freedom: float = 0.0  # the degrees of freedom behind it, on the best of the recent days


class Prior(Struct, frozen=True, eq=False):
    mean: Floats
    precision: Floats
    noise_pct: float
    carried: Floats  # for each coefficient, the share that only earlier days know of
    known: Floats
    noise_freedom: float


def prior(bonds: PricedBonds, last: SplineState | None, days_since: int) -> Prior:
    """Of the bonds it reads only where they mature and, on a first day, their median yield."""
    nearby = _NEAR @ np.bincount(basis.nearest(bonds.maturity_years), minlength=basis.SIZE)
    known = seen = nearby / (nearby + _HALF_KNOWN_BONDS)
    if last is None:
        level_pct = float(np.median(bonds.yield_pct))
        mean, carried = np.full(basis.SIZE, level_pct), np.zeros(basis.SIZE)
        anchor, move_variance, noise_pct = known / known.sum(), 100.0, _USUAL_NOISE_PCT
    else:
        remembered = last.known * np.exp(-days_since / _FORGETTING_DAYS)
        carried = np.maximum(remembered - known, 0) / (1 - known)
        kept = (carried + 1e-9 * (1 - known)) / (last.known + 1e-9)
        known = np.maximum(known, remembered)
        anchor = last.known / last.known.sum()
        shape = np.append(0, np.cumsum(np.diff(last.forward) * np.minimum(kept[1:], 1)))
        level_pct = float(anchor @ last.forward)
        mean = shape + level_pct - anchor @ shape
        # The last level is a check on a lone bond. It must not hold back a move that many share.
        move_variance = (_DAILY_MOVE_PCT * max(len(bonds), 1)) ** 2 * days_since
        noise_pct = last.noise_pct
    stiffness = 1 / (_STEP_VARIANCE * (1 - carried[1:]))
    precision = (_STEPS.T * stiffness) @ _STEPS + np.outer(anchor, anchor / move_variance)
    if last is not None and len(bonds):
        ties = _ties(seen, carried)
        precision += ties
        mean = mean + np.linalg.solve(precision, ties @ (last.forward - mean))
    precision /= max(level_pct / _HIGH_YIELD_PCT, 1) ** 2
    freedom = last.noise_freedom * np.exp(-days_since / _FORGETTING_DAYS) if last else 0.0
    return Prior(mean, precision, noise_pct, carried, known, float(freedom))


def _ties(seen: Floats, carried: Floats) -> Floats:
    """The precision with which each carried rate has moved as the seen ones around it have.

    Without it a carried stretch would hang on the forward rate at the last bond, which is noisy.
    """
    around = _AROUND * seen
    apart = np.eye(basis.SIZE) - around / around.sum(axis=1, keepdims=True)
    return np.asarray((apart.T * carried**2 / ((1 - carried) * _APART_PCT**2)) @ apart)
