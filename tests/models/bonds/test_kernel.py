import numpy as np
import pytest
from msgspec.structs import replace
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from curvestream.analytics.bond_fits import Smoothing, fittings
from curvestream.models.bonds import basis
from curvestream.models.bonds.kernel import _projected, _solved
from curvestream.models.bonds.kernel_errors import _along_bonds, correlated_variance
from curvestream.models.bonds.kernel_objective import Objective
from curvestream.models.bonds.panel import BondPanel, PanelDay, panel_around
from curvestream.models.bonds.priced import PricedBonds
from testbed import bond_simulation
from testbed.bond_markets import MARKET, ladder, simulated_days


def zeros_day(number, years, prices, covariates=()):
    places, amounts = np.arange(len(years)), np.full(len(years), 100.0)
    bonds = PricedBonds(prices, -100 * np.log(prices / 100) / years, places, places, years, amounts)
    ids = tuple(map(str, places))
    return PanelDay(number, ids, bonds, np.full(len(years), 1e8), 0.01, np.array(covariates, float))


def kernel_weights(years, grid, bandwidth):
    distance = (np.log(grid + 0.5) - np.log(years[:, None] + 0.5)) / bandwidth
    weights = np.maximum(1 - distance**2, 0)
    return weights / weights.sum(axis=1, keepdims=True)


def test_the_spline_basis_is_scipys():
    forward, years = np.random.default_rng(0).normal(4, 1, basis.SIZE), np.linspace(0.01, 219, 999)
    theirs = BSpline(np.pad(basis.KNOTS, 2, "edge"), forward, 2)
    curve = basis.spline_curve(forward, np.ones(len(basis.KNOTS)))
    assert curve.forward(years) == pytest.approx(theirs(years))
    assert curve.zero(years) * years == pytest.approx(theirs.antiderivative()(years))


def test_on_zero_coupon_bonds_the_local_constant_estimator_is_nadaraya_and_watsons():
    years = np.linspace(0.1, 5, 60)
    prices = 100 * np.exp(-0.04 * years) + np.random.default_rng(0).normal(0, 0.05, (2, 60))
    days = tuple(zeros_day(number, years, row) for number, row in enumerate(prices))
    objective = Objective(BondPanel(days, np.array([0.25, 1])), 0.3, exponential=False)
    start, per_pct = np.exp(-0.04 * objective.grid), np.full(len(objective.grid), 0.01)
    found = start + per_pct * _solved(objective, objective.price, start, per_pct).spread_pct
    weights = kernel_weights(years, objective.grid, 0.3)[:, objective.inside]
    expected = np.average(prices, axis=0, weights=[0.25, 1]) @ weights / weights.sum(axis=0) / 100
    assert found[objective.inside] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("exponential", [False, True])
def test_the_estimate_minimises_the_papers_integral_over_every_payments_kernel(exponential):
    """Bonds with two payments, so that equations (6) and (17) are plain double sums."""
    late = np.linspace(0.7, 3, 14)
    years, amount = np.ravel([late - 0.5, late], "F"), np.tile([30.0, 130.0], 14)
    price = (amount * np.exp(-(0.03 + 0.005 * years) * years)).reshape(14, 2).sum(axis=1)
    price += np.random.default_rng(1).normal(0, 0.1, 14)
    bonds = PricedBonds(
        price, np.full(14, 4.0), 2 * np.arange(14), np.arange(28) // 2, years, amount
    )
    day = PanelDay(0, tuple(map(str, late)), bonds, np.full(14, 1e6), 0.01, np.empty(0))
    objective = Objective(BondPanel((day,), np.ones(1)), 0.4, exponential)
    grid = objective.grid
    weights = kernel_weights(years, grid, 0.4)

    def errors(theta):
        worth = amount[:, None] * (np.exp(-np.outer(years, theta) / 100) if exponential else theta)
        missed = price[:, None, None] - worth[::2, :, None] - worth[1::2, None, :]
        return (missed * np.sqrt(weights[::2, :, None] * weights[1::2, None, :])).ravel()

    start = np.full(len(grid), 4.0) if exponential else np.exp(-0.04 * grid)
    per_pct = np.full(len(grid), 1 if exponential else 0.01)
    found = start + per_pct * _solved(objective, price, start, per_pct).spread_pct
    expected = least_squares(errors, start, xtol=1e-14, ftol=1e-14).x
    assert (np.abs(found - expected) / per_pct)[objective.inside].max() < 2e-3


