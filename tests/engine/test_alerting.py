"""Jumps, drifts and storms."""

import datetime as dt
import math

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from curvestream.engine.alerting import watch
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm
from curvestream.models.breaks.evidence import evidence_for
from testbed.histories import history
from testbed.simulated_markets import YEARS, business_days, daily_moves_bp, rates_pct
from testbed.watching import (
    MOVES,
    NO_MISFIT,
    alarms,
    built,
    missed_shocks,
    observed,
    steps,
    trend_dates,
    zero_day,
)

DATES = business_days(3000)


def calm_moves_bp(days=400, seed=0):
    """Parallel moves of 5 bp with thin tails, in which nothing is to be found."""
    return np.tile(np.random.default_rng(seed).normal(0, 5, (days, 1)), len(YEARS))


def alarms_of(moves_bp, market=NO_MISFIT):
    return alarms(observed(rates_pct(moves_bp, noise_bp=0.5)), market, kinds=MOVES)


def kinds(moves_bp):
    return [(day, alarm.kind) for day, alarm in alarms_of(moves_bp)]


@pytest.mark.parametrize("size_bp", [60, -60, 500])
def test_a_jump_gives_one_alarm_that_day_and_says_what_moved(size_bp):
    moves = calm_moves_bp()
    moves[200] = size_bp
    [(day, alarm)] = alarms_of(moves)
    assert (day, alarm.kind, alarm.series, alarm.onset) == (200, "jump", "level", DATES[200])
    assert alarm.size_bp == pytest.approx(size_bp, abs=1)
    assert f"{abs(size_bp)} bp on {DATES[200]}" in alarm.message
    assert alarm.evidence is None


def test_a_shock_over_several_days_gives_one_alarm():
    moves = calm_moves_bp()
    moves[200:206] = 22
    [(day, alarm)] = alarms_of(moves)
    assert day <= 202
    assert alarm.onset == DATES[200]


def test_a_move_of_one_end_is_named():
    moves = calm_moves_bp()
    moves[200, YEARS <= 0.5] -= 70
    [(_, alarm)] = alarms_of(moves)
    assert alarm.series in ("short end", "curvature")


def test_a_lasting_drift_gives_one_alarm_with_its_onset_and_evidence():
    moves = calm_moves_bp()
    moves[200:] += 4
    [(day, alarm)] = alarms_of(moves)
    assert alarm.kind == "drift"
    assert 200 < day <= 230
    assert abs(DATES.index(alarm.onset) - 200) <= 8
    assert alarm.size_bp == pytest.approx(moves[DATES.index(alarm.onset) : day + 1, 0].sum(), abs=3)
    assert alarm.evidence.p_value < 0.1


def test_the_evidence_for_a_jump_survives_a_slide_just_before_it():
    moves = calm_moves_bp()
    moves[196:205] = np.array([-5, -10, -20, -40, -25, -40, -45, -50, -55])[:, None]
    recent = [state for state, _, _ in steps(observed(rates_pct(moves[:205])))][-1].recent
    assert evidence_for(Alarm("jump", DATES[200], -215, "", "level"), recent).p_value < 0.01


def test_a_lasting_storm_gives_one_alarm():
    moves = calm_moves_bp()
    moves[200:] = 15 * (-1) ** np.arange(200)[:, None]
    [(day, alarm)] = alarms_of(moves)
    assert alarm.kind == "volatility"
    assert 200 < day <= 212
    assert alarm.size_bp == pytest.approx(15, rel=0.15)
    assert alarm.evidence.p_value < 0.05


@pytest.mark.parametrize("later", [1, 3, 10])
def test_an_echo_is_silent_but_a_larger_jump_is_not(later):
    moves = calm_moves_bp()
    moves[200], moves[200 + later] = 60, -55
    assert kinds(moves) == [(200, "jump")]
    moves[200 + later] = -100
    assert kinds(moves) == [(200, "jump"), (200 + later, "jump")]


def test_a_jump_hides_no_storm_that_begins_after_it():
    moves = calm_moves_bp()
    moves[200], moves[210:] = 60, 18 * (-1) ** np.arange(190)[:, None]
    assert [kind for _, kind in kinds(moves)] == ["jump", "volatility"]


def test_a_drift_hides_neither_a_jump_nor_its_reversal():
    moves = calm_moves_bp()
    moves[200:280] += 4
    moves[240] = 70
    moves[280:] -= 4
    found = [(alarm.kind, np.sign(alarm.size_bp)) for _, alarm in alarms_of(moves)]
    assert found == [("drift", 1), ("jump", 1), ("drift", -1)]


