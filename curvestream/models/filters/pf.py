"""The Rao-Blackwellised particle filter: Kawakatsu (2020), appendix A.3.

Given the decays the model is linear. So a particle is a draw of the decays with a Kalman filter of
its own for the other factors, and its weight is that filter's likelihood of the day's quotes. The
`particles` come in antithetic pairs, and are resampled systematically every day.

>>> model = curvestream.StateSpace("dns", mean=[4, -1, 0, -0.7], transition=[0.9] * 4,
...                                state_cov=[0.01] * 4, quote_var=1e-4)
>>> frame = pd.DataFrame([[3.2, 3.6, 3.9]] * 5, columns=[1, 5, 30])
>>> curvestream.run_filter(frame, model, "pf").curves().to_numpy()[-1].round(1)
array([3.2, 3.6, 3.9])
"""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from curvestream.arrays import Floats
from curvestream.models.filters import particle_block as work
from curvestream.models.filters.arithmetic import exp
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import SHORTEST_YEARS
from curvestream.models.filters.kalman import LOG_2_PI, ZeroQuotes
from curvestream.models.filters.particle_block import JOINT_SIZE, LANES, PARTICLE_SIZE
from curvestream.models.jit import kernel, subkernel, vector_kernel


class Cloud(Struct, frozen=True, eq=False):
    """Resampled particles, one to a column, and how many copies each has."""

    particles: NDArray[np.floating]
    copies: NDArray[np.integer]


class Weighted(NamedTuple):
    particles: Floats
    weights: Floats  # they sum to 1
    log_likelihood: float


class ParticleDay(NamedTuple):
    cloud: Cloud
    mean: Floats
    cov: Floats
    log_likelihood: float
    ess: float


def blank_cloud(count: int) -> Cloud:
    """Particles with no past, for a step that is `drawn_from` a distribution."""
    return Cloud(np.zeros((PARTICLE_SIZE, 1)), np.array([count]))


