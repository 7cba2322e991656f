"""The kernel estimators of Koo, La Vecchia and Linton, sections 3.1 to 3.3.

The discount function, or if `exponential` the zero rate, is taken as constant within a `bandwidth`
of each maturity. `monotone` keeps discount factors falling. `kernel_objective` has the equations.

>>> from curvestream.models.bonds import panel, priced, prior, spline
>>> bonds = priced.PricedBonds.zero_coupon(np.arange(1.0, 11), np.linspace(3, 3.9, 10))
>>> pilot = spline.fit_spline(bonds, prior.prior(bonds, None, 1), np.zeros(10), np.zeros(10, bool))
>>> day = panel.PanelDay(0, tuple("abcdefghij"), bonds, np.full(10, 1e4), 0.02, np.empty(0))
>>> curve = kernel_curve(BondPanel((day,), np.ones(1)), pilot.curve, exponential=True)
>>> curve.zero(np.array([5.5])).round(1)
array([3.5])
"""

import numpy as np
from msgspec import Struct
from scipy.interpolate import PchipInterpolator
from scipy.optimize import lsq_linear

from curvestream.arrays import Floats
from curvestream.models.bonds.kernel_errors import correlated_variance
from curvestream.models.bonds.kernel_objective import Objective
from curvestream.models.bonds.panel import BondPanel
from curvestream.models.zero_curve import ZeroCurve

# The bandwidth is one of these over the fifth root of a day's bonds. Against held-out Treasuries
# and Bunds: a local constant discount function needs a narrower one, as it slopes everywhere.
_EXPONENTIAL_BANDWIDTH, _CONSTANT_BANDWIDTH = 0.3, 0.15
# Where payments are too few to settle the curve, its spread to the pilot changes by about this
# much from node to node. It is far too weak to matter anywhere else.
_SPREAD_STEP_PCT = 0.5
_MOST_STEPS = 10
_LONGEST_STEP_PCT = 5.0


class _Solution(Struct, frozen=True, eq=False):
    """The unknown is the spread to the pilot, in which the system is well scaled."""

    spread_pct: Floats
    normal: Floats
    slopes: Floats
    misses: Floats


def kernel_curve(
    panel: BondPanel,
    pilot: ZeroCurve,
    *,
    exponential: bool,
    monotone: bool = False,
    bandwidth: float | None = None,
) -> ZeroCurve:
    """The estimate, with the standard errors of its zero rates.

    They are those of section 4.2 plus the bias of Theorem 1, which is found by fitting the same
    bonds at the pilot's prices. Outside the panel's payments the curve keeps its spread to `pilot`.
    """
    usual = _EXPONENTIAL_BANDWIDTH if exponential else _CONSTANT_BANDWIDTH
    bonds_a_day = max(len(day.bonds) for day in panel.days)
    objective = Objective(panel, bandwidth or usual * bonds_a_day**-0.2, exponential)
    grid, paid = objective.grid, objective.years
    start, per_pct = pilot.zero(grid), np.ones(len(grid))  # θ, and its change for 1% of zero rate
    if not exponential:
        start = _discount(start, grid)
        per_pct = -0.01 * np.maximum(grid, grid[1]) * start

    found = _solved(objective, objective.price, start, per_pct)
    ideal = _solved(objective, objective.cash @ _discount(pilot.zero(paid), paid), start, per_pct)
    influence = np.linalg.solve(found.normal, found.slopes.T * objective.weight).T
    leverage = np.einsum("ij,ij->i", influence, found.slopes)
    variance = correlated_variance(panel, influence, found.misses - ideal.misses, leverage)
    stderr_bp = 100 * np.sqrt(variance + ideal.spread_pct**2)

    theta = start + per_pct * found.spread_pct
    if monotone:
        theta = _projected(theta, found.normal / np.outer(per_pct, per_pct), grid, exponential)
    inside = objective.inside
    years, zero_pct = grid[inside], theta[inside]
    if not exponential:
        zero_pct = -100 * np.log(np.maximum(theta, 1e-3 * start)[inside]) / years
    return _completed(years, zero_pct, stderr_bp[inside], pilot, monotone)


def _solved(objective: Objective, price: Floats, start: Floats, per_pct: Floats) -> _Solution:
    steps = np.diff(np.eye(len(start)), axis=0) / _SPREAD_STEP_PCT
    penalty = steps.T @ steps + 1e-4 * np.eye(len(start))
    spread_pct = np.zeros(len(start))
    for _ in range(_MOST_STEPS):
        slopes, misses, normal, descent = objective.linearised(start + per_pct * spread_pct, price)
        normal = normal * np.outer(per_pct, per_pct) + penalty
        normal += 1e-12 * np.diag(normal.diagonal())
        step = np.linalg.solve(normal, per_pct * descent - penalty @ spread_pct)
        step = step.clip(-_LONGEST_STEP_PCT, _LONGEST_STEP_PCT)
        spread_pct += step
        if np.abs(step).max() < (1e-3 if objective.exponential else _LONGEST_STEP_PCT):
            break
    return _Solution(spread_pct, normal, slopes * per_pct, misses - slopes @ (per_pct * step))


def _discount(zero_pct: Floats, years: Floats) -> Floats:
    return np.asarray(np.exp((-0.01 * years * zero_pct).clip(-30, 30)))


def _projected(theta: Floats, normal: Floats, grid: Floats, exponential: bool) -> Floats:
    """Section 3.2: the nearest θ, in the norm of Q, whose discount function falls from 1."""
    # `factor * θ` is the discount function or its logarithm, which is `top` at maturity 0.
    factor, top = (-grid[1:], 0.0) if exponential else (np.ones(len(grid) - 1), 1.0)
    if (np.diff(factor * theta[1:], prepend=top) <= 0).all():
        return theta
    # θ is linear in its value at maturity 0, which is free, and in the falls from node to node.
    from_falls = np.eye(len(theta))
    from_falls[1:, 1:] = -np.tri(len(factor)) / factor[:, None]
    level, lowest = np.append(0, top / factor), np.append(-np.inf, np.zeros(len(factor)))
    root = np.linalg.cholesky(normal).T
    design = root @ from_falls
    scale = np.linalg.norm(design, axis=0)
    falls = lsq_linear(design / scale, root @ (theta - level), (lowest, np.inf), "bvls").x / scale
    return np.asarray(level + from_falls @ falls)


def _completed(
    years: Floats, zero_pct: Floats, stderr_bp: Floats, pilot: ZeroCurve, monotone: bool
) -> ZeroCurve:
    """A whole curve. PCHIP's slopes keep a discount function that falls at the nodes falling."""
    before, after = pilot.years < 0.9 * years[0], pilot.years > 1.02 * years[-1]
    nodes = np.concatenate([pilot.years[before], years, pilot.years[after]])
    spread_pct = np.interp(nodes, years, zero_pct - pilot.zero(years))
    growth_pct = nodes * (pilot.zero(nodes) + spread_pct)
    if monotone:
        growth_pct = np.maximum.accumulate(growth_pct)
    forward_pct = PchipInterpolator(nodes, growth_pct)(nodes, 1)
    # Outside its bonds the curve is as uncertain as the pilot, which knows of their absence.
    unseen = pilot.stderr(nodes) ** 2 - np.interp(nodes, years, pilot.stderr(years)) ** 2
    errors_bp = np.sqrt(np.interp(nodes, years, stderr_bp) ** 2 + np.maximum(unseen, 0))
    zero_pct = np.append(forward_pct[0], growth_pct[1:] / nodes[1:])
    return ZeroCurve(nodes, zero_pct, forward_pct, errors_bp)
