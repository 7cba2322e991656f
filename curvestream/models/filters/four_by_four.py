"""Linear algebra on tuples, which stay in registers and so let a loop over particles vectorise.

A symmetric or lower triangular matrix is its ten entries, row by row:

    0
    1 2
    3 4 5
    6 7 8 9
"""

import math

from curvestream.models.filters.arithmetic import fma
from curvestream.models.jit import subkernel

type Vector = tuple[float, float, float, float]
type Triangle = tuple[float, float, float, float, float, float, float, float, float, float]


@subkernel
def dot(u: Vector, v: Vector) -> float:
    return fma(u[3], v[3], fma(u[2], v[2], fma(u[1], v[1], u[0] * v[0])))


@subkernel
def scaled(u: Vector, factor: float) -> Vector:
    return factor * u[0], factor * u[1], factor * u[2], factor * u[3]


@subkernel
def plus(u: Vector, v: Vector, factor: float) -> Vector:
    """u + factor v."""
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2], u[3] + factor * v[3]


@subkernel
def outer(u: Vector, factor: float) -> Triangle:
    """factor u u'."""
    a, b, c, d = scaled(u, factor)
    return (a * u[0], b * u[0], b * u[1], c * u[0], c * u[1], c * u[2]) + scaled(u, d)  # noqa: RUF005


@subkernel
def inverse_root(pivot: float) -> float:
    """1/√pivot, and 0 where a covariance is singular."""
    return 1 / math.sqrt(pivot) if pivot > 0 else 0.0


@subkernel
def cholesky(A: Triangle) -> tuple[Triangle, Vector]:
    """L with L L' = A, and the reciprocals of its diagonal."""
    r0 = inverse_root(A[0])
    l1, l3, l6 = A[1] * r0, A[3] * r0, A[6] * r0
    d1 = A[2] - l1 * l1
    r1 = inverse_root(d1)
    l4, l7 = (A[4] - l3 * l1) * r1, (A[7] - l6 * l1) * r1
    d2 = A[5] - l3 * l3 - l4 * l4
    r2 = inverse_root(d2)
    l8 = (A[8] - l6 * l3 - l7 * l4) * r2
    d3 = A[9] - l6 * l6 - l7 * l7 - l8 * l8
    r3 = inverse_root(d3)
    return (A[0] * r0, l1, d1 * r1, l3, l4, d2 * r2, l6, l7, l8, d3 * r3), (r0, r1, r2, r3)


@subkernel
def solve(L: Triangle, reciprocals: Vector, b: Vector) -> Vector:
    """L⁻¹ b."""
    x0 = b[0] * reciprocals[0]
    x1 = (b[1] - L[1] * x0) * reciprocals[1]
    x2 = (b[2] - L[3] * x0 - L[4] * x1) * reciprocals[2]
    return x0, x1, x2, (b[3] - L[6] * x0 - L[7] * x1 - L[8] * x2) * reciprocals[3]


@subkernel
def transposed_times(L: Triangle, v: Vector) -> Vector:
    """L' v."""
    return (
        L[0] * v[0] + L[1] * v[1] + L[3] * v[2] + L[6] * v[3],
        L[2] * v[1] + L[4] * v[2] + L[7] * v[3],
        L[5] * v[2] + L[8] * v[3],
        L[9] * v[3],
    )


@subkernel
def identity_plus_sandwich(L: Triangle, S: Triangle) -> Triangle:
    """I + L' S L, for a symmetric S."""
    r0 = transposed_times(L, (S[0], S[1], S[3], S[6]))
    r1 = transposed_times(L, (S[1], S[2], S[4], S[7]))
    r2 = transposed_times(L, (S[3], S[4], S[5], S[8]))
    r3 = transposed_times(L, (S[6], S[7], S[8], S[9]))
    c0 = transposed_times(L, (r0[0], r1[0], r2[0], r3[0]))
    c1 = transposed_times(L, (r0[1], r1[1], r2[1], r3[1]))
    c2 = transposed_times(L, (r0[2], r1[2], r2[2], r3[2]))
    last = L[9] * r3[3]
    return 1 + c0[0], c0[1], 1 + c1[1], c0[2], c1[2], 1 + c2[2], c0[3], c1[3], c2[3], 1 + last


@subkernel
def gram(u0: Vector, u1: Vector, u2: Vector, u3: Vector) -> Triangle:
    """U U', for the matrix with these rows."""
    return (
        dot(u0, u0),
        dot(u1, u0), dot(u1, u1),
        dot(u2, u0), dot(u2, u1), dot(u2, u2),
        dot(u3, u0), dot(u3, u1), dot(u3, u2), dot(u3, u3),
    )  # fmt: skip