def step(
    cloud: Cloud, dynamics: Dynamics, quotes: ZeroQuotes, random: np.random.Generator
) -> ParticleDay:
    noise = random.standard_normal(((cloud.copies.sum() + 1) // 2, 2))
    particles, weights, log_likelihood = weigh(cloud, dynamics, quotes, noise)
    mean, cov, copies = np.empty(6), np.empty((6, 6)), np.empty(len(weights), np.int32)
    ess = _moments(particles, weights, mean, cov)
    _resample(weights, random.random(), copies)
    return ParticleDay(Cloud(particles, copies), mean, cov, log_likelihood, ess)


def weigh(cloud: Cloud, dynamics: Dynamics, quotes: ZeroQuotes, noise: Floats) -> Weighted:
    """Move every particle a step and update it. `noise` has two draws for each pair of them."""
    past, copies = np.ascontiguousarray(cloud.particles, float), np.asarray(cloud.copies, np.int32)
    return Weighted(*_weigh(past, copies, *dynamics, *quotes, noise))


@subkernel
def _joint_moments(mean: Floats, T: Floats, Q: Floats) -> tuple[Floats, Floats]:
    """mean + T (α − mean) and the triangle of T P T' + Q, as a linear map of a particle."""
    constant, linear = np.zeros(JOINT_SIZE), np.zeros((JOINT_SIZE, PARTICLE_SIZE))
    for i in range(6):
        constant[i] = mean[i]
        for j in range(6):
            constant[i] -= T[i, j] * mean[j]
            linear[i, j] = T[i, j]
        for j in range(i + 1):
            row = 6 + i * (i + 1) // 2 + j
            constant[row] = Q[i, j]
            for k in range(4):
                for n in range(4):
                    high, low = max(k, n), min(k, n)
                    linear[row, 6 + high * (high + 1) // 2 + low] += T[i, k] * T[j, n]
    return constant, linear


@kernel
def _weigh(
    past: Floats,
    copies: NDArray[np.int32],
    mean: Floats,
    T: Floats,
    Q: Floats,
    maturities: Floats,
    rates: Floats,
    quote_var: Floats,
    noise: Floats,
) -> tuple[Floats, Floats, float]:
    parents, count = np.empty(copies.sum(), np.int64), 0
    for parent in range(len(copies)):
        for _ in range(copies[parent]):
            parents[count], count = parent, count + 1
    constant, linear = _joint_moments(mean, T, Q)
    particles, weights, years = np.empty((PARTICLE_SIZE, count)), np.empty(count), maturities.copy()
    block, misfits = np.empty(work.BLOCK_SIZE), np.empty(count)
    parts, exps = np.empty((len(years), 2), np.int64), np.empty((len(years), 2 * LANES))
    for i in range(len(years)):
        years[i] = max(years[i], SHORTEST_YEARS)
        parts[i, 0], parts[i, 1] = _parts(years, i)

    for first in range(0, count, LANES):
        lanes = min(LANES, count - first)
        work.load(block, past, parents[first : first + lanes], noise[first // 2 :])
        work.predict(block, constant, linear)
        work.draw_decays(block)
        work.exponentials(block, years, parts, exps)
        for i in range(len(rates)):
            if not math.isnan(rates[i]):
                work.observe(block, exps[i], years[i], rates[i], 1 / quote_var[i])
        work.condition(block)
        for k in range(PARTICLE_SIZE):
            work.unload(block, work.STATE + k, particles[k, first : first + lanes])
        work.unload(block, work.DET_RATIO, weights[first : first + lanes])
        work.unload(block, work.MISFIT, misfits[first : first + lanes])

    least = math.inf
    for p in range(count):
        least = min(least, misfits[p])
    for p in range(count):
        weights[p] *= exp(0.5 * (least - misfits[p]))
    total = 0.0
    for p in range(count):
        total += weights[p]
    for p in range(count):
        weights[p] /= total
    log_likelihood = math.log(total / count) - 0.5 * least
    for i in range(len(rates)):
        if not math.isnan(rates[i]):
            log_likelihood -= 0.5 * (LOG_2_PI + math.log(quote_var[i]))
    return particles, weights, log_likelihood


@subkernel
def _parts(years: Floats, index: int) -> tuple[int, int]:
    """Two earlier maturities that add up to this one, or else −1. It expects them to rise."""
    low, high = 0, index - 1
    while low <= high:
        excess = years[low] + years[high] - years[index]
        if abs(excess) <= 1e-15 * years[index]:
            return low, high
        low, high = (low, high - 1) if excess > 0 else (low + 1, high)
    return -1, -1


@vector_kernel
def _moments(particles: Floats, weights: Floats, mean: Floats, cov: Floats) -> float:
    """Fill the mixture's mean and covariance, and return the effective sample size."""
    for i in range(6):
        # A sum about one particle leaves an entry that all of them share exactly as it is.
        origin, shift = particles[i, 0], 0.0
        for p in range(len(weights)):
            shift += weights[p] * (particles[i, p] - origin)
        mean[i] = origin + shift
        for j in range(i + 1):
            total, within = 0.0, 6 + i * (i + 1) // 2 + j
            for p in range(len(weights)):
                total += weights[p] * (particles[i, p] - mean[i]) * (particles[j, p] - mean[j])
            for p in range(len(weights) if i < 4 else 0):
                total += weights[p] * particles[within, p]
            cov[i, j] = cov[j, i] = total
    squares = 0.0
    for p in range(len(weights)):
        squares += weights[p] * weights[p]
    return 1 / squares


@kernel
def _resample(weights: Floats, start: float, copies: NDArray[np.int32]) -> None:
    """A particle gets a copy for each whole number within its share of the summed weights."""
    count, given, reach = len(weights), 0, start
    for p in range(count):
        reach += weights[p] * count
        due = int(reach) if reach < count and p < count - 1 else count
        copies[p], given = due - given, due
