"""Predicting and conditioning a Gaussian state with mean a and covariance P, in place.

    predict     a ← mean + T (a − mean)        P ← T P T' + Q = L L'
    linearise   y ≈ curve + G u + N(0, H)      u ~ N(0, I), and α = a + L u
    condition   I + G' H⁻¹ G = C C'            a ← a + L E[u | y]     P ← (L C'⁻¹)(L C'⁻¹)'

The update is in information form, so its cost is linear in the number of quotes. P is always a
matrix times its transpose, so no rounding can make it indefinite.
"""

import math

from curvestream.arrays import Floats
from curvestream.models.filters.arithmetic import fma
from curvestream.models.jit import subkernel

# A pivot this small beside its diagonal entry is the rounding error of a zero.
_NEGLIGIBLE = 1e-14


@subkernel
def predict(a: Floats, P: Floats, mean: Floats, T: Floats, Q: Floats, work: Floats) -> None:
    for i in range(6):
        for j in range(6):
            work[i, j] = _dot(T, i, P, j)
        work[6, i] = a[i] - mean[i]
    for i in range(6):
        a[i] = mean[i] + _dot(T, i, work, 6)
        for j in range(i + 1):
            P[i, j] = P[j, i] = Q[i, j] + _dot(work, i, T, j)


@subkernel
def predict_each(a: Floats, P: Floats, mean: Floats, T: Floats, Q: Floats) -> None:
    """The same for a diagonal T, in a tenth of the arithmetic."""
    for i in range(6):
        a[i] = mean[i] + T[i, i] * (a[i] - mean[i])
        for j in range(i + 1):
            P[i, j] = P[j, i] = Q[i, j] + T[i, i] * P[i, j] * T[j, j]


@subkernel
def _dot(A: Floats, i: int, B: Floats, j: int) -> float:
    """Row i of A times row j of B, over six columns."""
    total = 0.0
    for k in range(6):
        total = fma(A[i, k], B[j, k], total)
    return total


@subkernel
def cholesky(P: Floats, L: Floats) -> None:
    """P = L L', with a column of zeros wherever P is singular."""
    for j in range(6):
        pivot = P[j, j]
        for k in range(j):
            pivot -= L[j, k] * L[j, k]
        scale = 1 / math.sqrt(pivot) if pivot > _NEGLIGIBLE * P[j, j] else 0.0
        L[j, j] = pivot * scale
        for i in range(j + 1, 6):
            L[j, i], total = 0.0, P[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            L[i, j] = total * scale


@subkernel
def information(G: Floats, weights: Floats, m: int, C: Floats, n: int) -> tuple[float, float]:
    """Factor I + G' H⁻¹ G, and return det C and e' F⁻¹ e.

    Column n of G holds the innovations e, so row n of C comes out as C⁻¹ G' H⁻¹ e. The diagonal
    of C is left as reciprocals.
    """
    # Seven sums at a time stay in registers; n + 1 is a multiple of seven.
    for j in range(n + 1):
        for k in range(0, j + 1, 7):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = 0.0
            for i in range(m):
                g, row = weights[i] * G[i, j], G[i, k:]
                s0, s1, s2 = fma(g, row[0], s0), fma(g, row[1], s1), fma(g, row[2], s2)
                s3, s4, s5 = fma(g, row[3], s3), fma(g, row[4], s4), fma(g, row[5], s5)
                s6 = fma(g, row[6], s6)
            for offset, total in enumerate((s0, s1, s2, s3, s4, s5, s6)):
                C[j, k + offset] = total
    det_C = 1.0
    for j in range(n):
        root = math.sqrt(1 + max(C[j, j], 0.0))
        det_C *= root
        C[j, j] = scale = 1 / root
        for i in range(j + 1, n + 1):
            C[i, j] = entry = C[i, j] * scale
            for k in range(j + 1, i + 1):
                C[i, k] -= entry * C[k, j]
    return det_C, C[n, n]


@subkernel
def condition(a: Floats, P: Floats, L: Floats, C: Floats, first: int) -> float:
    """Update a and P from the six shocks that start at `first`; L becomes L C'⁻¹."""
    last = first + 6
    for j in range(6):
        for i in range(6):
            total = L[i, j]
            for k in range(j):
                total -= L[i, k] * C[first + j, first + k]
            L[i, j] = total * C[first + j, first + j]
    for i in range(6):
        for j in range(6):
            a[i] += L[i, j] * C[last, first + j]
        for j in range(i + 1):
            P[i, j] = P[j, i] = _dot(L, i, L, j)

    surprise = 0.0
    for j in range(last - 1, first - 1, -1):
        shock = C[last, j] * C[j, j]
        surprise += shock * shock
        for k in range(first, j):
            C[last, k] -= shock * C[j, k]
    return surprise
