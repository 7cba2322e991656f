"""A day's work on one block of particles, laid out so that every loop over them vectorises.

The block is one flat array of rows, each with a lane for every particle. The offsets are constants,
so the compiler can see that rows never overlap, and the whole block stays in the first-level cache.
"""

from curvestream.arrays import Floats, Ints
from curvestream.models.filters import four_by_four as m4
from curvestream.models.filters.arithmetic import exp, fma
from curvestream.models.filters.loadings import decay, from_exponential
from curvestream.models.jit import inline_kernel, subkernel

LANES = 64

# A particle is the six entries of its state and the triangle of its four factors' covariance.
# Before its decays are drawn, it has the whole triangle of a 6 × 6 covariance.
PARTICLE_SIZE, JOINT_SIZE = 16, 27

STATE, _COV = 0, 6
# The triangle's last two rows: each decay's covariances with the factors, and their own.
_WITH_FIRST, _FIRST_VAR, _WITH_SECOND, _BETWEEN, _SECOND_VAR = 16, 20, 21, 25, 26
_PARENT = STATE + JOINT_SIZE
_NOISE = _PARENT + PARTICLE_SIZE  # two standard normal draws
_DECAYS = _NOISE + 2  # λ1, λ2 and their reciprocals
_INFORMATION = _DECAYS + 4  # S = Z' H⁻¹ Z
_SCORE = _INFORMATION + 10  # b = Z' H⁻¹ e
MISFIT = _SCORE + 4  # e' H⁻¹ e, and then e' F⁻¹ e
DET_RATIO = MISFIT + 1  # √(det H / det F)
BLOCK_SIZE = (DET_RATIO + 1) * LANES


@subkernel
def load(block: Floats, past: Floats, parents: Ints, noise: Floats) -> None:
    """Copy in each lane's parent and its draws. Lanes to spare repeat the last particle."""
    for p in range(LANES):
        lane = min(p, len(parents) - 1)
        parent, sign = parents[lane], 1 - 2 * (p & 1)
        for k in range(PARTICLE_SIZE):
            block[(_PARENT + k) * LANES + p] = past[k, parent]
        for k in range(2):
            block[(_NOISE + k) * LANES + p] = sign * noise[lane >> 1, k]


@subkernel
def unload(block: Floats, row: int, out: Floats) -> None:
    lanes = block[row * LANES :]
    for p in range(len(out)):
        out[p] = lanes[p]


@subkernel
def predict(block: Floats, constant: Floats, linear: Floats) -> None:
    """The joint moments of today's state, which are linear in the parent's."""
    for row in range(JOINT_SIZE):
        start = constant[row]
        for p in range(LANES):
            block[row * LANES + p] = start
        for column in range(PARTICLE_SIZE):
            factor = linear[row, column]
            if factor != 0:
                for p in range(LANES):
                    _add(block, row, p, factor, block[(_PARENT + column) * LANES + p])


@subkernel
def draw_decays(block: Floats) -> None:
    """Draw log λ2 and then log λ1, and condition the factors on each: two steps of Cholesky's."""
    for p in range(LANES):
        with_first, with_second = _vector(block, _WITH_FIRST, p), _vector(block, _WITH_SECOND, p)
        first_var, second_var = block[_FIRST_VAR * LANES + p], block[_SECOND_VAR * LANES + p]
        second_scale = m4.inverse_root(second_var)
        shared = block[_BETWEEN * LANES + p] * second_scale
        first_var -= shared * shared
        first_scale = m4.inverse_root(first_var)
        u = m4.scaled(with_second, second_scale)
        v = m4.scaled(m4.plus(with_first, u, -shared), first_scale)

        first, second = block[_NOISE * LANES + p], block[(_NOISE + 1) * LANES + p]
        block[(STATE + 4) * LANES + p] += shared * second + first_var * first_scale * first
        block[(STATE + 5) * LANES + p] += second_var * second_scale * second
        for i in range(4):
            block[(STATE + i) * LANES + p] += u[i] * second + v[i] * first
        by_u, by_v = m4.outer(u, -1.0), m4.outer(v, -1.0)
        for i in range(10):
            block[(_COV + i) * LANES + p] += by_u[i] + by_v[i]
    for p in range(2 * LANES):
        block[_DECAYS * LANES + p] = rate = decay(block[(STATE + 4) * LANES + p])
        block[(_DECAYS + 2) * LANES + p] = 1 / rate
    for p in range(_INFORMATION * LANES, DET_RATIO * LANES):
        block[p] = 0.0