@pytest.mark.parametrize("seed", range(3))
def test_a_large_shock_gets_through_months_of_high_volatility(seed):
    moves = calm_moves_bp(900, seed)
    moves[700:] *= 3
    moves[850] = -75  # five times the usual move of its time
    assert (850, "jump") in kinds(moves)


def test_a_larger_fall_of_the_long_end_gets_through_two_days_after_an_alarm():
    moves = calm_moves_bp()
    moves[200], moves[201] = np.interp(YEARS, [2, 30], [90, 50]), 10
    moves[202] = np.interp(YEARS, [5, 10, 20, 30], [-20, -50, -95, -113])
    first, (day, alarm) = alarms_of(moves)
    assert (first[0], day, alarm.kind) == (200, 202, "jump")
    assert alarm.message.startswith("The 30Y fell 11")


@pytest.mark.parametrize(
    ("last_days_bp", "kind"),
    [
        ([14, -15, 13, 48], "volatility"),
        ([48], "jump"),
        ([18, 46], "jump"),
        ([14, -15, 13, 90], "jump"),
    ],
)
def test_a_move_that_is_only_the_largest_of_volatile_days_is_volatility(last_days_bp, kind):
    moves = calm_moves_bp(200)
    moves[-len(last_days_bp) :] = np.array(last_days_bp)[:, None]
    assert kinds(moves) == [(199, kind)]


def test_fat_tails_and_clustering_raise_few_alarms_and_the_setting_trades_them():
    moves = daily_moves_bp(252 * 40, seed=0)
    assert len(alarms_of(moves)) <= 0.4 * 40
    eager = replace(NO_MISFIT, false_alarms_per_year=3)
    assert 1 * 10 <= len(alarms_of(moves[: 252 * 10], eager)) <= 4 * 10


def test_pinned_and_rounded_rates_are_quiet_until_they_move():
    rates = (0.1 + daily_moves_bp(1500, seed=0).cumsum(axis=0) / 2000).round(2)
    rates[1400:] += 0.15
    assert [(day, alarm.kind) for day, alarm in alarms(observed(rates))] == [(1400, "jump")]


def test_steps_at_policy_meetings_become_routine_but_a_far_larger_one_is_not():
    moves = calm_moves_bp(1300) * np.minimum(YEARS / 2, 1)
    steps_bp = np.random.default_rng(0).choice([-50, 50], 41)
    moves[::32] += steps_bp[:, None] * np.exp(-YEARS)
    moves[1200] += 150 * np.exp(-YEARS)
    assert [day for day, kind in kinds(moves) if kind == "jump"] == [32, 64, 1200]


def test_tenors_that_come_and_go_raise_nothing_and_hide_nothing():
    moves = calm_moves_bp(800)
    moves[700] = 60
    rates = rates_pct(moves) + 0.5 * (-1) ** np.arange(10)  # so that interpolation would show
    rates[np.random.default_rng(0).random(rates.shape) < 0.25] = np.nan
    rates[200:400, -2:] = rates[300:500, :3] = np.nan
    assert [day for day, _ in alarms(observed(rates))] == [700]


def test_a_jump_of_tenors_that_were_absent_that_day_is_found_on_their_return():
    moves = calm_moves_bp()
    moves[200, YEARS >= 5] += 80
    rates = rates_pct(moves)
    rates[200, YEARS >= 3] = np.nan
    assert [day for day, _ in alarms(observed(rates))] == [201]


def test_contracts_that_roll_and_expire_raise_nothing_and_hide_nothing():
    expiries = np.arange(1, 60) * 91 + DATES[0].toordinal()
    own_pct = 14 + 0.4 * (-1) ** np.arange(59)
    level_pct = calm_moves_bp(600)[:, 0].cumsum() / 100 + 0.6 * (np.arange(600) >= 500)
    days = []
    for date, level in zip(DATES, level_pct, strict=False):
        years = (expiries - date.toordinal()) / 365
        listed = (years > 0) & (years < 9)
        names = [str(dt.date.fromordinal(expiry)) for expiry in expiries[listed]]
        days.append((date, zero_day(names, years[listed], own_pct[listed] + level)))
    assert [day for day, _ in alarms(days)] == [500]


