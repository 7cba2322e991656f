"""Linear algebra on a few rows, for kernels. LAPACK's calls would cost more than the arithmetic."""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.jit import subkernel

_JACOBI_SWEEPS = 6  # each doubles the digits that are right


@subkernel
def product(A: Floats, B: Floats) -> Floats:
    """A B."""
    out = np.zeros((A.shape[0], B.shape[1]))
    for i in range(A.shape[0]):
        for k in range(A.shape[1]):
            for j in range(B.shape[1]):
                out[i, j] += A[i, k] * B[k, j]
    return out


@subkernel
def add_sandwich(total: Floats, weight: float, A: Floats, S: Floats) -> None:
    """Add weight · A S A' to a symmetric total."""
    AS = product(A, S)
    for i in range(len(A)):
        for j in range(i + 1):
            for k in range(len(S)):
                total[i, j] += weight * AS[i, k] * A[j, k]
            total[j, i] = total[i, j]


@subkernel
def block(A: Floats, first: int, size: int) -> Floats:
    """A copy of a square on the diagonal."""
    out = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            out[i, j] = A[first + i, first + j]
    return out


@subkernel
def sweep(S: Floats, count: int) -> float:
    """Turn [[C, B], [B', D]] into [[−C⁻¹, C⁻¹B], [B'C⁻¹, D − B'C⁻¹B]], and return log det C.

    C has `count` rows. Goodnight (1979), A tutorial on the SWEEP operator.
    """
    det = 1.0
    for k in range(count):
        det, scale = det * S[k, k], 1 / S[k, k]
        for i in range(len(S)):
            if i != k:
                ratio = S[i, k] * scale
                for j in range(len(S)):
                    S[i, j] -= ratio * S[k, j]
                S[i, k] = ratio
        for j in range(len(S)):
            S[k, j] *= scale
        S[k, k] = -scale
    return math.log(det)


@subkernel
def diagonalise(S: Floats) -> Floats:
    """Leave a symmetric matrix's eigenvalues on its diagonal, and return its eigenvectors."""
    V = np.zeros(S.shape)
    for i in range(len(S)):
        V[i, i] = 1.0
    for _ in range(_JACOBI_SWEEPS):
        for p in range(len(S)):
            for q in range(p):
                if abs(S[p, q]) > 1e-14 * (abs(S[p, p]) + abs(S[q, q])):
                    cot = (S[q, q] - S[p, p]) / (2 * S[p, q])
                    tan = math.copysign(1.0, cot) / (abs(cot) + math.sqrt(cot * cot + 1))
                    c = 1 / math.sqrt(tan * tan + 1)
                    s = tan * c
                    for k in range(len(S)):
                        S[k, p], S[k, q] = c * S[k, p] - s * S[k, q], s * S[k, p] + c * S[k, q]
                        V[k, p], V[k, q] = c * V[k, p] - s * V[k, q], s * V[k, p] + c * V[k, q]
                    for k in range(len(S)):
                        S[p, k], S[q, k] = c * S[p, k] - s * S[q, k], s * S[p, k] + c * S[q, k]
    return V