@subkernel
def exponentials(block: Floats, years: Floats, parts: Ints, exps: Floats) -> None:
    """Fill a row of `exps` for each maturity with exp(−λ1 τ) and exp(−λ2 τ).

    Most tenors are the sum of two shorter ones, their `parts`, and then a product will do.
    """
    for i in range(len(years)):
        one, other, tau = parts[i, 0], parts[i, 1], years[i]
        if one < 0:
            for p in range(2 * LANES):
                exps[i, p] = exp(-tau * block[_DECAYS * LANES + p])
        else:
            for p in range(2 * LANES):
                exps[i, p] = exps[one, p] * exps[other, p]


@subkernel
def observe(block: Floats, exps: Floats, years: float, rate_pct: float, weight: float) -> None:
    """Add one quote to every particle's S, b and misfit."""
    per_year = 1 / years
    for p in range(LANES):
        f1, g1 = from_exponential(exps[p], per_year * block[(_DECAYS + 2) * LANES + p])
        _, g2 = from_exponential(exps[LANES + p], per_year * block[(_DECAYS + 3) * LANES + p])
        z = (1.0, f1, g1, g2)
        e = rate_pct - m4.dot(z, _vector(block, STATE, p))
        for i in range(4):
            _add(block, _SCORE + i, p, weight * z[i], e)
            for j in range(i + 1):
                _add(block, _INFORMATION + i * (i + 1) // 2 + j, p, weight * z[i], z[j])
        _add(block, MISFIT, p, weight * e, e)


@subkernel
def condition(block: Floats) -> None:
    """Each particle's Kalman update, in the form that `moments` describes."""
    for p in range(LANES):
        L, _ = m4.cholesky(_triangle(block, _COV, p))
        C, r = m4.cholesky(m4.identity_plus_sandwich(L, _triangle(block, _INFORMATION, p)))
        v = m4.solve(C, r, m4.transposed_times(L, _vector(block, _SCORE, p)))
        U = (
            m4.solve(C, r, (L[0], 0.0, 0.0, 0.0)),
            m4.solve(C, r, (L[1], L[2], 0.0, 0.0)),
            m4.solve(C, r, (L[3], L[4], L[5], 0.0)),
            m4.solve(C, r, (L[6], L[7], L[8], L[9])),
        )
        P = m4.gram(U[0], U[1], U[2], U[3])
        for i in range(4):
            block[(STATE + i) * LANES + p] += m4.dot(U[i], v)
        for i in range(10):
            block[(_COV + i) * LANES + p] = P[i]
        block[MISFIT * LANES + p] -= m4.dot(v, v)
        block[DET_RATIO * LANES + p] = r[0] * r[1] * r[2] * r[3]


@inline_kernel
def _add(block: Floats, row: int, p: int, a: float, b: float) -> None:
    block[row * LANES + p] = fma(a, b, block[row * LANES + p])


@inline_kernel
def _vector(block: Floats, row: int, p: int) -> m4.Vector:
    at = row * LANES + p
    return block[at], block[at + LANES], block[at + 2 * LANES], block[at + 3 * LANES]


@inline_kernel
def _triangle(block: Floats, row: int, p: int) -> m4.Triangle:
    last = block[(row + 8) * LANES + p], block[(row + 9) * LANES + p]
    return _vector(block, row, p) + _vector(block, row + 4, p) + last
