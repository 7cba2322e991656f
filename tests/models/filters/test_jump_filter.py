import datetime as dt

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from curvestream.models.filters import jump_filter
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.history import replay
from curvestream.models.filters.kalman import ZeroQuotes
from curvestream.models.filters.scaled_shocks import shock_update
from curvestream.models.filters.steps import FilterOptions
from curvestream.models.observed_day import ObservedDay
from testbed.state_spaces import YEARS, svensson, svensson_jacobian

PARAMETERS = parameters_for("dnss", None)
STATE = np.array([4, -1, 1, -1, 0.2, -1.9])


def market(daily_bp, seed=0):
    """Each factor moves by so many bp on each day, and quotes are good to half a bp."""
    random = np.random.default_rng(seed)
    shocks = random.normal(size=(len(daily_bp), 6)) * [1, 1, 1.5, 1.5, 0, 0]
    states = STATE + (shocks * np.array(daily_bp)[:, None] / 100).cumsum(axis=0)
    rates = np.array([svensson(state, YEARS) for state in states])
    return rates + random.normal(0, 0.005, rates.shape)


def filtered(rates, field, name="pf", particles=1000):
    first, options = dt.date(2020, 1, 1), FilterOptions(6, particles=particles)
    days = [ObservedDay(first + dt.timedelta(n), 1, YEARS, row) for n, row in enumerate(rates)]
    return np.array([getattr(day, field) for day in replay(days, PARAMETERS, name, options)])


@pytest.mark.parametrize("s", [0.01, 1, 400])
def test_at_any_size_of_shocks_the_update_is_the_textbooks(s):
    random = np.random.default_rng(1)
    P, Q, usual = (a @ a.T / 3000 for a in random.normal(size=(3, 6, 6)))
    usual = np.pad(3000 * usual[:4, :4], (0, 2))
    dynamics, var = PARAMETERS.dynamics._replace(state_cov=Q), np.full(len(YEARS), 4e-4)
    rates = svensson(STATE, YEARS) + random.normal(0.1, 0.02, len(YEARS))
    update = shock_update(STATE, P, dynamics, usual, ZeroQuotes(YEARS, rates, var))

    own = np.linalg.cholesky(Q[::-1, ::-1])[::-1, ::-1][:, :4]
    a, P = dynamics.predict(STATE, P)
    P, Z = P + own @ (s * usual[:4, :4] - np.eye(4)) @ own.T, svensson_jacobian(a, YEARS)
    F = Z @ P @ Z.T + np.diag(var)
    K = P @ Z.T @ np.linalg.inv(F)

    gain = s / (1 + s * update.information)
    mean = update.mean + update.response @ (gain * update.score)
    np.testing.assert_allclose(mean, a + K @ (rates - svensson(a, YEARS)), atol=1e-6)
    cov = update.cov + update.response * gain @ update.response.T
    np.testing.assert_allclose(cov, P - K @ Z @ P, atol=1e-6)
    log_likelihood = update.base + np.sum(np.log(gain / s) + gain * update.score**2) / 2
    assert log_likelihood == pytest.approx(multivariate_normal(svensson(a, YEARS), F).logpdf(rates))


def test_the_likelihood_is_a_density_of_the_days_quotes():
    def quotes(*rates):
        return ZeroQuotes(np.array([2.0, 10]), np.array(rates), np.full(2, 4e-4))

    today = svensson(STATE, np.array([2.0, 10])) + np.array([0.03, -0.02])
    belief = jump_filter.start(STATE, quotes(*today), None)
    past = STATE, 1e-4 * np.eye(6), belief, PARAMETERS.dynamics
    # Points that spread out from today's quotes, each with the width that it stands for.
    grid = np.arange(-30, 31) / 4
    moves, widths = 0.02 * np.sinh(grid), 0.02 * np.cosh(grid) / 4
    logs = [
        [
            jump_filter.step(
                *past, quotes(today[0] + both, today[1] + both + apart), 50, 1, 7
            ).sizing[0]
            for apart in moves
        ]
        for both in moves
    ]
    assert 0.96 < widths @ np.exp(logs) @ widths < 1.001


@pytest.mark.parametrize("usual_bp", [3, 25])
@pytest.mark.parametrize("particles", [50, 1000])
def test_volatility_is_one_as_usual_and_follows_a_storm(usual_bp, particles):
    rates = market(usual_bp * np.repeat([1, 3, 1], [500, 40, 100]))
    volatility = filtered(rates, "volatility", particles=particles)
    assert np.median(volatility[100:500]) == pytest.approx(1, abs=0.12)
    assert np.median(volatility[510:540]) == pytest.approx(3, rel=0.3)
    assert np.median(volatility[580:]) == pytest.approx(1, abs=0.25)


def test_a_jump_is_told_from_a_storm_and_from_a_garbled_day():
    rates = market(5 * np.repeat([1, 3], [400, 60]))
    rates[200:] += 0.5
    rates[300] += np.random.default_rng(0).normal(0, 0.1, len(YEARS))
    jumps, volatility = filtered(rates, "jump_probability"), filtered(rates, "volatility")
    assert jumps[200] > 0.99
    assert volatility[200:205].max() < 1.6
    assert np.flatnonzero(jumps[:400] > 0.5).tolist() == [200]
    assert jumps[410:].mean() < 0.05


def test_pinned_rates_neither_jump_nor_storm_until_they_move():
    rates = np.tile(svensson(STATE, YEARS), (1500, 1))
    rates[-1] += 0.25
    jumps, volatility = filtered(rates, "jump_probability"), filtered(rates, "volatility")
    assert jumps[:-1].max() < 0.05 < 0.99 < jumps[-1]
    assert volatility[:-1].max() < 1.2


def test_it_predicts_changing_volatility_better_than_the_kalman_filter():
    """The family fits this market, whose usual shocks are the Kalman filter's own."""
    rates = market(10 * np.tile(np.repeat([0.4, 1, 2], 60), 3))
    pf, ekf = (filtered(rates, "log_likelihood", name)[1:].mean() for name in ("pf", "ekf"))
    assert pf > ekf + 0.3
