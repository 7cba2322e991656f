import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from curvestream import InputError, StateSpace
from curvestream.analytics.history import past_of
from curvestream.markets.builtin import BUILTIN
from curvestream.models.filters.ascent import ascend, sandwich
from curvestream.models.filters.assessment import held_out, named, standard_errors
from curvestream.models.filters.calibration import FilterParameters, parameters_for
from curvestream.models.filters.coordinates import Coordinates
from curvestream.models.filters.estimation import Search, estimate
from curvestream.models.filters.state_space import embedded
from curvestream.models.filters.steps import FilterOptions
from curvestream.models.observed_day import ObservedDay
from testbed import histories
from testbed.state_spaces import YEARS, settings, simulate


def history_of(model, days, every=1):
    frame = simulate(model, days)[0][::every]
    rows = zip(frame.index, frame.to_numpy(), strict=True)
    return [ObservedDay(date.date(), every, YEARS, rates) for date, rates in rows]


def z_scores(model, history, search):
    found = estimate(history, model.family, search)
    assert found.point.converged
    true = FilterParameters(model.family, embedded(model), YEARS, model.quote_var * np.ones(13))
    truth = named(true, found.coordinates)
    values = named(parameters_for(model.family, found.calibration), found.coordinates)
    errors = standard_errors(found)
    return np.array([(values[name] - truth[name]) / errors[name] for name in truth]), errors


@pytest.mark.parametrize(
    ("given", "search"),
    [
        (settings("dnss"), Search(starts=2, full_cov=False)),
        (settings("nss"), Search(starts=2, full_cov=False)),
        (settings("dns", full=True), Search(starts=1, full_transition=True)),
        (
            settings("ns", quote_var=np.linspace(1e-4, 9e-4, 13)),
            Search(starts=1, errors_by_maturity=True),
        ),
    ],
    ids=["dnss", "nss", "dns, full", "ns, errors by maturity"],
)
def test_a_simulated_market_is_recovered_within_the_standard_errors(given, search):
    model = StateSpace(**given)
    z, errors = z_scores(model, history_of(model, 1000), search)
    assert np.abs(z).max() < 4
    assert 0.5 < np.sqrt(np.mean(z**2)) < 1.6
    assert errors["state_sd.level"] < 0.005


def test_weekly_quotes_give_the_daily_parameters():
    model = StateSpace(**settings("ns"))
    z, _ = z_scores(model, history_of(model, 2500, every=5), Search(starts=1))
    assert np.abs(z).max() < 4


def test_treasuries_with_a_hump_that_svensson_cannot_draw_give_a_usable_model(data):
    days = [day for day in histories.history(data, "us-treasury") if 1999 <= day.date.year <= 2002]
    history = past_of(BUILTIN["us-treasury"], days).history
    found = estimate(history[:-150], "dnss", Search(starts=1, full_cov=False))
    before, after = (
        held_out(history, 150, parameters_for("dnss", calibration), "ekf", FilterOptions(6))
        for calibration in (None, found.calibration)
    )
    assert after.next_day_rmse_bp < 1.5 * before.next_day_rmse_bp


def test_too_little_to_fit_to_is_refused():
    history = history_of(StateSpace(**settings()), 120)
    with pytest.raises(InputError, match="too short a history: 99 days"):
        estimate(history[:99], "dnss", Search())
    few = [day._replace(years=YEARS[:3], zero_pct=day.zero_pct[:3]) for day in history]
    with pytest.raises(InputError, match="too few maturities"):
        estimate(few, "dnss", Search())


def test_the_sandwich_gives_the_errors_of_a_fat_tailed_sample():
    sample = 3 + np.random.default_rng(0).standard_t(5, 4000)

    def normal(thetas):
        return np.array([-s - 0.5 * ((sample - m) / np.exp(s)) ** 2 for m, s in thetas])

    point = ascend(normal, np.zeros(2), 100, lambda: None)
    np.testing.assert_allclose(point.theta, [sample.mean(), np.log(sample.std())], atol=2e-3)
    kurtosis = np.mean((sample - sample.mean()) ** 4) / sample.var() ** 2
    expected = np.array([sample.var(), (kurtosis - 1) / 4]) / len(sample)
    np.testing.assert_allclose(np.diag(sandwich(normal, point.theta)), expected, rtol=0.03)


@given(arrays(float, 6 + 6 + 15 + 1 + 36, elements=st.floats(-2, 2)))
def test_every_point_is_a_stationary_model(theta):
    coordinates = Coordinates("dnss", np.ones(1), full_transition=True, full_cov=True)
    _, T, Q = coordinates.parameters(theta).dynamics
    assert np.abs(np.linalg.eigvals(T)).max() < 1
    assert np.linalg.eigvalsh(Q).min() > 0


@pytest.mark.parametrize("full", [False, True])
def test_coordinates_give_back_the_model_that_they_came_from(full):
    dynamics = embedded(StateSpace(**settings("nss", full)))
    coordinates = Coordinates("nss", np.ones(1), full, full)
    theta = coordinates.theta(FilterParameters("nss", dynamics, np.ones(1), np.array([4e-4])))
    for found, given_matrix in zip(coordinates.parameters(theta).dynamics, dynamics, strict=True):
        np.testing.assert_allclose(found, given_matrix, atol=1e-10)
