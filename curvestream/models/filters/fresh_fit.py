"""A state from one day's quotes alone: where a filter starts, and the test of whether it is lost.

The best Svensson fit is a poor start, as it often has merged decays and factors in the hundreds
that cancel. This is the posterior's mode under a wide prior instead. The particle filter's kernel
does the search, with its particles laid on a grid of decays.
"""

from functools import cache

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filters import pf
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.dynamics import Dynamics, drawn_from
from curvestream.models.filters.families import FAMILIES
from curvestream.models.filters.particle_block import PARTICLE_SIZE
from curvestream.models.filters.steps import Belief, Update, ZeroQuotes, extended

_FACTOR_SD_PCT = 4.0  # or the spread of the day's rates, if that is wider
_LOG_DECAY_SD = 1.0
_GRID_STEP = 0.25
_GRID = np.arange(-9, 10) * _GRID_STEP  # around the usual log decay
_LEAST_GAP = 0.5  # between the two log decays: nearer than this, the curvatures are not identified


def fresh_fit(parameters: FilterParameters, quotes: ZeroQuotes) -> Update:
    usual = parameters.dynamics.mean
    moving, offsets = _moving(parameters.family), _offsets(parameters.family)
    centre, sd = _prior(parameters, quotes.rates_pct)
    decay_sd, sd = sd[4:], sd * moving * [1, 1, 1, 1, 0, 0]

    # One step that draws the factors from the prior and leaves each particle's decays as they are.
    particles = np.zeros((PARTICLE_SIZE, len(offsets)))
    particles[4:6] = (usual[4:] + offsets).T
    step = Dynamics(centre, np.diag([0.0, 0, 0, 0, 1, 1]), np.diag(sd**2))
    cloud = pf.Cloud(particles, np.ones(len(offsets), np.int64))
    grid = pf.weigh(cloud, step, *quotes, noise=np.zeros((len(offsets), 2)))
    prior = np.exp(-0.5 * offsets**2 @ decay_sd**-2)
    if moving[5]:
        usual_gap = usual[4] - usual[5]  # a calibration may have put them nearer, or swapped them
        gap = (particles[4] - particles[5]) * np.copysign(1, usual_gap)
        prior *= gap >= min(_LEAST_GAP, abs(usual_gap) / 2)
    best = grid.particles[:6, np.argmax(grid.weights * prior)].copy()

    # An extended update from there finds the decays between the grid's points, and the covariance.
    sd[4:] = moving[4:] * _GRID_STEP / 2
    cov = np.diag(sd**2)
    return extended(Belief(best, cov), drawn_from(best, cov), quotes)


def _prior(parameters: FilterParameters, rates_pct: Floats) -> tuple[Floats, Floats]:
    """Means and standard deviations.

    Several sets of curvatures and decays draw much the same curve. A calibration describes one of
    them, and would forecast nonsense from another, so its own range is preferred.
    """
    centre = parameters.dynamics.mean.copy()
    centre[0] = rates_pct.mean()
    sd = np.array([max(_FACTOR_SD_PCT, float(np.ptp(rates_pct)))] * 4 + [_LOG_DECAY_SD] * 2)
    if parameters.fingerprint:
        usual_sd = np.sqrt(np.diag(parameters.dynamics.stationary_cov()))
        sd[2:] = np.clip(usual_sd, sd / 4, sd)[2:]
    return centre, sd


@cache
def _moving(family: str) -> Floats:
    return np.isin(np.arange(6), FAMILIES[family].moving).astype(float)


@cache
def _offsets(family: str) -> Floats:
    first, second = (_GRID if moves else np.zeros(1) for moves in _moving(family)[4:])
    return np.array([(one, other) for one in first for other in second])
