import numpy as np
import pytest
from scipy.stats import ttest_rel
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.holtwinters import Holt

from curvestream import StateSpace
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.state_space import embedded
from curvestream.models.forecasts import baselines
from curvestream.models.forecasts.diebold_mariano import diebold_mariano
from curvestream.models.forecasts.from_filter import expected_states
from testbed.state_spaces import YEARS, settings, svensson


def walks(days, columns, seed=0):
    return np.random.default_rng(seed).normal(0, 0.05, (days, columns)).cumsum(axis=0)


def test_holt_winters_is_as_good_as_statsmodels_on_a_trending_series():
    rates = 0.1 * walks(600, 1).cumsum(axis=0) + walks(600, 1, seed=1)
    levels, trends = baselines.holt_winters(rates)
    peer = Holt(
        rates[:, 0], initialization_method="known", initial_level=rates[0, 0], initial_trend=0
    )
    ours = np.mean((rates[301:] - (levels + trends)[300:-1]) ** 2)
    assert ours == pytest.approx(np.mean(peer.fit().resid[301:] ** 2), rel=0.03)


def test_diebold_li_factors_are_those_that_made_the_curve():
    curve = svensson([4, -2, 1, 0, np.log(0.0609 * 12), 0], YEARS)
    np.testing.assert_allclose(baselines.diebold_li_factors(YEARS, curve[None]), [[4, -2, 1]])


@pytest.mark.parametrize("origin", [100, 173, 199])
def test_autoregressions_are_least_squares_on_the_days_up_to_the_origin(origin):
    series, h = 3 + walks(200, 3), 21
    known = np.column_stack([np.ones(origin + 1), series[: origin + 1]])
    together = [OLS(known[h:, i], known[:-h]).fit().predict(known[-1])[0] for i in (1, 2, 3)]
    alone = [np.polyval(np.polyfit(one[:-h], one[h:], 1), one[-1]) for one in known.T[1:]]
    np.testing.assert_allclose(
        baselines.vector_autoregression(series, h, 100)[origin - 100], together
    )
    np.testing.assert_allclose(baselines.autoregressions(series, h, 100)[origin - 100], alone)


def test_one_day_ahead_diebold_mariano_is_the_paired_t_test():
    ours, rival = np.random.default_rng(0).normal(0, [[1], [1.2]], (2, 80))
    assert diebold_mariano(ours, rival, 1) == pytest.approx(tuple(ttest_rel(ours**2, rival**2)))


def test_diebold_mariano_keeps_its_size_when_errors_overlap():
    shocks = np.random.default_rng(0).normal(size=(1000, 2, 305)).cumsum(axis=2)
    p_values = [diebold_mariano(*pair, 5)[1] for pair in shocks[..., 5:] - shocks[..., :-5]]
    assert 0.03 < np.mean(np.less(p_values, 0.05)) < 0.075


def test_diebold_mariano_declines_equal_or_wholly_overlapping_forecasts():
    ours, rival = walks(30, 2).T
    assert np.isnan(diebold_mariano(ours, ours, 1)).all()
    assert np.isnan(diebold_mariano(ours, rival, 21)).all()


@pytest.mark.parametrize("family", ["ns", "dnss"])
def test_a_familiar_state_reverts_and_one_from_another_regime_stays(family):
    dynamics = embedded(StateSpace(**settings(family)))  # the level's deviation is 0.35
    parameters = FilterParameters(family, dynamics, np.ones(1), np.ones(1), fingerprint=1)
    states = dynamics.mean + np.outer([0.5, 5], np.eye(6)[0])
    gaps = expected_states(states, parameters, 21)[:, 0] - dynamics.mean[0]
    assert gaps == pytest.approx([0.5 * 0.99**21, 5])
