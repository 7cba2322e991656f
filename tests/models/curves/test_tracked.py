import datetime as dt

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.engine.step import MarketState, curve_step
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from testbed.rate_markets import (
    MONDAY,
    MONTHS,
    YEARS,
    Tracker,
    smooth,
    tenor_quotes,
    wandering,
    warmed,
)


def without(rates, *positions):
    rates = rates.copy()
    rates[list(positions)] = np.nan
    return tenor_quotes(rates)


@pytest.mark.parametrize("gap", range(len(YEARS)))
def test_a_missing_quote_is_filled_with_its_bump_and_a_wider_band(gap):
    tracker, rates = warmed()
    curve = tracker.peek(without(rates, gap)).curve
    assert curve.zero(YEARS) == pytest.approx(rates, abs=0.015)
    for day in range(5):
        curve = tracker.close(without(rates + day / 100, gap)).curve
    assert curve.stderr(YEARS)[gap] > 1.01 * np.delete(curve.stderr(YEARS), gap).max()


def test_one_quote_of_an_open_day_moves_the_whole_curve():
    tracker, _ = warmed()
    before = tracker.memory.rates_pct
    curve = tracker.peek([Quote(tenor="5Y", rate_pct=before[6] + 0.1)], final=False).curve
    moves = curve.zero(YEARS) - before
    assert moves[6] == pytest.approx(0.1)
    assert ((moves > 0.04) & (moves < 0.15)).all()


def test_an_open_day_is_whole_by_a_single_day_method_too():
    tracker = Tracker(curve="svensson")
    tracker.close(tenor_quotes(smooth(YEARS)))
    curve = tracker.peek([Quote(tenor="5Y", rate_pct=float(smooth(5)))], final=False).curve
    assert curve.zero(YEARS) == pytest.approx(smooth(YEARS), abs=1e-3)


@pytest.mark.parametrize(("gap", "days"), [(7, 65), (10, 130)])
def test_a_tenor_that_stops_being_quoted_fades_out_without_a_step(gap, days):
    tracker, rates = Tracker(), smooth(YEARS)
    alone = Tracker().close(without(rates, gap)).curve.zero(YEARS)[gap]
    rates[gap] = alone + 0.3
    tracker.close(tenor_quotes(rates))
    path = [tracker.close(without(rates, gap)).curve.zero(YEARS)[gap] for _ in range(days)]
    assert path[0] == pytest.approx(alone + 0.3)
    assert path[-1] == pytest.approx(alone)
    assert np.abs(np.diff(path)).max() < 0.01


def test_a_contract_keeps_its_bump_as_it_rolls_and_leaves_when_it_expires():
    expiries = [MONDAY + dt.timedelta(days) for days in (10, 40, 70, 100, 130, 400)]
    rates, tracker = [3, 3, 3.2, 3, 3, 3], Tracker()
    quotes = [Quote(maturity=e, rate_pct=r) for e, r in zip(expiries, rates, strict=True)]
    for _ in range(12):
        tracker.close(quotes)
    curve = tracker.close(quotes[:2] + quotes[3:]).curve
    assert curve.zero(np.array([(expiries[2] - tracker.date).days / 365])) == pytest.approx(3.2)
    assert len(tracker.memory.years) == 5


def test_maturities_that_differ_each_day_do_not_pile_up():
    tracker = Tracker()
    for date, rates in wandering(60):
        ends = [date + dt.timedelta(round(365 * years)) for years in YEARS]
        tracker.close(
            [Quote(maturity=e, rate_pct=r) for e, r in zip(ends, rates, strict=True)], date
        )
    assert len(tracker.memory.years) == len(YEARS)


@pytest.mark.parametrize("noise_pct", [0.01, 0.05])
def test_the_band_holds_most_withheld_quotes_whatever_the_noise(noise_pct):
    tracker, random, inside = Tracker(), np.random.default_rng(4), []
    for date, rates in wandering(500):
        rates, gap = rates + random.normal(0, noise_pct, len(YEARS)), random.integers(len(YEARS))
        curve = tracker.close(without(rates, gap), date).curve
        inside.append(abs(curve.zero(YEARS) - rates)[gap] < 0.0196 * curve.stderr(YEARS)[gap])
    assert 0.9 < np.mean(inside) < 0.98


