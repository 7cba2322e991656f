"""The stream's particle filter: volatility that changes, and factors that jump.

Kawakatsu (2020) leaves both as open work. `volatility` has the particles. To tell a move of the
market from the family's misfit, it expects much of yesterday's misfit again, and now and then a
day of far noisier quotes.
"""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.kalman import ZeroQuotes
from curvestream.models.filters.loadings import rate_at
from curvestream.models.filters.scaled_shocks import shock_update
from curvestream.models.filters.volatility import Sizing, VolatilityCloud, first_cloud, size_shocks
from curvestream.models.jit import kernel

# Chosen for the predictive likelihood on Treasuries of 1990 to 2024 and on DI1.
# Multiples of the quotes' recent variance, each with its chance.
_NOISE_LEVELS = (1, 0.97), (4, 0.025), (25, 0.004), (900, 0.001)
_NOISIER = 1.7  # errors this far above one level call for the next
_MEMORY = 0.9  # of the misfit's persistence and of its changes' variance
LEAST_NOISE = 0.25  # of the model's variance, which holds the lasting misfit too
MOST_PERSISTENCE = 0.7  # more is likelier still, but lets the curve stray from the quotes
_MOST_NOISE_GROWTH = 10.0  # one garbled day must not discount the quotes for weeks


class PastMisfit(Struct, frozen=True, eq=False):
    """The last day's quotes less the filter's curve."""

    years: Floats
    errors_pct: Floats
    persistence: float  # the share that has lately been left a day later
    noise: float  # the variance of the rest, as a multiple of the model's

    def followed_by(
        self, years: Floats, errors_pct: Floats, persistence: float, noise: float
    ) -> PastMisfit:
        persistence = _MEMORY * self.persistence + (1 - _MEMORY) * persistence
        noise = min(noise, _MOST_NOISE_GROWTH * max(self.noise, 1))
        noise = _MEMORY * self.noise + (1 - _MEMORY) * noise
        return PastMisfit(years, errors_pct, min(persistence, MOST_PERSISTENCE), noise)


class JumpBelief(Struct, frozen=True, eq=False):
    """What the filter knows besides the state's mean and covariance."""

    cloud: VolatilityCloud
    misfit: PastMisfit


class JumpDay(NamedTuple):
    mean: Floats
    cov: Floats
    belief: JumpBelief
    sizing: Sizing


def start(mean: Floats, quotes: ZeroQuotes, former: JumpBelief | None) -> JumpBelief:
    """From a fresh fit. What was learned of the market's volatility still holds."""
    errors_pct, noise, _ = _errors(mean, *quotes, np.zeros(len(quotes.years)), 0.0)
    misfit = PastMisfit(
        quotes.years, errors_pct, MOST_PERSISTENCE, noise * (1 - MOST_PERSISTENCE**2)
    )
    return JumpBelief(former.cloud if former else first_cloud(), misfit)


def step(
    mean: Floats,
    cov: Floats,
    belief: JumpBelief,
    dynamics: Dynamics,
    quotes: ZeroQuotes,
    particles: int,
    elapsed_days: int,
    seed: int,
) -> JumpDay:
    """The likeliest level of noise moves the state.

    Levels that the day's errors do not call for are left out, which understates the likelihood.
    """
    past, (years, rates_pct, var) = belief.misfit, quotes
    former_pct, kept = np.interp(years, past.years, past.errors_pct), past.persistence**elapsed_days
    moved_pct, trials = rates_pct - kept * former_pct, []
    for level, chance in _NOISE_LEVELS:
        noise = level * max(past.noise, LEAST_NOISE)
        moved = ZeroQuotes(years, moved_pct, var * noise)
        update = shock_update(mean, cov, dynamics, belief.cloud.usual, moved)
        cloud, sizing = size_shocks(belief.cloud, update, particles, elapsed_days, seed)
        errors_pct, found_noise, persistence = _errors(update.mean, *quotes, former_pct, kept)
        misfit = past.followed_by(years, errors_pct, persistence, found_noise)
        sizing = Sizing(sizing.log_likelihood + math.log(chance), *sizing[1:])
        trials.append(JumpDay(update.mean, update.cov, JumpBelief(cloud, misfit), sizing))
        if not found_noise > _NOISIER * noise:
            break
    if len(trials) == 1:
        return trials[0]
    shares = [trial.sizing.log_likelihood for trial in trials]
    best = trials[np.argmax(shares)]
    total = float(np.logaddexp.reduce(shares))
    return best._replace(sizing=best.sizing._replace(log_likelihood=total))


@kernel
def _errors(
    a: Floats, years: Floats, rates: Floats, quote_var: Floats, former: Floats, kept: float
) -> tuple[Floats, float, float]:
    """Today's errors, the variance of what is new in them, and the share of the former in them."""
    errors = np.empty(len(years))
    new = today = before = both = 0.0
    for i in range(len(years)):
        errors[i] = rates[i] - rate_at(a, years[i])
        new += (errors[i] - kept * former[i]) ** 2 / quote_var[i]
        today, before = today + errors[i] ** 2, before + former[i] ** 2
        both += errors[i] * former[i]
    # About four degrees of freedom go into following the day's move.
    return errors, new / max(len(years) - 4, 1), max(both, 0.0) / max(today, before, 1e-12)
