import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from curvestream import StateSpace, run_filter
from curvestream.models.filters import pf
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.kalman import ZeroQuotes
from testbed.state_spaces import YEARS, settings, simulate, svensson_jacobian


def test_with_decays_that_cannot_move_it_is_the_kalman_filter():
    model = StateSpace(**settings(state_cov=[0.01, 0.01, 0.04, 0.04, 0, 0]))
    frame, _, _ = simulate(model, 100)
    exact, particles = run_filter(frame, model, "ekf"), run_filter(frame, model, "pf")
    np.testing.assert_allclose(particles.states, exact.states, atol=1e-9)
    assert particles.log_likelihood == pytest.approx(exact.log_likelihood)
    np.testing.assert_allclose(particles.ess, 1000)


def test_one_step_with_coupled_decays_matches_the_equations_written_out():
    """Schön, Gustafsson and Nordlund's model 3, one particle at a time and with m × m matrices."""
    model, random = StateSpace(**settings(full=True)), np.random.default_rng(3)
    T, Q, var = model.transition, model.state_cov, np.linspace(1e-3, 4e-3, 13)
    rates = simulate(model, 1)[0].to_numpy()[0]
    starts, roots = model.mean + 0.05 * random.normal(size=(70, 6)), random.normal(size=(70, 4, 4))
    covs, noise = 0.01 * roots @ roots.mT, random.normal(size=(35, 2))
    cloud = pf.Cloud(np.vstack([starts.T, covs[:, *np.tril_indices(4)].T]), np.ones(70, int))
    found = pf.weigh(cloud, Dynamics(model.mean, T, Q), ZeroQuotes(YEARS, rates, var), noise)

    densities = []
    for p in range(70):
        mean, joint = model.mean + T @ (starts[p] - model.mean), T[:, :4] @ covs[p] @ T[:, :4].T + Q
        drawn = np.linalg.cholesky(joint[:3:-1, :3:-1])[::-1, ::-1] @ noise[p // 2] * (-1) ** p
        gain = joint[:4, 4:] @ np.linalg.inv(joint[4:, 4:])
        state, P = mean + np.append(gain @ drawn, drawn), joint[:4, :4] - gain @ joint[4:, :4]
        Z = svensson_jacobian(state, YEARS)[:, :4]
        F = Z @ P @ Z.T + np.diag(var)
        densities.append(multivariate_normal(Z @ state[:4], F).pdf(rates))
        K = P @ Z.T @ np.linalg.inv(F)
        state[:4] += K @ (rates - Z @ state[:4])
        expected = np.append(state, (P - K @ F @ K.T)[np.tril_indices(4)])
        np.testing.assert_allclose(found.particles[:, p], expected, atol=1e-9)
    np.testing.assert_allclose(found.weights, densities / np.sum(densities), atol=1e-9)
    assert found.log_likelihood == pytest.approx(np.log(np.mean(densities)))


def test_the_first_day_matches_quadrature_over_the_decay():
    model = StateSpace(**settings("dns", state_cov=[0.01, 0.01, 0.04, 0.005], quote_var=0.01))
    rates = 4 - 2 * np.exp(-0.5 * YEARS)
    stationary = np.diag(model.state_cov) / (1 - 0.99**2)
    grid = model.mean[3] + np.linspace(-3, 3, 601)
    density = multivariate_normal(model.mean[3], stationary[3]).pdf(grid)
    for i, log_decay in enumerate(grid):
        Z = svensson_jacobian([0, 0, 0, 0, log_decay, 0], YEARS)[:, :3]
        F = Z * stationary[:3] @ Z.T + 0.01 * np.eye(13)
        density[i] *= multivariate_normal(Z @ model.mean[:3], F).pdf(rates)

    result = run_filter(pd.DataFrame([rates], columns=YEARS), model, "pf", particles=100_000)
    assert result.log_likelihood == pytest.approx(np.log(density.sum() * 0.01), abs=0.03)
    mean = np.average(grid, weights=density)
    assert result.states["log_lambda1"].item() == pytest.approx(mean, abs=0.01)
    var = np.average((grid - mean) ** 2, weights=density)
    assert result.covariances[0, 3, 3] == pytest.approx(var, rel=0.05)


def test_the_seed_alone_decides_the_draws():
    model = StateSpace(**settings())
    frame, _, _ = simulate(model, 10)
    first, again, other = (run_filter(frame, model, "pf", seed=s).states for s in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("count", [1, 63, 64, 65, 999])
def test_resampling_keeps_the_number_of_particles(count):
    model = StateSpace(**settings())
    dynamics = Dynamics(model.mean, 0 * model.transition, 10 * model.state_cov)
    quotes = YEARS, simulate(model, 1)[0].to_numpy()[0], np.full(13, 1e-4)
    day = pf.step(pf.blank_cloud(count), dynamics, ZeroQuotes(*quotes), np.random.default_rng(0))
    assert day.cloud.copies.sum() == count
    assert 1 - 1e-9 <= day.ess <= count
