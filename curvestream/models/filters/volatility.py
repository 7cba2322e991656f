"""Particles for the size of the factors' shocks, which changes, and now and then jumps.

    h ← ρ h + a fat-tailed step              the factors' shocks are N(0, s · usual)
    s = exp(h), or on a day with a jump exp(h) + a Pareto draw

A particle is a draw of h and of a jump's size. All else is integrated out: whether there was a
jump, and the state, whose one Gaussian the particles share and merge again each day. `usual` is
learned by online EM, and so that h averages 0.
"""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from curvestream.arrays import Floats
from curvestream.models.filters.arithmetic import exp
from curvestream.models.filters.scaled_shocks import ShockUpdate
from curvestream.models.filters.small_matrices import add_sandwich
from curvestream.models.jit import subkernel, vector_kernel

type LogVars = NDArray[np.float32]

# Chosen for the predictive likelihood on Treasuries of 1990 to 2024 and on DI1.
_PERSISTENCE = 0.98
_STEP = 0.08  # the scale of h's daily step
_JUMPS_A_DAY = 0.01
_LEAST_JUMP_VAR = 9.0  # in units of the day's variance or the usual, whichever is larger
_USUAL_DAYS = 750  # the memory of what is usual
_MODEL_DAYS = 10  # at first the model's own shape of shocks counts for this many days

_FIRST_STEP = 1.5  # a new market may be many times calmer or wilder than the model
_LONGEST_STEP = 15.0  # in scales; a larger change within a day is a jump
_LOG_VAR_LIMIT = 12.0
_LEAST_USUAL = 1e-4  # so pinned rates are taken to move by a hundredth of the model's shocks


class VolatilityCloud(Struct, frozen=True, eq=False):
    log_vars: LogVars  # h, for each particle
    usual: Floats  # as `shock_update` takes it
    days: int = 0  # that it has been learned from


class Sizing(NamedTuple):
    """What the particles make of a day."""

    log_likelihood: float
    ess: float
    volatility: float
    jump_probability: float


def first_cloud() -> VolatilityCloud:
    return VolatilityCloud(np.zeros(1, np.float32), np.diag([1.0, 1, 1, 1, 0, 0]))


def size_shocks(
    cloud: VolatilityCloud, update: ShockUpdate, count: int, elapsed_days: int, seed: int
) -> tuple[VolatilityCloud, Sizing]:
    """Advance `count` particles. The update's `mean` and `cov` become those of the whole day."""
    log_vars, usual = np.empty(count, np.float32), cloud.usual.copy()
    steps = max(elapsed_days, 1)
    sizing = _advance(cloud.log_vars, log_vars, usual, steps, cloud.days, seed >> 1, *update)
    return VolatilityCloud(log_vars, usual, cloud.days + 1), Sizing(*sizing)


@vector_kernel
def _advance(
    past: LogVars,
    survivors: LogVars,
    usual: Floats,
    elapsed_days: int,
    learned_days: int,
    seed: int,
    mean: Floats,
    cov: Floats,
    response: Floats,
    axes: Floats,
    information: Floats,
    score: Floats,
    base: float,
) -> tuple[float, float, float, float]:
    count = len(survivors)
    step = _STEP * math.sqrt(elapsed_days) if learned_days else _FIRST_STEP
    log_vars, s = _move(past, count, _PERSISTENCE**elapsed_days, step, seed)
    weights, gains, log_ratio = _weigh(
        s, information, score, 1 - (1 - _JUMPS_A_DAY) ** elapsed_days
    )
    shocks, spread, squares = _shock_moments(weights, s, gains, score)
    for i in range(6):
        for k in range(4):
            mean[i] += response[i, k] * shocks[k]
    add_sandwich(cov, 1.0, response, spread)

    jumped = average = concentration = 0.0
    calm, with_jump = weights[:count], weights[count:]
    for p in range(count):
        calm[p] += with_jump[p]
        jumped += with_jump[p]
        average += calm[p] * log_vars[p]
        concentration += calm[p] * calm[p]

    # A share of the mean h passes into `usual`, which leaves each particle's variance as it is.
    shift = average / min(learned_days + 1, _USUAL_DAYS)
    rate, growth = 1 / min(learned_days + _MODEL_DAYS, _USUAL_DAYS), math.exp(shift)
    for i in range(4):
        for j in range(4):
            usual[i, j] = growth * (1 - rate) * usual[i, j] + rate * _LEAST_USUAL * (i == j)
    add_sandwich(usual, growth * rate, axes, squares)
    _resample(calm, log_vars, shift, _uniform(seed, count), survivors)
    return base + log_ratio, 1 / concentration, math.exp((average - shift) / 2), min(jumped, 1.0)


