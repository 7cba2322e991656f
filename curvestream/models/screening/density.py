"""The predictive density of a day's moves, which every judgement of screening rests on.

    d = Φ a + e,    a ~ N(0, τ I),    e ~ N(0, τ V),    τ ~ inverse gamma(ν/2, ν/2)

So the moves d follow Student's t with the scale matrix Φ Φ' + V. The columns of Φ are cosine waves
in log maturity, the shorter the fainter, and each row is scaled by that instrument's usual move.
V is diagonal, and holds each instrument's own noise. The one scale τ makes a crisis a usual shape
at an unusual size. The waves stand in for a Matérn kernel (Solin and Särkkä, 2020), so a day of n
quotes costs O(n).
"""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.jit import kernel, subkernel

WAVES = 16
# The waves span more log maturity than any market does, so that they are not flat at its ends.
_NEAREST_YEARS, _LOWEST, _SPAN = 0.1, -3.5, 9.5


@subkernel
def fill_waves(row: Floats, years: float, scale: float, roughness: float) -> None:
    """One row of Φ, of length `scale`."""
    cosine = math.cos(math.pi * (math.log(years + _NEAREST_YEARS) - _LOWEST) / _SPAN)
    before, wave, square = cosine, 1.0, 0.0
    for k in range(WAVES):
        row[k] = wave / (1 + (k / roughness) ** 2)
        before, wave, square = wave, 2 * cosine * wave - before, square + row[k] ** 2
    for k in range(WAVES):
        row[k] *= scale / math.sqrt(square)


@kernel
def log_density(
    waves: Floats, moves: Floats, variances: Floats, freedom: float, given_others: Floats
) -> tuple[float, float]:
    """The log density of the moves, and the posterior mean of τ. An infinite variance leaves a
    move out, as are those that `waves` has further rows for.

    Each column of `given_others` is filled with the mean and the variance of that row's Φ a, given
    the other rows' moves.
    """
    # A = I + Φ' V⁻¹ Φ and b = Φ' V⁻¹ d, by Woodbury's identity.
    L, z, g = np.empty((WAVES, WAVES)), np.empty(WAVES), np.empty(WAVES)
    for a in range(WAVES):
        z[a] = 0.0
        for b in range(a + 1):
            L[a, b] = a == b
    count = square = log_determinant = 0.0
    for i in range(len(moves)):
        if variances[i] < math.inf:
            count, square = count + 1, square + moves[i] ** 2 / variances[i]
            log_determinant += math.log(variances[i])
            for a in range(WAVES):
                weighted = waves[i, a] / variances[i]
                z[a] += weighted * moves[i]
                for b in range(a + 1):
                    L[a, b] += weighted * waves[i, b]
    # L becomes the Cholesky factor of A, and z becomes L⁻¹ b.
    for a in range(WAVES):
        for b in range(a + 1):
            rest = L[a, b]
            for k in range(b):
                rest -= L[a, k] * L[b, k]
            L[a, b] = math.sqrt(max(rest, 1.0)) if a == b else rest / L[b, b]
        for k in range(a):
            z[a] -= L[a, k] * z[k]
        z[a] /= L[a, a]
        square, log_determinant = square - z[a] ** 2, log_determinant + 2 * math.log(L[a, a])

    for i in range(given_others.shape[1]):
        mean = variance = 0.0
        for a in range(WAVES):
            rest = waves[i, a]
            for k in range(a):
                rest -= L[a, k] * g[k]
            g[a] = rest / L[a, a]
            mean, variance = mean + g[a] * z[a], variance + g[a] ** 2
        if i < len(moves) and variances[i] < math.inf:
            leverage = min(variance / variances[i], 1 - 1e-9)
            mean, variance = (
                (mean - leverage * moves[i]) / (1 - leverage),
                variance / (1 - leverage),
            )
        given_others[0, i], given_others[1, i] = mean, variance

    square, power = max(square, 0.0), (freedom + count) / 2
    constant = math.lgamma(power) - math.lgamma(freedom / 2)
    constant -= (count * math.log(math.pi * freedom) + log_determinant) / 2
    return constant - power * math.log1p(square / freedom), (freedom + square) / (2 * power)
