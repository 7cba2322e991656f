import numpy as np
import pytest
from msgspec.structs import replace

from testbed.histories import history
from testbed.rate_markets import MONTHS, YEARS, Tracker, smooth, tenor_quotes, warmed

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
def test_a_level_that_stands_counts_from_the_next_day_and_so_does_its_return(i):
    tracker, rates = warmed()
    lifted = rates + 1.5 * (np.arange(len(rates)) == i)
    assert names(tracker.close(tenor_quotes(lifted))) == [f"{MONTHS[i]}M"]
    for quoted in lifted, lifted, rates:
        assert tracker.close(tenor_quotes(quoted)).curve.zero(YEARS) == pytest.approx(quoted)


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


def test_a_whole_day_in_the_wrong_unit_is_published_and_soon_forgotten():
    tracker, rates = warmed()
    before = tracker.peek(spoilt(rates, {6: np.nan})).curve.stderr(YEARS)[6]
    assert names(tracker.close(tenor_quotes(100 * rates))) == []
    assert not any(tracker.close(tenor_quotes(rates)).set_aside for _ in range(60))
    assert tracker.peek(spoilt(rates, {6: np.nan})).curve.stderr(YEARS)[6] < 3 * before
    assert names(tracker.peek(tenor_quotes(rates + (MONTHS == 60)))) == ["60M"]


def test_rates_pinned_at_zero_may_lift_off():
    tracker, pinned = Tracker(), np.maximum(smooth(YEARS) - 3.2, 0.01)
    for _ in range(300):
        tracker.close(tenor_quotes(pinned))
    assert names(tracker.close(tenor_quotes(pinned + 0.5 * np.exp(-YEARS)))) == []


@pytest.mark.parametrize("market", ["br-di1", "uk-gilt", "jp-jgb"])
def test_publishers_clean_files_lose_no_quote(data, market):
    tracker = Tracker(market)
    assert not any(tracker.close(day.quotes, day.date).set_aside for day in history(data, market))
