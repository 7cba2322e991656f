"""`factor_families.slope_and_curvature` in the form that vectorises, for the filters' kernels."""

from curvestream.arrays import Floats
from curvestream.models.filters.arithmetic import exp
from curvestream.models.filters.families import LOG_DECAY_LIMIT, SHORTEST_YEARS
from curvestream.models.jit import kernel, subkernel


@subkernel
def decay(log_decay: float) -> float:
    return exp(min(max(log_decay, -LOG_DECAY_LIMIT), LOG_DECAY_LIMIT))


@subkernel
def slope_and_curvature(x: float) -> tuple[float, float]:
    return from_exponential(exp(-x), 1 / x)


@subkernel
def from_exponential(left: float, reciprocal: float) -> tuple[float, float]:
    """f and g at x = λτ, given exp(−x) and 1/x."""
    f = (1 - left) * reciprocal
    return f, f - left


@subkernel
def rate_at(a: Floats, years: float) -> float:
    tau = max(years, SHORTEST_YEARS)
    f1, g1 = slope_and_curvature(decay(a[4]) * tau)
    _, g2 = slope_and_curvature(decay(a[5]) * tau)
    return float(a[0] + a[1] * f1 + a[2] * g1 + a[3] * g2)


@kernel
def misfit(a: Floats, years: Floats, rates: Floats, quote_var: Floats) -> tuple[float, float]:
    """The quotes' squared distances from a state's curve, summed as they are and over variances."""
    plain = scaled = 0.0
    for i in range(len(years)):
        residual = rates[i] - rate_at(a, years[i])
        plain += residual * residual
        scaled += residual * residual / quote_var[i]
    return plain, scaled
