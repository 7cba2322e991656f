"""Trends, inversions, and the sentences of alerts."""

import datetime as dt
import re

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.engine.state_format import pack, unpack
from curvestream.engine.step import MarketState
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.messages.incoming import Message
from curvestream.models.breaks.quote_history import QuoteHistory
from testbed.bond_markets import MARKET, humped, ladder, priced
from testbed.simulated_markets import YEARS, business_days, rates_pct
from testbed.watching import alarms, observed, stepped_alarms, steps

DATES = business_days(1500)
PAR = replace(BUILTIN["par"], filters=())


def swaying_bp(days):
    """Parallel moves of 5 bp that lead nowhere."""
    return np.tile(5.0 * np.resize([1, 1, -1, 1, -1, -1], days)[:, None], len(YEARS))


def of_kind(kind, rates, years=YEARS):
    return alarms(observed(rates, years), kinds=[kind])


def messages(rates, years=YEARS):
    tenors = observed(rates[:1], years)[0][1].quotes.instruments
    days = ([Quote(t, rate_pct=r) for t, r in zip(tenors, row, strict=True)] for row in rates)
    return [Message("par", DATES[day], tuple(quotes)) for day, quotes in enumerate(days)]


def test_a_cycle_and_its_reversal_give_one_trend_each():
    moves = swaying_bp(1200)
    moves[300:700] += 1.5
    moves[700:900] -= 2
    rates = rates_pct(moves, noise_bp=0)
    (up_day, up), (down_day, down) = raised = alarms(observed(rates))
    assert [alarm.kind for _, alarm in raised] == ["trend", "trend"]
    assert (300 < up_day < 426, 700 < down_day < 826) == (True, True)
    before = DATES.index(up.onset) - 1
    assert abs(before - 300) <= 20
    assert up.size_bp == pytest.approx(100 * (rates[up_day, 0] - rates[before, 0]))
    assert f"rose {up.size_bp:.0f} bp between {DATES[before]} and {DATES[up_day]}" in up.message
    assert down.size_bp < 0


@pytest.mark.parametrize(("days", "daily_bp"), [(1, 300), (25, 8)])
def test_a_jump_or_a_drift_of_weeks_is_no_trend(days, daily_bp):
    moves = swaying_bp(600)
    moves[300 : 300 + days] += daily_bp
    assert of_kind("trend", rates_pct(moves)) == []


def sloped(spreads_bp, years=YEARS):
    """Straight curves with these spreads of 10Y less 2Y."""
    return 4 + np.outer(spreads_bp, years - 2) / 800


def test_an_inversion_and_its_end_are_raised_once_they_have_stayed():
    spreads = np.repeat([20, -15, 20, -12, 30], [50, 5, 45, 100, 50])
    (first_day, first), (second_day, second) = of_kind("inversion", sloped(spreads))
    assert (first_day, first.onset, first.size_bp) == (114, DATES[100], pytest.approx(-12))
    assert "has inverted: the 10Y at 3.88% is 12 bp below the 2Y at 4.00%" in first.message
    assert (second_day, second.onset, second.size_bp) == (214, DATES[200], pytest.approx(30))
    assert re.search(f"no longer inverted.* since {DATES[100]}", second.message)


def test_a_curve_that_starts_inverted_or_hovers_around_flat_raises_nothing():
    assert of_kind("inversion", sloped(np.full(100, -40))) == []
    assert of_kind("inversion", sloped(np.repeat([2, -2, 0, 3, -4], 40))) == []


