"""Maximising a sum of daily log-likelihoods, and the standard errors at the maximum.

Differences of the daily terms give the scores, whose outer product is nearly the curvature
(Berndt, Hall, Hall and Hausman). BFGS starts from that, and returns to it when a step fails, so it
need not learn scales that are orders of magnitude apart. Its line search uses values alone, and
steps back from a filter that has diverged.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats

# For each point, a row of daily log-likelihoods; −∞ where the point is not allowed.
type Evaluate = Callable[[Iterable[Floats]], Floats]

_DIFFERENCE = 1e-6
_LONGEST_STEP = 1.5  # in any one coordinate
_RIDGE = 0.1  # on the curvature, for coordinates that the data say nothing about
_SETTLED = 0.01  # of log-likelihood, where a move of one standard error costs 0.5


class Iterate(NamedTuple):
    theta: Floats
    log_likelihood: float
    converged: bool = False


def ascend(evaluate: Evaluate, theta: Floats, iterations: int, tick: Callable[[], None]) -> Iterate:
    daily = evaluate([theta])[0]
    if not np.isfinite(daily).all():
        return Iterate(theta, -np.inf)
    scores = _scores(evaluate, theta, daily)
    inverse, fresh = np.linalg.inv(_outer_product(scores)), True
    for _ in range(iterations):
        tick()
        gradient = scores.sum(axis=1)
        direction = inverse @ gradient
        step, better = _search(evaluate, theta, daily, direction)
        gain = better.sum() - daily.sum()
        if gain > 0:
            theta, daily = theta + step, better
            scores = _scores(evaluate, theta, daily)
        change = gradient - scores.sum(axis=1)
        if gain < _SETTLED and fresh:
            return Iterate(theta, float(daily.sum()), converged=True)
        fresh = gain < _SETTLED
        if fresh:
            inverse = np.linalg.inv(_outer_product(scores))
        elif (bend := step @ change) > 0:
            # Fat tails make the outer product too large, and BFGS alone is slow to undo that.
            inverse *= np.clip(bend / (change @ inverse @ change), 1, 3)
            turn = np.eye(len(theta)) - np.outer(step, change) / bend
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend
    return Iterate(theta, float(daily.sum()))


def sandwich(evaluate: Evaluate, theta: Floats) -> Floats:
    """The quasi-likelihood covariance H⁻¹ J H⁻¹, which allows for fat tails."""
    daily = evaluate([theta])[0]
    scores = _scores(evaluate, theta, daily)
    # Along these axes a unit is about one standard error, so one step size suits them all.
    values, vectors = np.linalg.eigh(_outer_product(scores))
    axes, h = (vectors / np.sqrt(values)).T, 0.3

    def fall(steps: Floats) -> Floats:
        sides = evaluate(theta + h * steps) + evaluate(theta - h * steps)
        return np.asarray(np.nan_to_num((2 * daily - sides).sum(axis=1) / h**2, posinf=0))

    alone = fall(axes)
    H = np.diag(alone)
    for i in range(1, len(theta)):
        H[i, :i] = H[:i, i] = (fall(axes[i] + axes[:i]) - alone[i] - alone[:i]) / 2
    values, vectors = np.linalg.eigh(H)
    spread = axes.T @ (vectors / np.maximum(np.abs(values), 1e-3)) @ vectors.T
    return np.asarray(spread @ spread.T)


def _scores(evaluate: Evaluate, theta: Floats, daily: Floats) -> Floats:
    slopes = (evaluate(theta + _DIFFERENCE * np.eye(len(theta))) - daily) / _DIFFERENCE
    return np.nan_to_num(slopes, posinf=0, neginf=0)


def _outer_product(scores: Floats) -> Floats:
    product = scores @ scores.T
    return np.asarray(product + np.diag(_RIDGE + 1e-9 * np.diag(product)))


def _search(
    evaluate: Evaluate, theta: Floats, daily: Floats, direction: Floats
) -> tuple[Floats, Floats]:
    """The best step that halving or doubling finds, and the daily terms there."""
    reach = max(float(np.abs(direction).max()), 1e-12)
    length = first = min(1.0, _LONGEST_STEP / reach)
    while not (best := evaluate([theta + length * direction])[0]).sum() > daily.sum():
        length /= 3
        if length < 1e-5 * first:
            return 0 * direction, daily
    while length >= first and 2 * length * reach <= _LONGEST_STEP:
        further = evaluate([theta + 2 * length * direction])[0]
        if not further.sum() > best.sum():
            break
        length, best = 2 * length, further
    return length * direction, best