def test_the_monotone_restriction_pools_adjacent_violators():
    theta, weights = np.array([1, 0.98, 0.95, 0.97, 0.9]), np.array([1.0, 1, 3, 1, 1])
    projected = _projected(theta, np.diag(weights), np.arange(5.0), exponential=False)
    assert projected == pytest.approx([1, 0.98, 0.955, 0.955, 0.9])


@pytest.mark.parametrize("method", ["local-constant", "local-exponential"])
def test_with_the_monotone_restriction_no_forward_rate_is_negative(method):
    days, _ = simulated_days(ladder(60, 10), 1, curve=lambda t: 0.1 * t + np.exp(-((t - 2) ** 2)))
    years = np.linspace(0, 50, 5000)
    free, restricted = (
        next(fittings(replace(MARKET, monotone=monotone), days, Smoothing())).curves(method)[0]
        for monotone in (False, True)
    )
    assert free.forward(years).min() < -0.3
    assert restricted.forward(years).min() > -1e-9
    assert restricted.zero(np.array([8.0])) == pytest.approx(0.8, abs=0.02)


def test_the_variance_is_the_double_sum_over_correlated_errors():
    loadings, places = np.random.default_rng(0).normal(size=(37, 3)), np.arange(37)
    correlation = 0.7 ** np.abs(places[:, None] - places)
    expected = np.diag(loadings.T @ correlation @ loadings)
    assert _along_bonds(loadings, 0.7) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("across_bonds", "across_days"), [(0, 0), (0.6, 0), (0, 0.9), (0.6, 0.9)])
def test_the_error_of_a_mean_allows_for_the_correlation_in_the_residuals(across_bonds, across_days):
    def correlation(neighbours, size):
        return neighbours ** np.abs(np.arange(size)[:, None] - np.arange(size))

    years, of_bonds, of_days = (
        np.linspace(1, 9, 400),
        correlation(across_bonds, 400),
        correlation(across_days, 20),
    )
    shocks = np.random.default_rng(0).normal(0, 1e-4, (20, 400))
    errors = np.linalg.cholesky(of_days) @ shocks @ np.linalg.cholesky(of_bonds).T
    panel = BondPanel(
        tuple(zeros_day(n, years, np.full(400, 90.0)) for n in range(20)), np.ones(20)
    )
    variance = correlated_variance(
        panel, np.full((8000, 1), 1 / 8000), errors.ravel(), np.zeros(8000)
    )
    assert variance[0] / (1e-8 * of_bonds.mean() * of_days.mean()) == pytest.approx(1, abs=0.25)


def test_days_weigh_less_as_they_are_further_in_time_or_in_a_covariate():
    def weights(covariates):
        days = [zeros_day(n, np.ones(1), np.ones(1), c) for n, c in enumerate(covariates)]
        panel = panel_around(days[-1], days, 4)
        return dict(zip([day.number for day in panel.days], panel.weights, strict=True))

    assert weights([()] * 5) == pytest.approx({1: 7 / 16, 2: 12 / 16, 3: 15 / 16, 4: 1})
    assert weights([[5], [5], [1], [5], [5]]) == pytest.approx({1: 7 / 16, 3: 15 / 16, 4: 1})


@pytest.mark.parametrize("design", bond_simulation.DESIGNS)
def test_the_papers_simulation_is_recovered_within_its_bands(design):
    random, years, covered = np.random.default_rng(0), bond_simulation.YEARS, []
    for time in np.linspace(0.1, 0.9, 5):
        methods = "local-constant", "local-exponential"
        truth, curves = bond_simulation.one_run(design, time, methods, random)
        for curve in curves:
            assert curve.discount(years) == pytest.approx(np.exp(-truth * years / 100), abs=0.015)
            covered += list(100 * np.abs(curve.zero(years) - truth) < 1.96 * curve.stderr(years))
    assert np.mean(covered) > 0.85
