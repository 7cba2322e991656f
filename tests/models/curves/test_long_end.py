"""The curve beyond its last quote."""

import numpy as np
import pytest

from testbed.rate_markets import MONTHS, Tracker, par_yield, tenor_quotes

STEEP = np.array([0.1, 0.15, 0.2, 0.3, 0.7, 1.1, 2.0, 2.7, 3.3, 4.1, np.nan])


@pytest.mark.parametrize("sign", [1, -1])
def test_par_yields_stay_level_beyond_twenty_years(sign):
    rates = 5 + sign * STEEP
    curve = Tracker("par").close(tenor_quotes(rates)).curve
    for years in 25, 30, 50:
        assert par_yield(curve.zero, years) == pytest.approx(rates[-2], abs=0.03)


def test_zero_rates_stay_level_beyond_twenty_years():
    curve = Tracker("zero").close(tenor_quotes(STEEP)).curve
    assert curve.zero(np.array([25.0, 30, 50])) == pytest.approx(4.1, abs=0.015)


@pytest.mark.parametrize("last", range(2, len(MONTHS)))
def test_the_forward_rate_runs_on_from_the_last_quote_without_a_step_or_a_swing(last):
    curve = Tracker("par").close(tenor_quotes(STEEP[:last], MONTHS[:last])).curve
    end = MONTHS[last - 1] / 12
    forward = curve.forward(end + np.append(-1e-7, np.geomspace(1e-7, 100, 400)))
    assert forward[0] == pytest.approx(forward[1], abs=1e-4)
    assert np.all(np.diff(forward[1:]) < 1e-9)
