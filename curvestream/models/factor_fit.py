"""The global least-squares fit of a factor family to one curve."""

import math

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.decay_search import search
from curvestream.models.factor_families import FactorFamily


class FactorFit(Struct, frozen=True, eq=False):
    """The level and the family's factors in percent, and its decays λ per year."""

    family: FactorFamily
    factors_pct: Floats
    decays: Floats

    def rate(self, years: Floats) -> Floats:
        return np.asarray(self.factors_pct @ self.family.loadings(self.decays, years))


def fit_factors(
    years: Floats,
    rates_pct: Floats,
    family: FactorFamily,
    decay_range: tuple[float, float],
    *,
    root_weights: Floats | None = None,
    ridge: float = 0.0,
    least_ratio: float = 1.0,
    grid_points: int = 20,
    polish: bool = True,
) -> FactorFit:
    """Minimise |root_weights (rates − curve)|² + ridge |factors but the level|².

    Args:
        decay_range: the slowest and the fastest decay. Equal bounds fix it.
        root_weights: a square matrix, or its diagonal.
        least_ratio: of the faster of two decays to the slower.
        grid_points: for each decay. The default was tuned against random Svensson curves and a
            dense search on real days.
        polish: false to stop at the best point of the grid.
    """
    # Copies, since numba would compile again for arrays that are strided or read-only.
    t, y = np.array(years, float), np.array(rates_pct, float)
    W = np.ones((1, len(t))) if root_weights is None else np.array(root_weights, ndmin=2, order="C")
    slowest, fastest = map(math.log, decay_range)
    grid = np.linspace(slowest, fastest, grid_points if fastest > slowest else 1)
    two, terms = family.decays == 2, np.array(family.terms)
    gap, exponentials = two * math.log(least_ratio), family.basis == "exponentials"
    factors, *log_decays = search(t, y, W, terms, exponentials, ridge, grid, two, gap, polish)
    return FactorFit(family, factors, np.exp(log_decays[: family.decays]))
