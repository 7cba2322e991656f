import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curvestream import InputError, break_test
from testbed.simulated_markets import bardsley_frame, frame_of

METHODS = ("proj-sim", "proj-eigen", "nf-eigen")
LARGE_CHANGE = (-0.65, -0.5, -0.29)


@pytest.fixture(scope="module")
def quiet():
    return bardsley_frame(np.random.default_rng(0))


def test_the_statistic_is_the_integral_of_the_squared_cusum():
    values = np.random.default_rng(0).normal(size=(40, 4))
    alphas = [(values[:k].sum(0) - k / 40 * values.sum(0)) / np.sqrt(40) for k in range(1, 41)]
    result = break_test(frame_of(values, [1, 2, 3, 4]), "nf-eigen")
    assert result.statistic == pytest.approx(np.mean([alpha @ alpha for alpha in alphas]))


def test_the_size_and_power_are_near_the_papers():
    random = np.random.default_rng(1)

    def rejected(count, shift):
        frames = (bardsley_frame(random, shift=shift) for _ in range(count))
        return np.mean([break_test(f, "proj-eigen", [f.index[250]]).p_value < 0.05 for f in frames])

    assert 0.02 <= rejected(300, (0, 0, 0)) <= 0.09
    assert rejected(80, (-0.34, -0.18, -0.17)) == pytest.approx(0.886, abs=0.1)


def test_simulation_and_eigenvalues_agree_with_several_variance_breaks(quiet):
    breaks = quiet.index[[400, 100, 250]]
    simulated, exact = (break_test(quiet, method, breaks).p_value for method in METHODS[:2])
    assert 0.05 < exact < 0.95
    assert simulated == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize("method", METHODS)
def test_a_change_is_found_and_dated_the_same_way_each_time(method):
    frame = bardsley_frame(np.random.default_rng(2), shift=(-2, 0, 0), changes=[230])
    result = break_test(frame, method, [frame.index[230]])
    assert result.p_value < 0.001
    assert result.change_date == frame.index[230].date()
    assert result == break_test(frame.iloc[::-1], method, [str(result.change_date)])


@settings(max_examples=10)
@given(st.sampled_from(METHODS[1:]), st.floats(1e-3, 100), st.floats(-50, 50))
def test_the_p_value_depends_on_neither_the_unit_nor_the_mean(quiet, method, unit, level):
    moved = break_test(quiet * unit + level, method).p_value
    assert moved == pytest.approx(break_test(quiet, method).p_value, rel=1e-4)


def test_given_factors_decide_which_changes_are_seen():
    values = np.random.default_rng(3).normal(size=(200, 3))
    values[100:] += [-1, 0, 1]
    frame = frame_of(values, [1, 2, 3])
    assert break_test(frame, factors=[lambda years: 1]).p_value > 0.05
    assert break_test(frame, factors=[lambda years: years - 2]).p_value < 0.001


def test_a_dense_curve_on_few_days_keeps_its_size():
    random = np.random.default_rng(4)
    frames = (frame_of(random.normal(size=(60, 80)), np.arange(1, 81)) for _ in range(60))
    assert np.mean([break_test(frame, "nf-eigen").p_value < 0.05 for frame in frames]) < 0.12


def test_a_search_finds_each_planted_change_and_none_in_a_quiet_history(quiet):
    planted = [300, 650, 900]
    frame = bardsley_frame(np.random.default_rng(5), 1200, (-1.5, 0, 0), planted)
    changes = break_test(frame, search=True).changes
    assert frame.index.searchsorted([str(c.date) for c in changes]) == pytest.approx(planted, abs=5)
    assert [c.shift_bp[-1] for c in changes] == pytest.approx([-150, 150, -150], abs=30)
    assert break_test(quiet, search=True).changes == ()


def test_empty_days_are_skipped_and_a_column_with_gaps_is_left_out_with_a_warning(quiet):
    gappy = quiet.copy()
    gappy.iloc[7], gappy.iloc[20, -1] = np.nan, np.nan
    with pytest.warns(UserWarning, match="left out: 30 years, missing on 1 day; 1 day with no"):
        result = break_test(gappy)
    assert (result.days, result.left_out_years) == (499, (30,))
    assert result.left_out_dates == (quiet.index[7].date(),)
    assert result.p_value == break_test(quiet.drop(quiet.index[7]).iloc[:, :-1]).p_value


@pytest.mark.parametrize(
    "relabel",
    [
        lambda index: index.date,
        lambda index: index.strftime("%Y-%m-%d"),
        lambda index: index.tz_localize("Asia/Tokyo"),
        lambda index: index.to_period("D"),
        lambda index: range(len(index)),
    ],
)
def test_any_kind_of_date_serves(quiet, relabel):
    frame = quiet.set_axis(relabel(quiet.index))
    expected = break_test(quiet, variance_breaks=[quiet.index[250]]).p_value
    assert break_test(frame, variance_breaks=[frame.index[250]]).p_value == expected


@pytest.mark.parametrize(
    ("spoil", "options", "words"),
    [
        (lambda f: f[:29], {}, "too few days"),
        (lambda f: f[:0], {}, "too few days"),
        (lambda f: f * 0 + 4.1, {}, "constant"),
        (lambda f: f * 0 + (f.index >= "1991")[:, None], {"variance_breaks": ["1991"]}, "constant"),
        (lambda f: f, {"variance_breaks": ["2030-01-01"]}, "outside the period"),
        (lambda f: f, {"variance_breaks": ["1989-12-31"]}, "outside the period"),
        (lambda f: f, {"variance_breaks": ["1990-01-05"]}, "too few days"),
        (lambda f: f, {"variance_breaks": ["soon"]}, "not a date"),
        (lambda f: f, {"variance_breaks": "1991-01-01"}, "a list of dates"),
        (lambda f: f.iloc[:, :2], {}, "more parameters than maturities"),
        (lambda f: f, {"method": "proj-eign"}, 'did you mean "proj-eigen"'),
        (lambda f: f, {"factors": [lambda years: np.nan]}, "finite"),
        (lambda f: f.replace(f.iloc[3, 3], np.inf), {}, "infinite"),
        (lambda f: pd.concat([f, f[:1]]), {}, "two rows"),
        (lambda f: f.rename(columns={30: "30Y"}), {}, "years as its columns"),
        (lambda f: f.to_numpy(), {}, "DataFrame"),
    ],
)
def test_bad_input_gets_an_error_that_says_why(quiet, spoil, options, words):
    with pytest.raises(InputError, match=words):
        break_test(spoil(quiet), **options)
