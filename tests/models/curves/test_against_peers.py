"""Each method against another implementation, or a closed form."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import least_squares
from statsmodels.nonparametric.kernel_regression import KernelReg

from curvestream import InputError, fit
from testbed.rate_markets import YEARS, random_svensson, smooth, svensson

DENSE = np.geomspace(0.1, 12, 35)
NOISY = smooth(DENSE) + np.random.default_rng(1).normal(0, 0.02, len(DENSE))
BETWEEN = np.geomspace(0.11, 11.9, 50)


def test_the_smoothing_spline_is_scipys_at_a_penalty_near_the_best():
    curve = fit(DENSE, NOISY, "smoothing-spline")
    penalty = curve.params["penalty"]
    assert curve(BETWEEN) == pytest.approx(
        make_smoothing_spline(DENSE, NOISY, lam=penalty)(BETWEEN)
    )

    def gcv(lam):
        hat = make_smoothing_spline(DENSE, np.eye(len(DENSE)), lam=lam)(DENSE)
        return ((hat @ NOISY - NOISY) ** 2).sum() / (len(DENSE) - np.trace(hat)) ** 2

    assert gcv(penalty) < 1.01 * min(map(gcv, np.geomspace(1e-6, 100, 17)))


@pytest.mark.parametrize("method", ["kernel", "kernel-cv"])
def test_kernel_regression_is_that_of_statsmodels(method):
    curve = fit(DENSE, NOISY, method)
    peer = KernelReg(NOISY, DENSE, "c", "lc", bw=[curve.params["bandwidth_years"]], rng=0)
    assert curve(BETWEEN) == pytest.approx(peer.fit(BETWEEN)[0])


def test_loess_is_a_weighted_parabola_through_the_nearest_fifth():
    curve = fit(DENSE, NOISY, "loess")
    for years in DENSE:
        distance = np.abs(DENSE - years)
        tricube = (1 - np.minimum(distance / np.sort(distance)[6], 1) ** 3) ** 3
        parabola = np.polyfit(DENSE - years, NOISY, 2, w=np.sqrt(tricube))
        assert curve(years) == pytest.approx(parabola[-1], abs=2e-4)


def test_a_rising_curve_gets_the_least_squares_quartic():
    expected = np.polyval(np.polyfit(DENSE, smooth(DENSE), 4), BETWEEN)
    assert fit(DENSE, smooth(DENSE), "polynomial")(BETWEEN) == pytest.approx(expected)


def test_mcculloch_is_least_squares_on_the_truncated_powers_of_a_natural_spline():
    joints = np.quantile(DENSE, np.linspace(0, 1, 8))

    def basis(x):
        cubes = np.maximum(x[:, None] - joints, 0) ** 3
        d = (cubes[:, :-1] - cubes[:, -1:]) / (joints[-1] - joints[:-1])
        return np.column_stack([x**0, x, d[:, :-1] - d[:, -1:]])

    expected = basis(BETWEEN) @ np.linalg.lstsq(basis(DENSE), NOISY)[0]
    assert fit(DENSE, NOISY, "mcculloch")(BETWEEN) == pytest.approx(expected)


def test_flat_forward_holds_each_periods_forward_rate():
    curve = fit([1, 2, 4], [2, 3, 3.5], "flat-forward")
    assert curve.forward([0, 0.5, 1.5, 3, 10]) == pytest.approx([2, 2, 4, 4, 4])


def test_monotone_convex_forwards_are_quantlibs():
    ends = np.array([0, 1, 2, 3, 5, 7, 10, 15, 20.0])
    discrete = np.array([2, 2.1, 3.5, 3.6, 3.0, 4.2, 4.0, 3.2])
    peer = ql.ConvexMonotoneInterpolation(list(ends), [0, *discrete], 0.0, 1.0, True)
    curve = fit(ends[1:], np.cumsum(discrete * np.diff(ends)) / ends[1:], "monotone-convex")
    years = np.linspace(0.05, 19.95, 200)
    assert curve.forward(years) == pytest.approx([peer(t) for t in years], abs=5e-4)


def test_svensson_curves_are_fitted_back_whatever_their_parameters():
    random, years = np.random.default_rng(2), np.geomspace(YEARS[0], 30, 60)
    worst = []
    for _ in range(200):
        params = random_svensson(random)
        curve = fit(YEARS, svensson(YEARS, *params), "svensson")
        assert curve(YEARS) == pytest.approx(svensson(YEARS, *params), abs=0.005)
        worst.append(np.abs(curve(years) - svensson(years, *params)).max())
    assert np.quantile(worst, 0.99) < 0.005


def test_the_reported_parameters_are_those_of_the_formula():
    params = fit(YEARS, smooth(YEARS), "svensson").params
    assert list(params) == ["beta0", "beta1", "beta2", "beta3", "lambda1", "lambda2"]
    assert list(params.values()) == pytest.approx([4.5, -2, 1.5, -1, 0.6, 0.12], abs=0.01)


def test_no_start_of_a_general_optimiser_beats_the_svensson_fit():
    random = np.random.default_rng(3)
    ours = fit(DENSE, NOISY, "svensson").rmse_bp
    bounds = [-50] * 4 + [0.05] * 2, [50] * 4 + [30] * 2
    for _ in range(10):
        start = [4, 0, 0, 0, *np.exp(random.uniform(-2.5, 3, 2))]
        peer = least_squares(lambda p: svensson(DENSE, *p) - NOISY, start, bounds=bounds)
        assert ours <= 100 * np.sqrt(np.mean(peer.fun**2)) + 1e-3


def test_each_family_fits_at_least_as_well_as_those_within_it():
    names = "nelson-siegel-fixed", "nelson-siegel", "bliss", "svensson", "five-factor"
    errors = [fit(DENSE, NOISY, name).rmse_bp for name in names]
    assert (np.diff(errors) < 1e-3).all()


@pytest.mark.parametrize(
    ("years", "rates", "method", "words"),
    [
        ([1, 2], [1], "linear", "equal length"),
        ([1, -2], [1, 2], "linear", "0 or more"),
        ([1, np.nan], [1, 2], "linear", "years must be finite"),
        ([1, 2], [1, np.inf], "linear", "rates must be finite"),
        (["1Y"], [1], "linear", "years must be numbers"),
        ([1, 2], [1, 2], "svenson", 'did you mean "svensson"'),
    ],
)
def test_bad_arguments_are_named(years, rates, method, words):
    with pytest.raises(InputError, match=words):
        fit(years, rates, method)


def test_a_curve_answers_in_the_shape_that_it_is_asked():
    curve = fit([1, 2], [2, 4], "linear")
    assert curve(1.5) == 3.0
    assert isinstance(curve(1.5), float)
    assert curve([[1], [2]]).tolist() == [[2], [4]]
    assert curve.discount(2) == pytest.approx(np.exp(-0.08))