@pytest.mark.parametrize(
    ("years", "count"), [([1, 3, 5, 20], 1), ([1, 2, 3, 5], 0), ([5, 10, 20, 30], 0)]
)
def test_an_inversion_needs_quotes_that_span_2y_and_10y(years, count):
    years = np.array(years, float)
    rates = sloped(np.linspace(30, -50, 60), years)
    raised = stepped_alarms(PAR, messages(rates, years))
    assert [alarm.kind for _, alarm in raised].count("inversion") == count


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("columns", [slice(None), slice(7, 8)], ids=["a curve", "one quote"])
def test_pinned_and_rounded_rates_have_no_regimes(seed, columns):
    random = np.random.default_rng(seed)
    creep_pct = np.linspace(0, 0.15, 700)[:, None] + random.normal(0, 0.004, (700, len(YEARS)))
    assert alarms(observed(creep_pct.round(2)[:, columns], YEARS[columns])) == []


def test_a_short_history_has_no_trend():
    assert of_kind("trend", rates_pct(swaying_bp(75) + 4)) == []


def test_a_jump_names_the_quote_that_moved_most_as_it_was_quoted_and_its_last_match():
    moves = swaying_bp(200)
    moves[40], moves[190] = -200, np.interp(YEARS, [0, 5, 30], [30, 180, 100])
    rates = (12 + moves.cumsum(axis=0) / 100).round(2)
    [*_, (day, alarm)] = stepped_alarms(PAR, messages(rates[:191]))
    assert day == 190
    assert alarm.message.startswith(
        f"The 5Y rose 180 bp on {DATES[190]}, from {rates[189, 5]:.2f}% to {rates[190, 5]:.2f}%: "
        f"its largest move in a day since {DATES[40]}. The "
    )


def test_a_bond_market_names_a_tenor_of_its_curve():
    bonds, level_pct = ladder(12), swaying_bp(40)[:, 0].cumsum() / 100 + (np.arange(40) == 39)
    days = []
    for date, level in zip(np.busday_offset("2024-03-04", range(40)), level_pct, strict=True):
        quotes = [priced(b, date.item(), lambda t, by=level: humped(t) + by) for b in bonds]
        days.append(Message(MARKET.name, date.item(), tuple(quotes)))
    [(_, alarm)] = stepped_alarms(replace(MARKET, filters=()), days)
    assert re.match(r"The \d+[MY] rose 10\d bp on 2024-04-26, from \d\.\d+% to ", alarm.message)


@pytest.mark.parametrize("seed", range(3))
def test_the_last_day_with_as_large_a_move_is_that_which_a_full_search_finds(seed):
    random = np.random.default_rng(seed)
    rates = (random.standard_t(3, (500, 3)).cumsum(axis=0) / 20).round(2)
    rates[random.random(rates.shape) < 0.05] = np.nan
    history, names, answered = QuoteHistory.blank(), np.array(["1Y", "2Y", "5Y"]), 0
    for day, row in enumerate(rates):
        history = history.extended(DATES[day], tuple(names[row == row]), row[row == row])
        if day < 50:
            continue
        past, size_bp = rates[:day, 1], random.integers(5, 60)
        for days, lags in (1, [1]), (3, range(1, 6)):
            found = history.last_as_large(history.instruments.index("2Y"), size_bp, days)
            matches = [
                lag + row
                for lag in lags
                for row in np.flatnonzero(100 * abs(past[lag:] - past[:-lag]) > size_bp - 0.5)
            ]
            first = np.flatnonzero(past == past)[0]
            assert found in (None, (DATES[max(matches, default=first)], not matches))
            answered += found is not None
    assert answered > 600
    assert len(history.ordinals) <= 115
    assert DATES[499] - dt.date.fromordinal(history.ordinals[0]) > dt.timedelta(13 * 28)


def test_a_stored_state_goes_on_as_if_it_had_never_stopped():
    moves = swaying_bp(400) + np.interp(YEARS, [2, 10], [2.5, 1.5])
    moves[:150], moves[390] = swaying_bp(150), 80
    days = observed(rates_pct(moves))
    *_, (state, _, _) = steps(days[:180])
    restored = unpack(pack(MarketState(detectors=state))).detectors
    raised = alarms(days[180:], state=restored)
    assert raised == alarms(days[180:], state=state)
    assert {alarm.kind for _, alarm in raised} >= {"trend", "inversion", "jump"}
