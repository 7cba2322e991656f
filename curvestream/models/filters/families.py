"""The four families of Kawakatsu (2020), section 3.1, as special cases of the largest.

Inside this package every state has the six entries of `FACTORS`. A factor that a family lacks is
zero, and neither it nor a fixed decay has any variance, so one set of kernels serves all four.
"""

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.errors import UnknownName
from curvestream.models.factor_families import slope_and_curvature

# The loadings are 0/0 at maturity 0. Half a minute later they are the same to 0.01 bp.
SHORTEST_YEARS = 1e-6
# Far beyond any curve's decay; it keeps the loadings of a state that has run away finite.
LOG_DECAY_LIMIT = 15.0


class StateFamily(Struct, frozen=True):
    moving: tuple[int, ...]  # the entries that make up the family's own state
    fixed: tuple[int, ...]  # its decays that are parameters
    absent: tuple[int, ...]
    decays: tuple[float, float]  # per year, until something better is known


FAMILIES = {
    "ns": StateFamily(moving=(0, 1, 2), fixed=(4,), absent=(3, 5), decays=(0.5, 0.15)),
    "nss": StateFamily(moving=(0, 1, 2, 3), fixed=(4, 5), absent=(), decays=(1.0, 0.15)),
    "dns": StateFamily(moving=(0, 1, 2, 4), fixed=(), absent=(3, 5), decays=(0.5, 0.15)),
    "dnss": StateFamily(moving=(0, 1, 2, 3, 4, 5), fixed=(), absent=(), decays=(1.2, 0.15)),
}


def family_named(name: str) -> StateFamily:
    if not isinstance(name, str) or name not in FAMILIES:
        raise UnknownName("family", str(name), FAMILIES)
    return FAMILIES[name]


def zero_pct(states: Floats, years: Floats) -> Floats:
    """Equation (1): the curve of one state, or a row of rates for each row of states."""
    level, slope, curvature1, curvature2, log_decay1, log_decay2 = states.T[..., None]
    f1, g1, _ = loadings(log_decay1, years)
    _, g2, _ = loadings(log_decay2, years)
    return np.asarray(level + slope * f1 + curvature1 * g1 + curvature2 * g2)


def forward_pct(state: Floats, years: Floats) -> Floats:
    f1, g1, hump1 = loadings(state[4], years)
    _, _, hump2 = loadings(state[5], years)
    return np.asarray(state[0] + state[1] * (f1 - g1) + state[2] * hump1 + state[3] * hump2)


def jacobian(state: Floats, years: Floats) -> Floats:
    """The derivatives of the zero rates (down) by the state (across): appendix A.1."""
    f1, g1, hump1 = loadings(state[4], years)
    _, g2, hump2 = loadings(state[5], years)
    by_decay1 = state[2] * (hump1 - g1) - state[1] * g1
    return np.column_stack([np.ones(len(years)), f1, g1, g2, by_decay1, state[3] * (hump2 - g2)])


def loadings(log_decay: Floats, years: Floats) -> tuple[Floats, Floats, Floats]:
    """f(λ, τ), g(λ, τ) and the forward rate's hump λτ exp(−λτ)."""
    decay = np.exp(np.clip(log_decay, -LOG_DECAY_LIMIT, LOG_DECAY_LIMIT))
    x = decay * np.maximum(years, SHORTEST_YEARS)
    f, g = slope_and_curvature(x)
    return f, g, x * np.exp(-x)
