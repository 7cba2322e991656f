"""The extended and unscented filters, against filterpy, statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from curvestream import StateSpace, run_filter
from curvestream.models.filters import families
from testbed.state_spaces import (
    ENTRIES,
    YEARS,
    filterpy_ekf,
    filterpy_ukf,
    settings,
    simulate,
    stationary_cov,
    svensson,
    svensson_jacobian,
    widen,
)

every_family = pytest.mark.parametrize("family", ENTRIES)
either_shape = pytest.mark.parametrize("full", [False, True])
states = st.tuples(*[st.floats(-10, 10)] * 4, *[st.floats(-3, 2)] * 2).map(np.array)


def with_holes(frame):
    holed = frame.mask(np.random.default_rng(1).random(frame.shape) < 0.3)
    holed.iloc[[0, 17, 18]] = np.nan
    return holed


def statsmodels_smoother(frame, model):
    size, years = len(model.mean), frame.columns.to_numpy(float)
    peer = KalmanSmoother(len(years), size, tolerance=0)
    peer.bind(np.ascontiguousarray(frame.to_numpy()))
    peer["design"] = svensson_jacobian(widen(model, model.mean), years)[:, :size]
    peer["obs_cov"] = model.quote_var * np.eye(len(years))
    peer["transition"], peer["state_cov"] = model.transition, model.state_cov
    peer["selection"], peer["state_intercept"] = (
        np.eye(size),
        model.mean - model.transition @ model.mean,
    )
    peer.initialize_known(model.mean, stationary_cov(model))
    return peer.smooth()


@every_family
@either_shape
def test_the_extended_filter_agrees_with_filterpy(family, full):
    model = StateSpace(**settings(family, full))
    frame, _, _ = simulate(model, 150)
    means, covs = filterpy_ekf(frame, model)
    result = run_filter(frame, model, "ekf")
    np.testing.assert_allclose(result.states, means, atol=1e-9)
    np.testing.assert_allclose(result.covariances, covs, atol=1e-11)


@every_family
@pytest.mark.parametrize("weights", ["equal", "half"])
def test_the_unscented_filter_agrees_with_filterpy(family, weights):
    model = StateSpace(**settings(family, full=True, quote_var=np.linspace(1e-4, 9e-4, 13)))
    frame, _, _ = simulate(model, 60)
    centre_weight = 0.5 if weights == "half" else 1 / (2 * len(model.mean) + 1)
    means, covs = filterpy_ukf(frame, model, centre_weight)
    result = run_filter(frame, model, "ukf", sigma_weights=weights)
    np.testing.assert_allclose(result.states, means, atol=1e-8)
    np.testing.assert_allclose(result.covariances, covs, atol=1e-10)


@pytest.mark.parametrize("family", ["ns", "nss"])
@pytest.mark.parametrize("method", ["ekf", "ukf", "pf"])
@either_shape
def test_with_fixed_decays_every_filter_is_the_exact_kalman_filter(family, method, full):
    model = StateSpace(**settings(family, full, quote_var=np.linspace(1e-4, 9e-4, 13)))
    frame = with_holes(simulate(model, 80)[0])
    peer, result = (
        statsmodels_smoother(frame, model),
        run_filter(frame, model, method, particles=70),
    )

    assert result.log_likelihood == pytest.approx(peer.llf, abs=1e-6)
    np.testing.assert_allclose(result.states, peer.filtered_state.T, atol=1e-8)
    np.testing.assert_allclose(result.covariances, peer.filtered_state_cov.T, atol=1e-10)
    np.testing.assert_allclose(result.innovations, frame - peer.forecasts.T, atol=1e-8)
    smoothed = result.smoothed().smoothed()
    np.testing.assert_allclose(smoothed.states, peer.smoothed_state.T, atol=1e-7)
    np.testing.assert_allclose(smoothed.covariances, peer.smoothed_state_cov.T, atol=1e-9)


@pytest.mark.parametrize("method", ["ekf", "ukf", "pf"])
def test_each_filter_recovers_the_curve_more_closely_than_it_is_quoted(method):
    model = StateSpace(**settings())
    frame, curves, _ = simulate(model, 400)
    errors = run_filter(frame, model, method).curves().to_numpy() - curves
    assert 100 * np.sqrt(np.mean(errors**2)) < 0.8


def test_smoothing_brings_the_nonlinear_states_nearer_to_the_truth():
    model = StateSpace(**settings())
    frame, _, truth = simulate(model, 1000)
    result = run_filter(frame, model, "ukf")
    filtered, smoothed = (((r.states - truth) ** 2).mean() for r in (result, result.smoothed()))
    assert (smoothed < 0.9 * filtered).all()


@pytest.mark.parametrize("method", ["ekf", "ukf"])
def test_a_row_with_no_quotes_only_predicts(method):
    model = StateSpace(**settings(full=True))
    frame, _, _ = simulate(model, 6)
    frame.iloc[5] = np.nan
    result, T = run_filter(frame, model, method), model.transition
    before, after = result.states.to_numpy()[4:]
    np.testing.assert_allclose(after, model.mean + T @ (before - model.mean))
    np.testing.assert_allclose(
        result.covariances[5], T @ result.covariances[4] @ T.T + model.state_cov
    )
    assert result.log_likelihood == pytest.approx(
        run_filter(frame[:5], model, method).log_likelihood
    )


@pytest.mark.parametrize("method", ["ekf", "ukf"])
def test_covariances_stay_positive_definite_for_a_century_of_nearly_exact_quotes(method):
    model = StateSpace(**settings(quote_var=1e-9))
    frame = with_holes(simulate(model, 25_000)[0])
    assert np.linalg.eigvalsh(run_filter(frame, model, method).covariances).min() > 0


@pytest.mark.parametrize("method", ["ekf", "ukf", "pf"])
def test_maturity_zero_is_level_plus_slope(method):
    model = StateSpace(**settings("ns", quote_var=1e-10))
    result = run_filter(pd.DataFrame({0.0: [1.25], 5.0: [3.0]}), model, method)
    assert result.states[["level", "slope"]].sum(axis=1).item() == pytest.approx(1.25, abs=1e-5)


@pytest.mark.parametrize("method", ["ekf", "ukf", "pf"])
def test_the_order_of_the_maturities_does_not_matter(method):
    model = StateSpace(**settings())
    frame, _, _ = simulate(model, 5)
    rising, falling = (run_filter(f, model, method).states for f in (frame, frame.iloc[:, ::-1]))
    np.testing.assert_allclose(rising, falling, atol=1e-8)


@given(states)
def test_the_jacobian_is_the_slope_of_the_curve(state):
    steps = 1e-6 * np.eye(6)
    slopes = [(svensson(state + h, YEARS) - svensson(state - h, YEARS)) / 2e-6 for h in steps]
    np.testing.assert_allclose(families.jacobian(state, YEARS), np.transpose(slopes), atol=1e-6)


@given(states)
def test_the_forward_rate_is_the_slope_of_rate_times_maturity(state):
    later, sooner = (svensson(state, years) * years for years in (YEARS + 1e-5, YEARS - 1e-5))
    np.testing.assert_allclose(
        families.forward_pct(state, YEARS), (later - sooner) / 2e-5, atol=1e-6
    )
