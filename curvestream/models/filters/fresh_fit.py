"""A state from one day's quotes alone: where a filter starts, and the test of whether it is lost.

The best Svensson fit is a poor start, as it often has merged decays and factors in the hundreds
that cancel. This is the posterior's mode under a wide prior instead. The particle filter's kernel
does the search, with its particles laid on a grid of decays.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.filters import pf
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.dynamics import Dynamics, drawn_from
from curvestream.models.filters.families import FAMILIES
from curvestream.models.filters.kalman import ZeroQuotes
from curvestream.models.filters.particle_block import PARTICLE_SIZE
from curvestream.models.filters.steps import Belief, Update, kalman_update

_FACTOR_SD_PCT = 4.0  # or the spread of the day's rates, if that is wider
_LOG_DECAY_SD = 1.0
_GRID_STEP = 0.25
_GRID = np.arange(-9, 10) * _GRID_STEP  # around the usual log decay
_LEAST_GAP = 0.5  # between the two log decays: nearer than this, the curvatures are not identified
_KEEP_DECAYS = np.diag([0.0, 0, 0, 0, 1, 1])


class _Grid(Struct, frozen=True, eq=False):
    """Particles at every pair of decays, and the prior density of each."""

    cloud: pf.Cloud
    prior: Floats
    no_noise: Floats


def fresh_fit(parameters: FilterParameters, quotes: ZeroQuotes) -> Update:
    rates, moving = quotes.rates_pct.tolist(), FAMILIES[parameters.family].moving
    centre = parameters.dynamics.mean.copy()
    centre[0] = quotes.rates_pct.sum() / len(rates)
    sd = [max(_FACTOR_SD_PCT, max(rates) - min(rates))] * 4 + [_LOG_DECAY_SD] * 2
    if parameters.fingerprint:
        # Several sets of curvatures and decays draw much the same curve. A calibration describes
        # one of them and would forecast nonsense from another, so its own range is preferred.
        usual_sd = np.sqrt(np.diag(parameters.dynamics.stationary_cov()))
        sd[2:] = np.clip(usual_sd, np.divide(sd, 4), sd)[2:].tolist()
    grid = _grid(moving, *centre[4:].tolist(), *sd[4:])

    # One step that draws the factors from the prior and leaves each particle's decays as they are.
    cov = np.zeros((6, 6))
    cov.flat[:28:7] = [sd[i] ** 2 * (i in moving) for i in range(4)]
    weighed = pf.weigh(grid.cloud, Dynamics(centre, _KEEP_DECAYS, cov), quotes, grid.no_noise)
    best = weighed.particles[:6, (weighed.weights * grid.prior).argmax()].copy()

    # An extended update from there finds the decays between the grid's points, and the covariance.
    cov[4, 4], cov[5, 5] = ((_GRID_STEP / 2) ** 2 * (i in moving) for i in (4, 5))
    return kalman_update(Belief(best, cov), drawn_from(best, cov), quotes)


@lru_cache(maxsize=64)
def _grid(moving: tuple[int, ...], usual1: float, usual2: float, sd1: float, sd2: float) -> _Grid:
    offsets = np.array([*product(*(_GRID if i in moving else [0.0] for i in (4, 5)))])
    particles = np.zeros((PARTICLE_SIZE, len(offsets)))
    particles[4:6] = (offsets + np.array([usual1, usual2])).T
    prior = np.exp(-0.5 * offsets**2 @ np.array([sd1, sd2]) ** -2)
    if 5 in moving:  # a calibration may have put the decays nearer than the gap, or swapped them
        gap = (particles[4] - particles[5]) * np.copysign(1, usual1 - usual2)
        prior *= gap >= min(_LEAST_GAP, abs(usual1 - usual2) / 2)
    return _Grid(pf.Cloud(particles, np.ones(len(offsets), np.int32)), prior, 0 * offsets)