def test_a_single_quote_is_watched():
    moves = calm_moves_bp()
    moves[200] = 60
    [(day, alarm)] = alarms(observed(rates_pct(moves)[:, 7:8], YEARS[7:8]))
    assert (day, alarm.series) == (200, "level")


@pytest.mark.parametrize(("gap_days", "move_pct"), [(25, 0.6), (200, 3)])
def test_a_move_across_a_gap_is_no_jump(gap_days, move_pct):
    rates = rates_pct(calm_moves_bp(500))
    rates[200:] = rates[200:] + move_pct
    days = observed(rates[:200]) + observed(np.roll(rates, gap_days, axis=0))[200 + gap_days :]
    assert alarms(days) == []


def test_a_bond_markets_new_method_is_no_jump():
    bonds = replace(BUILTIN["de-bund"], filters=())
    rates = rates_pct(calm_moves_bp())
    rates[200:, :2] += 0.8
    days = observed(rates)
    *_, (state, _, _) = steps(days[:200], bonds)
    assert len(alarms(days[200:], bonds, state)) == 1
    assert alarms(days[200:], replace(bonds, curve="another"), state) == []


def packed(state):
    return msgspec.msgpack.encode(state, enc_hook=lambda array: array.tobytes())


def test_the_state_is_bounded_and_never_changed_in_place():
    years = np.geomspace(0.1, 30, 40)
    moves = np.tile(calm_moves_bp(300)[:, :1], 40)
    moves[200:] = 3 * moves[200:] + 8
    run = steps(observed(4 + moves.cumsum(axis=0) / 100, years), Market(name="dense"))
    kept = [(state, packed(state)) for state, _, _ in run]
    assert all(packed(state) == stored for state, stored in kept)
    assert max(len(stored) for _, stored in kept) < 72_000


@settings(max_examples=25)
@given(
    st.integers(0, 10_000),
    st.sampled_from([0, 1e-9, 0.05, 30, 1000]),
    st.sampled_from([0, 0.1, 0.9]),
    st.sampled_from([0.01, 12]),
)
def test_any_quotes_give_finite_results_and_one_alarm_a_kind(seed, spread_pct, absent, rate):
    random = np.random.default_rng(seed)
    years = np.append(0, np.sort(random.uniform(0.001, 100, random.integers(1, 40))))
    market, state, date = Market(name="any", false_alarms_per_year=rate), None, DATES[0]
    for position in range(90):
        quoted = random.random(len(years)) >= absent
        quoted[random.integers(len(years))] = True
        rates = (position > 45) * spread_pct * random.standard_t(2, quoted.sum()).clip(-1, 1)
        elapsed = int(random.choice([1, 4, 300], p=[0.9, 0.09, 0.01]))
        date += dt.timedelta(elapsed)
        day = zero_day(map(str, quoted.nonzero()[0]), years[quoted], rates)
        state, statistics, raised = watch(market, state, date, elapsed, day)
        assert [statistic.kind for statistic in statistics] == [*MOVES, "trend", "misfit"]
        assert len({alarm.kind for alarm in raised}) == len(raised)
        numbers = [x for s in statistics for x in (s.value, s.threshold)]
        numbers += [a.size_bp for a in raised] + [a.evidence.p_value for a in raised if a.evidence]
        assert all(map(math.isfinite, numbers))
        assert all(alarm.onset <= date for alarm in raised)


@pytest.mark.parametrize("name", ["us-treasury", "euro-aaa", "br-di1"])
def test_real_histories_raise_few_alarms_and_catch_their_shocks_and_cycles(data, name):
    days = built(BUILTIN[name], history(data, name))
    raised = [(days[day][0], alarm) for day, alarm in alarms(days, BUILTIN[name])]
    assert len(raised) < 2.5 * len(days) / 250
    assert missed_shocks(name, raised) == []
    assert None not in trend_dates(name, raised).values()
    if name == "us-treasury":
        # The Treasury's table has the 7Y at 2.64 and then 2.11, and the 10Y 51 bp lower.
        [message] = [alarm.message for date, alarm in raised if str(date) == "2009-03-18"]
        assert message.startswith("The 7Y fell 53 bp on 2009-03-18, from 2.64% to 2.11%: its")
        inverted = {date.year for date, a in raised if a.kind == "inversion" and a.size_bp < 0}
        assert {2000, 2006, 2022} <= inverted <= {1990, 1998, 2000, 2006, 2007, 2022}
