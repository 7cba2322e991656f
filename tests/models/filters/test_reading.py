import numpy as np
import pytest

from curvestream.models.filter_day import FilterDay
from curvestream.models.filters.reading import filter_curve, state_curve
from testbed.quoting import quoting
from testbed.state_spaces import settings, svensson

STATE = np.array([9.0, -4, 5, -6, np.log(3), np.log(0.1)])
YEARS = np.array([0.001, 0.03, 0.3, 0.7, 1.5, 4.2, 12.5, 33, 80])


def filter_day(factors=STATE, cov=None):
    return FilterDay("ekf", "dnss", factors, np.zeros((6, 6)) if cov is None else cov, 2.0, 0, 0)


def test_the_curve_is_svenssons_between_its_nodes():
    curve = filter_curve(filter_day(), quoting("continuous"))
    np.testing.assert_allclose(curve.zero(YEARS), svensson(STATE, YEARS), atol=2e-4)
    assert curve.zero(np.zeros(1)).item() == pytest.approx(5, abs=1e-4)
    np.testing.assert_allclose(curve.stderr(YEARS), 2)


def test_a_factor_that_the_family_lacks_adds_nothing():
    curve = filter_curve(filter_day(np.array([4, -1, 2, np.nan, 0, np.nan])), quoting("continuous"))
    np.testing.assert_allclose(curve.zero(YEARS), svensson([4, -1, 2, 0, 0, 0], YEARS), atol=1e-4)


@pytest.mark.parametrize("name", ["continuous", "annual", "par-semiannual", "par-annual"])
def test_the_band_is_the_spread_of_quotes_from_drawn_states(name):
    cov, years = settings(full=True)["state_cov"], YEARS[3:]
    draws = np.random.default_rng(0).multivariate_normal(STATE, cov, 1500)
    rates = np.array([quoting(name).quoted_pct(state_curve(state), years) for state in draws])
    band = filter_curve(filter_day(cov=cov), quoting(name)).stderr(years)
    np.testing.assert_allclose(band, np.hypot(100 * rates.std(axis=0), 2), rtol=0.07)