def test_an_open_days_band_is_honest_on_a_publishers_fitted_curve_too():
    tracker, inside, months = Tracker(), [], np.arange(6, 366, 6)
    for number, (date, rates) in enumerate(wandering(300, months / 12)):
        if number > 50:
            curve = tracker.peek(tenor_quotes(rates, months)[9:10], date, final=False).curve
            inside.append(abs(curve.zero(months / 12) - rates) < 0.0196 * curve.stderr(months / 12))
        tracker.close(tenor_quotes(rates, months), date)
    assert 0.9 < np.mean(inside) < 0.99


def test_a_kink_among_the_bills_does_not_widen_the_band_at_the_long_end():
    rates, fifteen = smooth(YEARS), np.array([15.0])
    plain, kinked = (Tracker().close(tenor_quotes(rates - dip * (MONTHS == 1))) for dip in (0, 0.6))
    assert kinked.curve.stderr(fifteen) == pytest.approx(plain.curve.stderr(fifteen))


@pytest.mark.parametrize("dip", [0, 0.3, 1.8])
@pytest.mark.parametrize("method", ["tracked", "flat-forward", "svensson"])
def test_a_linear_log_discount_on_the_published_grid_is_good_to_half_a_basis_point(dip, method):
    rates = smooth(YEARS) + 0.1 * (-1) ** np.arange(len(YEARS)) - dip * (MONTHS == 1)
    quotes = [replace(quote, confirmed=True) for quote in tenor_quotes(rates)]
    curve = Tracker("par", curve=method).close(quotes).curve
    grid, years = curve.refined().years, np.geomspace(1e-5, 50, 5000)
    linear = np.interp(years, grid, np.log(curve.discount(grid)))
    assert -100 * linear / years == pytest.approx(curve.zero(years), abs=0.005)


def test_forwards_are_continuous_and_a_spike_does_not_ring():
    curve = Tracker().close(tenor_quotes(np.where(YEARS == 3, 3.5, 3.0))).curve
    nodes, far = curve.years[1:], np.concatenate([np.linspace(0, 2, 50), np.linspace(5, 30, 200)])
    assert curve.forward(nodes - 1e-9) == pytest.approx(curve.forward(nodes), abs=1e-6)
    assert curve.zero(far) == pytest.approx(3, abs=0.015)


def test_extrapolation_levels_off_halfway_to_the_last_forward_rate():
    curve = Tracker().close(tenor_quotes([2, 3, 4], [12, 24, 60])).curve
    years = np.linspace(5, 200, 100)
    halfway = (4 + curve.forward(years)[0]) / 2
    assert curve.forward(years)[-1] == pytest.approx(halfway, abs=1e-3)
    assert curve.zero(years)[-1] == pytest.approx(halfway, abs=0.01)
    assert (np.diff(curve.stderr(years)) > 0).all()


def test_the_order_of_the_quotes_does_not_matter_and_memory_is_left_as_it_was():
    tracker, rates = warmed(5, "par")
    quotes = [*without(rates, 3), Quote(maturity=MONDAY + dt.timedelta(3657), rate_pct=4.0)]

    def packed(value):
        return msgspec.msgpack.encode(value, enc_hook=np.ndarray.tobytes)

    before = packed(tracker.memory)
    assert packed(tracker.peek(quotes)) == packed(tracker.peek(quotes[::-1]))
    assert packed(tracker.memory) == before


@pytest.mark.parametrize("count", [120, 2000])
def test_a_dense_curve_is_observed_at_a_grid_and_remembered_within_bounds(count):
    tracker, months = Tracker(), np.arange(1, count + 1)
    for _ in range(2):
        day = tracker.close(tenor_quotes(smooth(months / 12), months))
    assert len(day.observed_years) <= 40
    assert day.observed_zero_pct == pytest.approx(smooth(day.observed_years), abs=1e-4)
    assert len(tracker.memory.years) <= 128


def test_a_day_with_no_usable_quote_has_no_curve():
    expiring = [Quote(maturity=MONDAY, rate_pct=3.0)]
    assert curve_step(BUILTIN["br-di1"], MarketState(), MONDAY, expiring, True)[1] is None


def test_after_years_of_silence_the_new_curve_is_taken_as_it_is():
    tracker, _ = warmed()
    rates = 9 - smooth(YEARS)
    day = tracker.close(tenor_quotes(rates[1:], MONTHS[1:]), dt.date(2024, 1, 2))
    fresh = Tracker().close(tenor_quotes(rates[1:], MONTHS[1:]))
    assert np.array_equal(day.curve.zero_pct, fresh.curve.zero_pct)
