"""The loadings of `families`, for kernels."""

from curvestream.arrays import Floats
from curvestream.models.filters.arithmetic import exp, part
from curvestream.models.filters.families import LOG_DECAY_LIMIT, SHORTEST_YEARS
from curvestream.models.jit import kernel


@part
def decay(log_decay: float) -> float:
    return exp(min(max(log_decay, -LOG_DECAY_LIMIT), LOG_DECAY_LIMIT))


@part
def slope_and_curvature(x: float, reciprocal: float) -> tuple[float, float]:
    """f and g at x = λτ, given 1/x."""
    left = exp(-x)
    f = (1 - left) * reciprocal
    return f, f - left


@kernel
def misfit(a: Floats, years: Floats, rates: Floats, quote_var: Floats) -> tuple[float, float]:
    """The quotes' squared distances from a state's curve, summed as they are and over variances."""
    decay1, decay2 = decay(a[4]), decay(a[5])
    plain = scaled = 0.0
    for i in range(len(years)):
        tau = max(years[i], SHORTEST_YEARS)
        f1, g1 = slope_and_curvature(decay1 * tau, 1 / (decay1 * tau))
        _, g2 = slope_and_curvature(decay2 * tau, 1 / (decay2 * tau))
        residual = rates[i] - (a[0] + a[1] * f1 + a[2] * g1 + a[3] * g2)
        plain += residual * residual
        scaled += residual * residual / quote_var[i]
    return plain, scaled
