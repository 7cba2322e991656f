"""The five families of Horváth et al. (2022), Examples 1.1 to 1.4."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.errors import UnknownName

# The curvature loading peaks where decay × maturity is this.
_HUMP = 1.7932821329


class FactorFamily(Struct, frozen=True):
    """`factors(x, years)` lists the factor functions, where x[j] is decay j times the years."""

    name: str
    coefficients: int
    decays: int
    factors: Callable[[Floats, Floats], list[Floats]]
    # The slowest and the fastest decay, times the longest and the shortest maturity. By default
    # the hump lies among the maturities.
    reach: tuple[float, float] = (_HUMP, _HUMP)
    symmetric: bool = False  # swapping the decays gives the same curves

    @property
    def param_names(self) -> list[str]:
        decays = ["lambda"] if self.decays == 1 else ["lambda1", "lambda2"][: self.decays]
        return [f"c{k + 1}" for k in range(self.coefficients)] + decays

    def loadings(self, log_decays: Floats, years: Floats) -> Floats:
        """Trials by factors by maturities, for trials by decays."""
        columns = self.factors(np.exp(log_decays.T)[..., None] * years, years)
        loadings = np.ones((len(log_decays), self.coefficients, len(years)))
        for k, column in enumerate(columns, start=1):  # the first factor is always 1
            loadings[:, k] = column
        return loadings


def _slope_and_hump(x: Floats) -> list[Floats]:
    x = np.maximum(x, 1e-300)
    fall = np.expm1(-x)
    slope = -fall / x
    return [slope, slope - 1 - fall]


def _svensson(x: Floats, years: Floats) -> list[Floats]:
    slopes, humps = _slope_and_hump(x)
    return [slopes[0], *humps]


def _christensen(x: Floats, years: Floats) -> list[Floats]:
    slopes, humps = _slope_and_hump(x)
    return [*slopes, *humps]


def _yallup(name: str, terms: int) -> FactorFamily:
    def factors(x: Floats, years: Floats) -> list[Floats]:
        return [np.exp(-k * x[0]) for k in range(1, terms)]

    # Outside this reach the exponentials are too alike to be told apart in double precision.
    return FactorFamily(name, terms, 1, factors, reach=(1.0, 1 / terms))


NELSON_SIEGEL = FactorFamily("nelson-siegel", 3, 1, lambda x, years: _slope_and_hump(x[0]))
SVENSSON = FactorFamily("svensson", 4, 2, _svensson)

_FAMILIES = (
    NELSON_SIEGEL,
    SVENSSON,
    FactorFamily("christensen", 5, 2, _christensen, symmetric=True),
    FactorFamily("chambers", 5, 0, lambda x, years: [years**k for k in range(1, 5)]),
    _yallup("yallup", 7),
    *(_yallup(f"yallup-{terms}", terms) for terms in (7, 8, 9)),
)
FAMILIES = {family.name: family for family in _FAMILIES}


def family_named(name: str) -> FactorFamily:
    if name not in FAMILIES:
        raise UnknownName("family", str(name), FAMILIES)
    return FAMILIES[name]