@subkernel
def _uniform(seed: int, index: int) -> float:
    """SplitMix64 (Steele, Lea and Flood 2014), strictly within (0, 1).

    Seeding one of numpy's generators each day would take as long as the particles do.
    """
    x = np.uint64(seed) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int32(x >> np.uint64(33)) + 0.5) / 2.0**31


@subkernel
def _move(past: LogVars, count: int, kept: float, step: float, seed: int) -> tuple[Floats, Floats]:
    """Each particle's h; and s, first for every particle without a jump and then with one."""
    log_vars, s = np.empty(count), np.empty(2 * count)
    for p in range(count):
        log_vars[p] = past[p if len(past) == count else p * len(past) // count]
    for p in range(count):
        u = _uniform(seed, p)
        t = (2 * u - 1) / math.sqrt(2 * u * (1 - u))  # Student's, with two degrees of freedom
        h = kept * log_vars[p] + step * min(max(t, -_LONGEST_STEP), _LONGEST_STEP)
        log_vars[p] = min(max(h, -_LOG_VAR_LIMIT), _LOG_VAR_LIMIT)
    calm, with_jump = s[:count], s[count:]
    for p in range(count):
        calm[p] = exp(log_vars[p])
    for p in range(count):
        with_jump[p] = calm[p] + max(calm[p], 1.0) * _LEAST_JUMP_VAR * count / (p + 0.5)
    return log_vars, s


@subkernel
def _weigh(
    s: Floats, information: Floats, score: Floats, chance: float
) -> tuple[Floats, Floats, float]:
    """Each case's weight and Var(w | s), and the log-likelihood less the update's `base`."""
    cases = len(s)
    weights, exponents, gains = np.ones(cases), np.zeros(cases), np.empty((4, cases))
    for k in range(4):
        gain, known, half_square = gains[k], information[k], score[k] * score[k] / 2
        for p in range(cases):
            left = 1 / (1 + s[p] * known)
            gain[p] = s[p] * left
            weights[p] *= left
            exponents[p] += half_square * gain[p]
    most = total = 0.0
    for p in range(cases):
        most = max(most, exponents[p])
    for p in range(cases):
        prior = 1 - chance if 2 * p < cases else chance
        # Smaller weights would end as subnormal numbers, which are slow.
        weights[p] = prior * math.sqrt(weights[p]) * exp(max(exponents[p] - most, -200.0))
    for p in range(cases):
        total += weights[p]
    for p in range(cases):
        weights[p] /= total
    return weights, gains, math.log(2 * total / cases) + most


@subkernel
def _shock_moments(
    weights: Floats, s: Floats, gains: Floats, score: Floats
) -> tuple[Floats, Floats, Floats]:
    """E[w], Cov(w) and E[w w' / s]. Given s, w is N(gain · score, gain) along each axis."""
    cases, averages, over_s = len(s), np.empty(4), np.empty(len(s))
    spread, squares = np.empty((4, 4)), np.empty((4, 4))
    for p in range(cases):
        over_s[p] = weights[p] / s[p]
    for k in range(4):
        one, average, scaled = gains[k], 0.0, 0.0
        for p in range(cases):
            average += weights[p] * one[p]
            scaled += over_s[p] * one[p]
        averages[k] = average
        for j in range(k + 1):
            other, centre, between, square = gains[j], averages[j], 0.0, 0.0
            for p in range(cases):
                between += weights[p] * (one[p] - average) * (other[p] - centre)
                square += over_s[p] * one[p] * other[p]
            spread[k, j] = spread[j, k] = score[k] * score[j] * between + average * (j == k)
            squares[k, j] = squares[j, k] = score[k] * score[j] * square + scaled * (j == k)
    for k in range(4):
        averages[k] *= score[k]
    return averages, spread, squares


@subkernel
def _resample(weights: Floats, log_vars: Floats, shift: float, start: float, out: LogVars) -> None:
    """A particle gets a copy for each whole number within its share of the summed weights."""
    count, given, reach = len(weights), 0, start
    for p in range(count):
        reach += weights[p] * count
        due = int(reach) if reach < count and p < count - 1 else count
        while given < due:
            out[given], given = log_vars[p] - shift, given + 1
