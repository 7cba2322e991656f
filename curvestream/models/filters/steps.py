"""What the stream's filters believe, and what a day does to that."""

from typing import Literal, NamedTuple

from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.jump_filter import JumpBelief
from curvestream.models.filters.kalman import NO_SIGMA_POINTS, SigmaPoints, ZeroQuotes, filter_day
from curvestream.models.filters.volatility import Sizing

SigmaWeights = Literal["equal", "half"]
FILTER_NAMES = "ekf", "ukf", "pf"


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


class Update(Struct, frozen=True, eq=False):
    belief: Belief
    log_likelihood: float
    surprise: float = 0.0
    # The particle filter alone has these.
    particles: JumpBelief | None = None
    sizing: Sizing | None = None


def kalman_update(
    belief: Belief, dynamics: Dynamics, quotes: ZeroQuotes, points: SigmaPoints = NO_SIGMA_POINTS
) -> Update:
    mean, cov = belief.mean.copy(), belief.cov.copy()
    return Update(Belief(mean, cov), *filter_day(mean, cov, dynamics, quotes, points))
