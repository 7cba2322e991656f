"""One day of each filter, behind one interface."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.filters import pf
from curvestream.models.filters.dynamics import Dynamics, drawn_from
from curvestream.models.filters.kalman import NO_SIGMA_POINTS, SigmaPoints, ZeroQuotes, filter_day

SigmaWeights: TypeAlias = Literal["equal", "half"]


class FilterOptions(NamedTuple):
    size: int  # of the family's own state
    sigma_weights: SigmaWeights = "equal"
    particles: int = 1000

    def sigma_points(self) -> SigmaPoints:
        """The paper's two weightings: all points alike, or half of the weight on the centre."""
        equal = 1 / (2 * self.size + 1)
        return SigmaPoints(self.size, 0.5 if self.sigma_weights == "half" else equal)


class Belief(Struct, frozen=True, eq=False):
    mean: Floats
    cov: Floats
    cloud: pf.Cloud | None = None


class Update(Struct, frozen=True, eq=False):
    belief: Belief
    log_likelihood: float
    surprise: float = 0.0
    ess: float | None = None


def kalman_update(
    belief: Belief, dynamics: Dynamics, quotes: ZeroQuotes, points: SigmaPoints = NO_SIGMA_POINTS
) -> Update:
    mean, cov = belief.mean.copy(), belief.cov.copy()
    return Update(Belief(mean, cov), *filter_day(mean, cov, dynamics, quotes, points))


def _ekf(
    belief: Belief, dynamics: Dynamics, quotes: ZeroQuotes, options: FilterOptions, seed: int
) -> Update:
    return kalman_update(belief, dynamics, quotes)


def _ukf(
    belief: Belief, dynamics: Dynamics, quotes: ZeroQuotes, options: FilterOptions, seed: int
) -> Update:
    return kalman_update(belief, dynamics, quotes, options.sigma_points())


def _pf(
    belief: Belief, dynamics: Dynamics, quotes: ZeroQuotes, options: FilterOptions, seed: int
) -> Update:
    """Particles are drawn from the belief's moments if it has none, or not as many as are due."""
    cloud = belief.cloud
    if cloud is None or cloud.copies.sum() != options.particles:
        cloud = pf.blank_cloud(options.particles)
        dynamics = drawn_from(*dynamics.predict(belief.mean, belief.cov))
    day = pf.step(cloud, dynamics, quotes, np.random.default_rng(seed))
    return Update(Belief(day.mean, day.cov, day.cloud.packed()), day.log_likelihood, ess=day.ess)


Step: TypeAlias = Callable[[Belief, Dynamics, ZeroQuotes, FilterOptions, int], Update]
STEPS: dict[str, Step] = {"ekf": _ekf, "ukf": _ukf, "pf": _pf}
# The particle filter measures no surprise and is slow to run twice, so another tries a day first.
TRIAL_FILTERS = {"pf": "ekf"}
