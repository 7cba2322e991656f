import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from curvestream.models.forecasts.from_forwards import WalkReason, expected_moves
from curvestream.models.forecasts.intervals import half_width, mean_errors
from curvestream.models.forecasts.rate_history import GRID_YEARS, RateHistory
from curvestream.models.observed_day import ObservedDay
from testbed.policy_cycles import YEARS, policy_cycle

CYCLE = policy_cycle(1500).to_numpy()
THREE_MONTHS = GRID_YEARS.tolist().index(0.25)


def history(rows, years=YEARS, every=1):
    days = [(years[~np.isnan(row)], row[~np.isnan(row)]) for row in rows[::every]]
    return RateHistory([ObservedDay(dt.date.min, every, *day) for day in days])


def walks(days, seed, daily_pct=0.05):
    """An upward curve, whose forwards foretell nothing."""
    shocks = np.random.default_rng(seed).normal(size=(days, 2)) * np.reshape(daily_pct, (-1, 1))
    return 6 + np.log(YEARS) / 3 + shocks.cumsum(axis=0) @ [np.ones(9), np.exp(-YEARS) / 2]


def squared_errors(rates, horizon, rows):
    came = (rates.zero_pct[rows:] - rates.zero_pct[:-rows])[250:]
    missed = came - expected_moves(rates, horizon).zero_pct[250:-rows]
    return np.array([(missed**2).sum(axis=0), (came**2).sum(axis=0)])


@pytest.mark.parametrize("every", [1, 3])
def test_a_cycle_that_the_curve_foresees_is_forecast(every):
    own, walk = squared_errors(history(CYCLE, every=every), 63, 63 // every)
    assert np.sqrt(own / walk)[THREE_MONTHS] < 0.45
    assert (own == walk)[GRID_YEARS >= 3].all()


def test_on_random_walks_it_loses_next_to_nothing():
    own, walk = sum(squared_errors(history(walks(2500, seed)), 63, 63) for seed in range(8))
    assert np.sqrt(own / walk).max() < 1.02


def test_no_later_day_changes_a_forecast_or_its_interval():
    def made(rows):
        rates = history(rows)
        moves = expected_moves(rates, 21).zero_pct
        return moves[:400], mean_errors(rates, moves, 21)[:400]

    assert made(CYCLE)[0][-1].any()
    np.testing.assert_allclose(made(CYCLE[:400]), made(CYCLE), atol=1e-12)


@pytest.mark.parametrize(
    ("rates", "horizon", "reason"),
    [
        (history(CYCLE[:, 1:2], YEARS[1:2]), 63, WalkReason.ONE_QUOTE),
        (history(CYCLE[:249]), 63, WalkReason.SHORT_HISTORY),
        (history(np.vstack([CYCLE[:400], walks(130, 0, 0.001) - 3])), 63, WalkReason.PINNED),
        (history(CYCLE), 504, WalkReason.FAR_HORIZON),
        (history(CYCLE[:, 3:], YEARS[3:]), 63, WalkReason.NOT_QUOTED),
    ],
)
def test_it_is_the_random_walk_for_a_reason(rates, horizon, reason):
    moves = expected_moves(rates, horizon)
    assert (moves.zero_pct[-1, THREE_MONTHS], moves.reasons[-1, THREE_MONTHS]) == (0, reason)


def test_a_falling_rate_is_not_forecast_through_zero():
    falling = CYCLE[800:1250] - CYCLE[1249, 0] + 0.05
    rates = history(falling)
    moves = expected_moves(rates, 63).zero_pct
    assert -0.0501 < moves[-1, 0] < 0
    assert expected_moves(history(falling + 3), 63).zero_pct[-1, 0] < -0.3


def test_a_tenor_that_comes_and_goes_is_no_move():
    rows = walks(600, 0)
    gappy = np.where((np.arange(600)[:, None] % 3 == 1) & (YEARS == 30), np.nan, rows)
    whole, broken = (mean_errors(history(r), np.zeros((600, 11)), 21)[-1] for r in (rows, gappy))
    assert broken == pytest.approx(whole, rel=0.15)


@pytest.mark.parametrize("horizon", [1, 20, 60])
@pytest.mark.parametrize("every", [1, 5])
def test_intervals_hold_about_their_share_of_a_random_walk(horizon, every):
    inside, rows = [], max(horizon // every, 1)
    for seed in range(4):
        rates = history(walks(3000, seed), every=every)
        reach = half_width(0.9) * mean_errors(rates, 0 * rates.zero_pct, rows * every)
        inside.append((abs(rates.zero_pct[rows:] - rates.zero_pct[:-rows]) < reach[:-rows])[100:])
    assert 0.87 < np.mean(inside) < 0.94


def test_faded_means_are_those_of_pandas_over_any_number_of_half_lives():
    means = history(CYCLE).faded_mean(CYCLE, np.ones(CYCLE.shape, bool), 1)
    np.testing.assert_allclose(means, pd.DataFrame(CYCLE).ewm(halflife=1).mean())


any_day = st.tuples(
    st.dictionaries(st.floats(0, 200), st.floats(-20, 1000), min_size=1, max_size=6),
    st.sampled_from([1, 1, 2, 59, 10_000]),
)


@given(st.lists(any_day, min_size=1, max_size=5), st.sampled_from([1, 63, 2520]))
def test_no_quotes_however_wild_give_a_number_that_is_not_finite(days, horizon):
    seen = [ObservedDay(dt.date.min, n, *np.array(sorted(quotes.items())).T) for quotes, n in days]
    rates = RateHistory(seen * (260 // len(seen)))
    moves = expected_moves(rates, horizon).zero_pct
    assert np.isfinite([moves, np.log(mean_errors(rates, moves, horizon))]).all()
