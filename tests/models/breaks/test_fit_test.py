import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from curvestream import InputError, fit_test
from testbed.simulated_markets import HORVATH_YEARS as YEARS
from testbed.simulated_markets import frame_of, horvath_frame, nelson_siegel

FAST, SLOW = nelson_siegel(YEARS, 1.5), nelson_siegel(YEARS, 0.2)

# family: (its factors, the coefficients, the decays)
TRUTHS = {
    "nelson-siegel": (FAST, [5, -2, 3], [1.5]),
    "svensson": ([*FAST, SLOW[2]], [5, -2, 3, -2], [1.5, 0.2]),
    "christensen": ([FAST[0], SLOW[1], FAST[1], SLOW[2], FAST[2]], [5, -2, 1, 3, -2], [0.2, 1.5]),
    "chambers": ([YEARS**k for k in range(5)], [3, 0.4, -0.03, 1e-3, -1e-5], []),
    "yallup": ([np.exp(-0.3 * k * YEARS) for k in range(7)], [5, -2, 3, -4, 5, -6, 4], [0.3]),
}


def around(curve, noise_pct, seed=0):
    return frame_of(curve + np.random.default_rng(seed).normal(0, noise_pct, (200, 11)), YEARS)


@pytest.fixture(scope="module")
def frame():
    return horvath_frame(np.random.default_rng(0))


@pytest.mark.parametrize("family", TRUTHS)
def test_each_family_recovers_its_own_parameters_and_rejects_a_kink(family):
    factors, coefficients, decays = TRUTHS[family]
    curve = np.array(coefficients) @ factors
    result = fit_test(around(curve, 1e-5), family)
    assert result.params == pytest.approx(coefficients + decays, rel=0.05)
    assert np.all(np.abs(np.subtract(result.params, coefficients + decays) / result.stderr) < 4)
    assert result.p_value > 0.01
    assert fit_test(around(curve + 0.2 * (YEARS == 7), 0.01), family).p_value < 1e-6


@settings(max_examples=25)
@given(st.floats(0.6, 4), st.floats(0.08, 0.4), st.booleans(), st.integers(0, 1000))
def test_the_search_finds_a_svensson_curve_with_its_decays_in_either_order(fast, slow, swap, seed):
    first, second = (nelson_siegel(YEARS, decay) for decay in (fast, slow)[:: -1 if swap else 1])
    coefficients = np.random.default_rng(seed).normal(0, 2, (40, 4))
    result = fit_test(frame_of(coefficients @ [*first, second[2]], YEARS), "svensson")
    assert result.rmse_bp < 0.05


def test_the_size_and_power_are_near_the_papers():
    random = np.random.default_rng(1)
    quiet = [fit_test(horvath_frame(random)) for _ in range(250)]
    assert 0.02 <= np.mean([result.p_value < 0.05 for result in quiet]) <= 0.09
    # Table VII's spread of the estimates of c1 and c2.
    assert np.median([r.stderr[:2] for r in quiet], axis=0) == pytest.approx([0.011] * 2, abs=0.001)
    humped = [fit_test(horvath_frame(random, 200, 0.5, (-0.081, 0.15))) for _ in range(40)]
    assert np.mean([result.p_value < 0.05 for result in humped]) >= 0.9


def test_weighted_estimates_agree_with_scipy():
    frame = around([5, -2, 3, -1] @ np.array([*FAST, SLOW[2]]), 0.05)
    weights = np.linspace(0.2, 3, 11)
    expected, _ = curve_fit(
        lambda years, *params: params[:3] @ nelson_siegel(years, params[3]),
        YEARS,
        frame.mean(),
        [5, -2, 3, 1.5],
        sigma=weights**-0.5,
    )
    assert fit_test(frame, weights=weights).params == pytest.approx(expected, rel=1e-4)


def test_weights_go_by_maturity_too_and_a_zero_leaves_one_out(frame):
    weights = {years: float(years != 30) for years in YEARS[::-1]}
    assert fit_test(frame, weights=weights).params == fit_test(frame.iloc[:, :-1]).params


def test_curves_that_lie_exactly_in_the_family_are_not_rejected():
    coefficients = np.random.default_rng(2).normal([5, -2, 3], 0.2, (100, 3))
    assert fit_test(frame_of(coefficients @ FAST, YEARS)).p_value == 1


@pytest.mark.parametrize(
    ("spoil", "options", "words"),
    [
        (lambda f: f[:10], {}, "too few days"),
        (lambda f: f * 0 + YEARS, {}, "constant"),
        (lambda f: f.iloc[:, :3], {}, "more parameters than maturities"),
        (lambda f: f.iloc[:, :10], {"family": "yallup-9"}, "as many parameters as maturities"),
        (lambda f: f, {"family": "svenson"}, 'did you mean "svensson"'),
        (lambda f: f, {"weights": [1, 2]}, "2 weights for 11 maturities"),
        (lambda f: f, {"weights": [-1] * 11}, "not negative"),
        (lambda f: f, {"weights": {1: 1}}, "one for each maturity"),
    ],
)
def test_bad_input_gets_an_error_that_says_why(frame, spoil, options, words):
    with pytest.raises(InputError, match=words):
        fit_test(spoil(frame), **options)


def test_what_gaps_cost_is_said_in_a_warning_in_the_result_and_in_an_error():
    frame = horvath_frame(np.random.default_rng(0), days=60).iloc[:, -6:]
    frame.iloc[3] = frame.iloc[10:12, -1] = np.nan
    with pytest.warns(UserWarning, match="30 years, missing on 2 days; 1 day .* 1990-01-04"):
        result = fit_test(frame)
    assert (result.left_out_years, result.left_out_dates) == ((30,), (frame.index[3].date(),))
    with pytest.warns(UserWarning, match="left"), pytest.raises(InputError, match=r"not 5 \(left"):
        fit_test(frame, "svensson")
