import numpy as np
import pytest

from curvestream.models.bonds import basis
from curvestream.models.forecasts.from_bonds import EstimatedDay, forecast_curve, persistence

YEARS = np.array([0.5, 10.0])


def flat_days(levels_pct, errors=None):
    days = []
    for number, level in enumerate(levels_pct):
        curve = basis.spline_curve(np.full(basis.SIZE, float(level)), np.ones(len(basis.KNOTS)))
        own = {} if errors is None else {str(at): e for at, e in enumerate(errors[number])}
        days.append(EstimatedDay(number, curve, curve.zero_pct, np.array([level]), own))
    return days


def test_the_trend_rule_goes_on_along_a_line():
    days = flat_days(3 + 0.01 * np.arange(80))
    assert forecast_curve(days, 10, "trend").zero(YEARS) == pytest.approx(3.89)
    assert forecast_curve(days, 10, "constant").zero(YEARS) == pytest.approx(3.79)


def test_the_markov_rule_expects_what_followed_days_like_this_one():
    days = flat_days([2, 5] * 20)
    assert forecast_curve(days, 1, "markov").zero(YEARS) == pytest.approx(2)
    assert forecast_curve(days, 2, "markov").zero(YEARS) == pytest.approx(5)


@pytest.mark.parametrize("rule", ["trend", "markov"])
def test_with_one_day_of_history_the_forecast_is_that_days_curve(rule):
    assert forecast_curve(flat_days([3]), 5, rule).zero(YEARS) == pytest.approx(3)


def test_errors_that_follow_an_ar1_persist_by_its_power():
    random = np.random.default_rng(0)
    errors = [random.normal(0, 0.02, 300)]
    for _ in range(70):
        errors.append(0.8 * errors[-1] + random.normal(0, 0.012, 300))
    assert persistence(flat_days([3] * 71, errors), 3) == pytest.approx(0.8**3, abs=0.04)
