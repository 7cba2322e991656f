"""One suite for all methods: a new one is tested by being listed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import curvestream
from curvestream.analytics.curve_points import curve_points
from curvestream.instruments.quote import Quote
from curvestream.models.curves.methods import METHOD_NAMES, METHODS
from curvestream.models.zero_curve import STANDARD_YEARS
from testbed.quoting import quoting
from testbed.rate_markets import YEARS, Tracker, smooth, tenor_quotes

every_method = pytest.mark.parametrize("method", METHOD_NAMES)
ANYWHERE = np.concatenate([[0, 1e-9], np.geomspace(1 / 365, 200, 80)])
# These go on by a formula or a forward rate of their own.
UNFADED = (
    "flat-forward",
    "monotone-convex",
    *METHOD_NAMES[METHOD_NAMES.index("nelson-siegel-fixed") :],
)
BUMPY = smooth(YEARS) + 0.03 * (-1) ** np.arange(len(YEARS))


def test_the_names_are_those_of_the_table():
    assert tuple(METHODS) == METHOD_NAMES


@every_method
@pytest.mark.parametrize("level", [3.0, 0.0, -0.75])
def test_a_flat_curve_stays_flat(method, level):
    curve = curvestream.fit(YEARS, np.full(len(YEARS), level), method)
    assert curve(ANYWHERE) == pytest.approx(level, abs=1e-7)
    assert curve.forward(ANYWHERE) == pytest.approx(level, abs=1e-4)


@every_method
def test_a_smooth_curve_is_recovered_between_its_quotes(method):
    years, between = np.geomspace(0.1, 15, 40), np.geomspace(0.3, 12, 55)
    errors = curvestream.fit(years, smooth(years), method)(between) - smooth(between)
    assert np.abs(errors).max() < (0.15 if method in ("kernel", "polynomial") else 0.04)


@every_method
def test_a_parallel_shift_into_negative_rates_shifts_the_curve(method):
    above, below = (curvestream.fit(YEARS, BUMPY - shift, method) for shift in (0, 5))
    assert above(ANYWHERE) - below(ANYWHERE) == pytest.approx(5, abs=2e-3)


@every_method
def test_order_gaps_maturity_zero_and_near_ties_do_no_harm(method):
    years = np.array([*YEARS, 0, 5 + 1e-9, 10.003, 4])
    rates = smooth(years) + np.array([0] * 12 + [0.01, 0.02, np.nan])
    curve = curvestream.fit(years, rates, method)
    assert np.array_equal(
        curve(ANYWHERE), curvestream.fit(years[::-1], rates[::-1], method)(ANYWHERE)
    )
    inside = ANYWHERE[ANYWHERE < 30]
    assert np.abs(curve(inside) - smooth(inside)).max() < 0.6


@pytest.mark.parametrize("method", [name for name in METHODS if name not in UNFADED])
def test_a_steep_end_carries_the_curve_no_further_than_is_stated(method):
    years, rates = [1 / 12, 2 / 12, 0.5, 1, 2, 5, 10, 11], [3, 5, 5, 5, 5, 5, 5, 7]
    curve = curvestream.fit(years, rates, method)
    assert abs(curve(0) - curve(years[0])) < 1.3 * years[0] ** 0.5
    assert np.abs(curve(np.geomspace(11, 200)) - curve(11)).max() < 1.001
    for end in years[0], years[-1]:
        assert method == "linear" or curve.forward(end - 1e-5) == pytest.approx(
            curve.forward(end + 1e-5), abs=0.05
        )


@every_method
def test_too_few_quotes_are_an_error_that_says_how_many_are_needed(method):
    needed = METHODS[method].fewest_quotes
    with pytest.raises(curvestream.InputError, match=f"{method} needs rates at {needed} or more"):
        curvestream.fit(YEARS[: needed - 1], BUMPY[: needed - 1], method)
    assert np.isfinite(curvestream.fit(YEARS[:needed], BUMPY[:needed], method)(ANYWHERE)).all()


@every_method
def test_the_stored_curve_is_the_one_that_python_fits(method):
    stored = Tracker(curve=method).close(tenor_quotes(BUMPY)).curve
    fitted, years = curvestream.fit(YEARS, BUMPY, method), np.geomspace(0.01, 50, 300)
    assert stored.zero(years) == pytest.approx(fitted(years), abs=0.003)
    assert set(STANDARD_YEARS) <= set(stored.years)


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].interpolates])
@pytest.mark.parametrize("market", ["zero", "par", "br-di1"])
def test_interpolators_reprice_in_every_convention(method, market):
    tracker = Tracker(market, curve=method)
    day = tracker.close(tenor_quotes(BUMPY))
    assert quoting(tracker.market.quoting).quoted_pct(day.curve, YEARS) == pytest.approx(
        BUMPY, abs=1e-4
    )
    assert day.fit_error_bp < 0.01


@every_method
def test_memory_observations_and_outliers_do_not_depend_on_the_method(method):
    ours, default = Tracker("par", curve=method), Tracker("par")
    for rates in BUMPY, np.where(YEARS == 5, 10, 1) * BUMPY:
        day, expected = ours.close(tenor_quotes(rates)), default.close(tenor_quotes(rates))
    assert len(day.set_aside) == 1
    assert day.set_aside == expected.set_aside
    assert np.array_equal(day.observed_zero_pct, expected.observed_zero_pct)
    assert np.array_equal(ours.memory.rates_pct, default.memory.rates_pct)


DAYS = st.one_of(st.integers(0, 400), st.integers(3640, 3690), st.integers(0, 73_000))
RATES = st.one_of(st.floats(-1, 8), st.floats(-20, 1000), st.sampled_from([-20.0, 0.0, 1000.0]))
DAY = st.dictionaries(DAYS, st.tuples(RATES, st.booleans()), min_size=1, max_size=12)


@every_method
@settings(max_examples=12)
@given(
    market=st.sampled_from(["zero", "par", "br-di1"]), days=st.lists(DAY, min_size=1, max_size=3)
)
def test_any_valid_quotes_give_finite_numbers(method, market, days):
    tracker = Tracker(market, curve=method)
    for quotes in days:
        day = tracker.close(
            [
                Quote(tenor=f"{n}D", rate_pct=rate, confirmed=sure)
                for n, (rate, sure) in quotes.items()
            ]
        )
        curve, instrument = day.curve, tracker.market.instrument_on(tracker.date)
        readings = curve.forward, curve.discount, curve.stderr, curve.refined().zero
        assert all(np.isfinite(read(ANYWHERE)).all() for read in readings)
        assert np.isfinite(curve_points(curve, instrument, ANYWHERE)).all()
        assert np.isfinite([day.fit_error_bp, *day.observed_zero_pct]).all()
        assert (np.diff(day.observed_years) > 0).all()
