import numpy as np
import pytest
from msgspec.structs import replace

from testbed.histories import history
from testbed.rate_markets import MONTHS, YEARS, Tracker, smooth, tenor_quotes, wandering, warmed

SPARSE = np.array([3, 6, 12, 24, 60, 120, 360])


def spoilt(rates, factors, months=MONTHS):
    return tenor_quotes([rate * factors.get(i, 1) for i, rate in enumerate(rates)], months)


def names(day):
    return [outlier.instrument for outlier in day.set_aside]


@pytest.mark.parametrize("market", ["zero", "par"])
@pytest.mark.parametrize("factor", [10, 0.01, -1])
def test_a_slip_anywhere_is_as_if_the_quote_had_not_come(market, factor):
    tracker, rates = warmed(market=market)
    clean = tracker.peek(tenor_quotes(rates)).curve
    for i, months in enumerate(MONTHS):
        day, absent = (tracker.peek(spoilt(rates, {i: f})) for f in (factor, np.nan))
        assert names(day) == [f"{months}M"]
        assert day.set_aside[0].expected_pct == pytest.approx(rates[i], abs=0.05)
        assert np.array_equal(day.curve.zero_pct, absent.curve.zero_pct)
        assert np.array_equal(day.observed_years, absent.observed_years)
        assert day.curve.zero(YEARS) == pytest.approx(clean.zero(YEARS), abs=0.03)


@pytest.mark.parametrize("move", [1, -1])
def test_a_lone_move_of_100_bp_is_set_aside_with_no_slip_to_explain_it(move):
    tracker, rates = warmed()
    for months in MONTHS:
        day = tracker.peek(tenor_quotes(rates + move * (months == MONTHS)))
        assert names(day) == [f"{months}M"]


def test_a_long_smooth_history_does_not_blunt_the_rule():
    months = np.arange(6, 366, 6)
    tracker, rates = warmed(300, months=months)
    assert names(tracker.peek(tenor_quotes(rates + 0.7 * (months == 120), months))) == ["120M"]


def test_a_slip_that_lands_near_a_distant_neighbour_is_still_a_slip():
    tracker, months = Tracker(), [24, 120]
    tracker.close(tenor_quotes([0.8, 3.6], months))
    assert names(tracker.close(tenor_quotes([0.8, 0.036], months))) == ["120M"]


@pytest.mark.parametrize(
    "bad",
    [
        {0: 10, 10: -1},
        {3: 10, 5: 10},
        {1: 0.01, 2: 10},
        {8: 10, 9: 10},
        {9: -1, 10: -1},
        dict.fromkeys(range(8), 100),
    ],
)
def test_several_bad_quotes_are_all_found_and_their_neighbours_kept(bad):
    tracker, rates = warmed()
    assert names(tracker.peek(spoilt(rates, bad))) == [f"{MONTHS[i]}M" for i in bad]


@pytest.mark.parametrize("factor", [10, 0.01, -1])
def test_a_slip_is_found_on_the_very_first_day(factor):
    for i, months in enumerate(MONTHS):
        assert names(Tracker().close(spoilt(smooth(YEARS), {i: factor}))) == [f"{months}M"]


@pytest.mark.parametrize("months", [MONTHS, SPARSE, np.array([24, 60, 120, 360])])
@pytest.mark.parametrize("size", [1, -1, 3, -3])
@pytest.mark.parametrize(
    "shape",
    [np.ones_like, lambda t: t / 30, lambda t: np.sqrt(t / 30), lambda t: np.exp(-t / 2)],
    ids=["parallel", "long end", "steepening", "short end"],
)
def test_a_crisis_is_followed_the_same_day(months, size, shape):
    tracker, rates = warmed(months=months)
    rates += size * shape(months / 12)
    day = tracker.close(tenor_quotes(rates, months))
    assert day.curve.zero(months / 12) == pytest.approx(rates)


def test_a_slip_is_found_in_a_crisis_too():
    tracker, rates = warmed()
    assert names(tracker.close(spoilt(rates + YEARS / 30, {10: 10}))) == ["360M"]


@pytest.mark.parametrize("i", [0, 6, 10])
def test_a_level_that_stands_for_five_days_counts_and_so_does_its_return(i):
    tracker, lift = Tracker(), 1.5 * (np.arange(len(YEARS)) == i)
    days = [
        tracker.close(tenor_quotes(rates + lift * (40 <= number < 50)))
        for number, (_, rates) in enumerate(wandering(55))
    ]
    assert [number for number, day in enumerate(days) if day.set_aside] == [40, 41, 42, 43, 44]


def test_another_slip_on_the_next_day_is_not_a_level_that_stands():
    tracker, rates = warmed()
    days = [tracker.close(spoilt(rates, {6: factor})) for factor in (10, -1, 1, 10)]
    assert [names(day) for day in days] == [["60M"], ["60M"], [], ["60M"]]


def test_a_confirmed_quote_is_forced_in_and_does_not_drag_a_missing_neighbour():
    tracker, rates = warmed()
    quotes = spoilt(rates, {6: 2, 7: np.nan})
    quotes[6] = replace(quotes[6], confirmed=True)
    day = tracker.close(quotes)
    assert day.curve.zero(YEARS[6:8]) == pytest.approx([2 * rates[6], rates[7]], abs=0.02)


def test_an_open_days_only_quote_waits_for_a_neighbour_if_it_moves_far():
    tracker, rates = warmed()
    quotes = tenor_quotes(rates + 1.2)
    alone = tracker.peek(quotes[6:7], final=False)
    assert names(alone) == ["60M"]
    assert alone.curve.zero(YEARS) == pytest.approx(tracker.memory.rates_pct)
    assert names(tracker.peek(quotes[6:8], final=False)) == []


def test_rates_pinned_at_zero_may_lift_off():
    tracker, pinned = Tracker(), np.maximum(smooth(YEARS) - 3.2, 0.01)
    for _ in range(300):
        tracker.close(tenor_quotes(pinned))
    assert names(tracker.close(tenor_quotes(pinned + 0.5 * np.exp(-YEARS)))) == []


@pytest.mark.parametrize("market", ["br-di1", "uk-gilt", "jp-jgb"])
def test_publishers_clean_files_lose_under_one_quote_in_ten_thousand(data, market):
    tracker, days = Tracker(market), history(data, market)
    lost = sum(len(tracker.close(day.quotes, day.date).set_aside) for day in days)
    assert lost <= sum(len(day.quotes) for day in days) / 10_000
