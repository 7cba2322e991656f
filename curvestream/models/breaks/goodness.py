"""The estimator and goodness-of-fit test of Horváth, Kokoszka, VanderDoes and Wang (2022).

The family is fitted to the mean curve, and the test asks if the miss is more than noise. The
paper's measures m and n are both `weights`. `fit_test` has an example.
"""

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.breaks.chi_squares import tail_probability
from curvestream.models.breaks.long_run import flat_top
from curvestream.models.factor_families import FactorFamily
from curvestream.models.factor_fit import fit_factors

_LEAST_RATIO = 1.2  # nearer than this, two decays cannot be told apart
_GRID_POINTS = {1: 120, 2: 28}  # for each of one decay or two
_ROUGH_POINTS = {1: 60, 2: 18}  # with no polish: the cheapest for the misfit check on Treasuries
_DIFFERENCE, _RCOND = 1e-5, 1e-13
_EXACT_PCT = 1e-7  # a miss below this is rounding in the arithmetic


class MeanFit(Struct, frozen=True, eq=False):
    """The family's nearest curve to the mean one: (2.2), as an argmin."""

    decays: Floats
    coefficients: Floats
    fitted_pct: Floats
    rmse_bp: float


def fit_mean(
    family: FactorFamily, years: Floats, weights: Floats, mean_pct: Floats, polish: bool = True
) -> MeanFit:
    root, decays = np.sqrt(weights), np.empty(0)
    if family.decays:
        slowest, fastest = family.identified_decays(years)
        decays = fit_factors(
            years,
            mean_pct,
            family,
            (slowest, max(fastest, slowest * _LEAST_RATIO**2)),
            root_weights=root,
            least_ratio=_LEAST_RATIO,
            grid_points=(_GRID_POINTS if polish else _ROUGH_POINTS)[family.decays],
            polish=polish,
        ).decays
    decays = np.sort(decays) if family.symmetric else decays
    return fit_with_decays(family, years, weights, mean_pct, decays)


def fit_with_decays(
    family: FactorFamily, years: Floats, weights: Floats, mean_pct: Floats, decays: Floats
) -> MeanFit:
    root, f = np.sqrt(weights), family.loadings(decays, years).T
    columns, sizes = _scaled_alike(f * root[:, None])
    c = np.linalg.lstsq(columns, mean_pct * root, rcond=_RCOND)[0] / sizes
    rmse_bp = 100 * np.sqrt((mean_pct - f @ c) ** 2 @ weights / weights.sum())
    return MeanFit(decays, c, f @ c, float(rmse_bp))


def inference(
    family: FactorFamily, years: Floats, weights: Floats, X: Floats, fit: MeanFit
) -> tuple[Floats, float, float]:
    """The standard errors of Theorem 2.2, the statistic T_N of (2.15), and its p-value."""
    root = np.sqrt(weights)
    q = (X - fit.fitted_pct) * root
    gradient = _gradient(family, years, fit) * root[:, None]
    solver = _pseudo_inverse(gradient)  # 𝔅⁻¹ 𝔣
    variances = np.diag(flat_top(q @ solver.T))
    # The flat-top kernel can give a negative variance on few days; the plain one stands in.
    variances = np.where(variances > 0, variances, np.mean((q @ solver.T) ** 2, axis=0))

    statistic = len(X) * float(np.sum(q.mean(axis=0) ** 2))
    D = flat_top(q - q @ solver.T @ gradient.T)
    zeta = np.linalg.eigvalsh(D).astype(float)  # (2.19)
    exact = fit.rmse_bp < 100 * _EXACT_PCT
    p_value = 1.0 if exact else tail_probability(statistic, zeta)
    return np.sqrt(variances / len(X)), statistic, p_value


def _gradient(family: FactorFamily, years: Floats, fit: MeanFit) -> Floats:
    """𝔣 of (2.5): maturities by parameters."""
    rows = list(family.loadings(fit.decays, years))
    for nudge in _DIFFERENCE * np.diag(fit.decays):
        up, down = (family.loadings(fit.decays + way * nudge, years) for way in (1, -1))
        rows.append(fit.coefficients @ (up - down) / (2 * nudge.sum()))
    return np.array(rows).T


def _pseudo_inverse(columns: Floats) -> Floats:
    scaled, sizes = _scaled_alike(columns)
    return np.asarray(np.linalg.pinv(scaled, rcond=_RCOND) / sizes[:, None])


def _scaled_alike(columns: Floats) -> tuple[Floats, Floats]:
    """The columns at length 1, and their lengths: powers of the maturity differ by millions."""
    sizes = np.sqrt((columns * columns).sum(axis=0)) + 1e-300
    return columns / sizes, sizes
