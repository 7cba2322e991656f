"""Families of curves that are linear in their factors once the decays are given.

They are those of Stivali (2023), (2.18) to (2.21), and Horváth et al. (2022), Examples 1.1 to 1.4.
"""

from typing import Literal

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats

DIEBOLD_LI_DECAY = 0.0609 * 12  # per year
_HUMP = 1.7932821329  # the curvature loading peaks where decay × maturity is this
_SLOPE_1, _CURVATURE_1, _SLOPE_2, _CURVATURE_2 = range(4)


def slope_and_curvature(x: Floats) -> tuple[Floats, Floats]:
    """Nelson and Siegel's (1987) loadings at x = decay × maturity. Kernels call it on numbers."""
    x = np.maximum(x, 1e-300)
    fall = np.expm1(-x)
    return -fall / x, -fall / x - 1 - fall


class FactorFamily(Struct, frozen=True):
    """A level, and the `terms` that it takes from a basis.

    The bases are the slope and curvature of each of two decays; exp(−x), exp(−2x) and so on; and
    the powers of the maturity.
    """

    name: str
    terms: tuple[int, ...]
    decays: int
    basis: Literal["nelson-siegel", "exponentials", "powers"] = "nelson-siegel"
    symmetric: bool = False  # swapping the decays gives the same curves

    @property
    def param_names(self) -> list[str]:
        decays = ["lambda"] if self.decays == 1 else ["lambda1", "lambda2"][: self.decays]
        return [f"c{k + 1}" for k in range(len(self.terms) + 1)] + decays

    def loadings(self, decays: Floats, years: Floats) -> Floats:
        """Factors down and maturities across."""
        if self.basis == "nelson-siegel":
            rows = [row for decay in decays for row in slope_and_curvature(decay * years)]
            return np.array([np.ones(len(years)), *(rows[term] for term in self.terms)])
        orders = np.arange(len(self.terms) + 1.0)[:, None]
        return years**orders if self.basis == "powers" else np.exp(-orders * decays[0] * years)

    def identified_decays(self, years: Floats) -> tuple[float, float]:
        """The range that keeps the hump among the maturities, or the exponentials distinct."""
        exponentials = self.basis == "exponentials"
        slowest, fastest = (1, 1 / (len(self.terms) + 1)) if exponentials else (_HUMP, _HUMP)
        return slowest / years.max(), fastest / years[years > 0].min()


NELSON_SIEGEL = FactorFamily("nelson-siegel", (_SLOPE_1, _CURVATURE_1), 1)
BLISS = FactorFamily("bliss", (_SLOPE_1, _CURVATURE_2), 2)
SVENSSON = FactorFamily("svensson", (_SLOPE_1, _CURVATURE_1, _CURVATURE_2), 2)
CHRISTENSEN = FactorFamily(
    "christensen", (_SLOPE_1, _SLOPE_2, _CURVATURE_1, _CURVATURE_2), 2, symmetric=True
)
CHAMBERS = FactorFamily("chambers", (0, 1, 2, 3), 0, "powers")


def yallup(factors: int) -> FactorFamily:
    return FactorFamily(f"yallup-{factors}", tuple(range(factors - 1)), 1, "exponentials")
