"""From knots in a market's convention to a zero curve, by any method."""

import numpy as np
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.models.curves.bootstrap import EXACT_PCT, bootstrap
from curvestream.models.curves.fitted_curve import STEP_YEARS, FittedCurve
from curvestream.models.curves.knots import merge_ties
from curvestream.models.curves.methods import method_named
from curvestream.models.curves.nodes import band_bp, keep_priceable, node_years
from curvestream.models.curves.spline import draw_spline, level_off
from curvestream.models.curves.tracked import Knots
from curvestream.models.quoting import Quoting
from curvestream.models.zero_curve import STANDARD_YEARS, ZeroCurve

# Nodes are added until the stored curve is this near to the method's own, or there are too many.
_ZERO_PCT, _FORWARD_PCT, _MOST_NODES, _MOST_ROUNDS = 0.0002, 0.005, 400, 10


def placed_knots(knots: Knots, quoting: Quoting) -> Knots:
    """Knots by term, moved to their instruments' real dates. The rest of this file takes these."""
    years = quoting.placed(knots.years)
    if years is knots.years:
        return knots
    order = years.argsort(kind="stable")  # in February, 1M ends before 30D
    years, rates_pct, firsts = merge_ties(years[order], knots.rates_pct[order])
    return Knots(years, rates_pct, knots.stderr_pct[order[firsts]])


def spline_curve(knots: Knots, quoting: Quoting) -> ZeroCurve:
    """The curve of `tracked`, which reprices every knot."""
    nodes = node_years(knots.years, STANDARD_YEARS)
    band = band_bp(knots.years, knots.rates_pct, knots.stderr_pct, nodes)
    curve = ZeroCurve(nodes, np.empty(len(nodes)), np.empty(len(nodes)), band)

    def drawn(zeros: Floats) -> ZeroCurve:
        draw_spline(knots.years, zeros, nodes, curve.zero_pct, curve.forward_pct)
        keep_priceable(curve.zero_pct, curve.forward_pct)
        return curve

    def implied(zeros: Floats) -> Floats:
        return quoting.repriced_pct(drawn(zeros), knots.years)

    drawn(bootstrap(knots.years, knots.rates_pct, quoting, implied))
    level_off(nodes, curve.zero_pct, curve.forward_pct, knots.years[-1], quoting.pays_coupons)
    return curve


def method_curve(
    name: str, knots: Knots, quoting: Quoting, spline: ZeroCurve
) -> tuple[ZeroCurve, dict[str, float]]:
    """A method's curve as it is stored, and its parameters."""
    method, fitted = method_named(name), fit_method(name, knots, quoting, spline)
    curve = stored_curve(fitted, knots, quoting, spline)
    if fitted.cubic or not (method.interpolates and quoting.pays_coupons):
        return curve, fitted.params

    # Coupons fall between nodes, where the stored curve is only near the method's. So the knots
    # are solved once more, for the curve that will be read back.
    years, nodes = knots.years, curve.years
    if np.abs(quoting.repriced_pct(curve, years) - knots.rates_pct).max() > EXACT_PCT:

        def implied(zeros: Floats) -> Floats:
            return quoting.repriced_pct(_sampled(method.fit(years, zeros), nodes), years)

        zeros = bootstrap(years, knots.rates_pct, quoting, implied, start=fitted.zero(years))
        curve = replace(_sampled(method.fit(years, zeros), nodes), stderr_bp=curve.stderr_bp)
    return curve, fitted.params


def fit_method(name: str, knots: Knots, quoting: Quoting, spline: ZeroCurve) -> FittedCurve:
    """Fit a method to the zero rates of `spline`; an interpolator bootstraps its own."""
    method, years = method_named(name), knots.years
    if not method.interpolates:
        return method.fit(years, spline.zero(years))
    return interpolated(name, knots, quoting)


def interpolated(name: str, knots: Knots, quoting: Quoting) -> FittedCurve:
    """An interpolating method's curve that reprices the knots."""
    fit, years = method_named(name).fit, knots.years

    def implied(zeros: Floats) -> Floats:
        return quoting.quoted_pct(fit(years, zeros), years)

    return fit(years, bootstrap(years, knots.rates_pct, quoting, implied))


def stored_curve(
    fitted: FittedCurve, knots: Knots, quoting: Quoting, spline: ZeroCurve
) -> ZeroCurve:
    """A fitted curve on nodes. Its band is the spline's, widened by its distance from that."""
    jumps = fitted.jumps[fitted.jumps > 100 * STEP_YEARS]
    # A jump is a node with another just before it; the spline has a node at or next to each.
    jumps = spline.years[spline.years.searchsorted(jumps - 2 * STEP_YEARS)]
    curve = _sampled(fitted, np.union1d(spline.years, jumps - 5 * STEP_YEARS))
    for _ in range(0 if fitted.cubic else _MOST_ROUNDS):
        width = np.diff(curve.years)
        probes = curve.years[:-1] + width * np.array([[0.25], [0.5], [0.75]])
        flat = probes.ravel()
        off = np.abs(curve.zero(flat) - fitted.zero(flat)) > _ZERO_PCT
        off |= np.abs(curve.forward(flat) - fitted.forward(flat)) > _FORWARD_PCT
        middles = probes[1, off.reshape(probes.shape).any(axis=0) & (width > 1e-3)]
        if not len(middles) or len(curve.years) > _MOST_NODES:
            break
        curve = _sampled(fitted, np.union1d(curve.years, middles))

    nodes = curve.years
    misfit = float(np.mean((quoting.repriced_pct(curve, knots.years) - knots.rates_pct) ** 2))
    apart = curve.zero_pct - spline.zero(nodes)
    band = np.hypot(spline.stderr(nodes), 100 * np.sqrt((min(misfit, 1e6) + apart**2) / 2))
    return ZeroCurve(nodes, curve.zero_pct, curve.forward_pct, band)


def _sampled(fitted: FittedCurve, nodes: Floats) -> ZeroCurve:
    zero, forward = np.array(fitted.zero(nodes)), fitted.forward(nodes)
    keep_priceable(zero, forward)
    return ZeroCurve(nodes, zero, forward, np.zeros(len(nodes)))
