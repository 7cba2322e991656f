"""Ticks that come out of order, from wrong clocks, on holidays, or around corrections."""

import datetime as dt
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from curvestream.engine.live import ticks as tick_runs
from curvestream.errors import InputError
from curvestream.instruments.quote import Quote
from curvestream.markets.rules import Rule
from curvestream.messages.incoming import Load, Message
from curvestream.messages.validation import decode
from curvestream.storage import reading
from curvestream.storage.reading import EVERY_DAY
from curvestream.storage.rejects import load_rejects
from curvestream.storage.store import Store
from curvestream.stream.channels import StoreChannel
from curvestream.stream.corrections import undo, withdraw
from curvestream.stream.market_edits import set_market
from curvestream.stream.owner import Owner
from curvestream.stream.upkeep import tidy
from testbed.streams import arrival, calm_days, events, feed, quick_markets, results, shifted
from testbed.ticks import OPEN, RATES_PCT, live_results, minutes, simulated_ticks, tick

DAY, MONDAY = dt.timedelta(days=1), OPEN.date()
MARKETS = quick_markets(filters=("ekf",), publish_every="0s")
CLOSES = calm_days(4, start="2024-02-26")  # up to Thursday

on_sqlite = pytest.mark.parametrize("db_url", ["sqlite"], indirect=True)


@pytest.fixture
def owner(store):
    return Owner(store, MARKETS)


def trading(first, last, move_bp=0, day=0, source="a", tenors=RATES_PCT, every=1, **fields):
    """Every tenor at one level, from one second after the open to another."""
    rates = [(tenor, RATES_PCT[tenor] + move_bp / 100) for tenor in tenors]
    return [
        replace(tick(second, *rate, source=source, start=OPEN + day * DAY), **fields)
        for second in range(first, last, every)
        for rate in rates
    ]


def curves(store, market="zero"):
    """Each day's status, and the move of its 10Y from `RATES_PCT` in basis points."""
    with store.snapshot() as db:
        found = reading.curves(db, market, EVERY_DAY)
    moves_pct = [curve.rates_pct(np.array([10.0]))[0] - RATES_PCT["10Y"] for curve in found]
    return {c.date: (c.status, round(100 * m)) for c, m in zip(found, moves_pct, strict=True)}


def closing_rates(store):
    with store.snapshot() as db:
        return {q.tenor: q.rate_pct for q in reading.quotes(db, "zero", EVERY_DAY)[MONDAY]}


def clean(messages, markets=MARKETS):
    with tempfile.TemporaryDirectory() as folder, Store.open(f"{folder}/clean.db") as store:
        feed(Owner(store, markets), messages)
        return live_results(store)


@on_sqlite
def test_one_tick_from_a_fast_clock_makes_no_other_source_late(store, owner):
    lines = (Path(__file__).parent / "inputs/fast-clock.jsonl").read_bytes().splitlines()
    assert feed(owner, lines).ticks["late"] == 0
    with store.snapshot() as db:
        (curve,) = reading.curves(db, "us-treasury", EVERY_DAY)
    assert curve.rates_pct(np.array([10.0]))[0] == pytest.approx(4.3, abs=0.006)
    assert curve.day.quoted_at == decode(lines[-1]).time
    assert [m.time.minute for m in minutes(store, "us-treasury")] == list(range(1, 12))


@on_sqlite
@pytest.mark.parametrize("source", ["a", "b"], ids=["its own clock", "another's"])
def test_a_move_after_a_tick_that_is_280_s_ahead_is_followed(store, owner, source):
    fast = trading(340, 341, source=source, tenors=["10Y"])
    feed(owner, [*CLOSES, *trading(0, 60), *fast, *trading(60, 100, 20)])
    assert curves(store)[MONDAY] == ("provisional", 20)
    assert [m.time for m in minutes(store)] == [OPEN + dt.timedelta(minutes=n) for n in (1, 2)]


@on_sqlite
def test_a_clock_that_is_fast_all_day_shifts_no_minute_and_closes_nothing_early(store):
    markets = quick_markets(filters=(), timezone="Europe/London", close_time=dt.time(14, 10))
    messages = []
    for second in range(0, 600, 5):
        move_bp = second // 60
        messages += trading(second, second + 1, move_bp)
        messages += trading(second + 281, second + 282, move_bp, source="b", tenors=["10Y"])
    feed(Owner(store, markets), [*CLOSES, *messages, *trading(600, 601, 30)])
    assert curves(store)[MONDAY] == ("final", 9)
    ten_year_pct = [m.curve.zero(np.array([10.0]))[0] for m in minutes(store)[:10]]
    assert 100 * (np.array(ten_year_pct) - RATES_PCT["10Y"]) == pytest.approx(range(10), abs=0.3)


@on_sqlite
def test_a_mornings_file_after_the_afternoons_does_not_take_the_curve_back(store, owner):
    others = [tenor for tenor in RATES_PCT if tenor != "30Y"]
    feed(owner, [*CLOSES, *trading(7200, 7800, 15, tenors=others, every=10)])
    feed(owner, [*trading(0, 300, 0, source="b", every=10), Message("zero", MONDAY, close=True)])
    assert curves(store)[MONDAY] == ("final", 15)
    assert closing_rates(store).keys() == set(others)  # the morning's 30Y is out of date


@on_sqlite
def test_an_old_tick_counts_for_an_instrument_of_its_own_if_the_market_has_not_moved(store, owner):
    others = [tenor for tenor in RATES_PCT if tenor != "30Y"]
    feed(owner, [*CLOSES, *trading(0, 1800, tenors=others, every=10)])
    delayed = trading(600, 900, 2, source="b", tenors=["30Y"], every=10)
    feed(owner, [*delayed, Message("zero", MONDAY, close=True)])
    assert closing_rates(store)["30Y"] == pytest.approx(RATES_PCT["30Y"] + 0.02, abs=0.003)


@on_sqlite
def test_the_band_holds_a_source_that_is_two_minutes_ahead_of_a_busier_one(store, owner):
    messages = []
    for second in range(0, 400, 2):
        if second % 10 == 0:
            messages += trading(second, second + 1, 10 * (second >= 340))
        messages += trading(second - 120, second - 119, source="delayed")
    feed(owner, [*CLOSES, *messages])
    with store.snapshot() as db:
        (newest,) = reading.curves(db, "zero", reading.LATEST)
    ten = np.array([10.0])
    error_bp = 100 * abs(newest.rates_pct(ten)[0] - RATES_PCT["10Y"] - 0.1)
    assert error_bp < 1.96 * newest.day.curve.stderr(ten)[0] < 20


@on_sqlite
@pytest.mark.parametrize("count", [1, 7, 70])
def test_ticks_in_a_unit_that_closes_have_long_been_set_aside_for_are_never_ok(store, owner, count):
    days = calm_days(65, start="2023-12-04")
    wrong = [
        replace(day, quotes=tuple(replace(q, rate_pct=q.rate_pct / 100) for q in day.quotes))
        for day in days[40:]
    ]
    ticks = [tick(s, t, rate / 100) for s in range(10) for t, rate in RATES_PCT.items()]
    feed(owner, [*days[:40], *wrong, *ticks[:count]])
    with store.snapshot() as db:
        (newest,) = reading.curves(db, "zero", reading.LATEST)
    assert newest.day.quality == "carried" and newest.rates_pct(np.array([10.0]))[0] > 2


def test_after_a_mistaken_close_is_withdrawn_the_afternoons_ticks_make_the_day(store, owner):
    close = Message("zero", MONDAY, close=True)
    feed(owner, [*CLOSES, *trading(0, 20)])
    with pytest.raises(InputError, match="become quotes at its close, so undo their load"):
        withdraw(StoreChannel(store, MARKETS), "zero", MONDAY, MONDAY)
    feed(owner, [close])
    withdraw(StoreChannel(store, MARKETS), "zero", MONDAY, MONDAY)
    assert MONDAY not in curves(store)
    feed(owner, trading(7200, 7220, 6))
    assert curves(store)[MONDAY] == ("provisional", 6)
    feed(owner, [close])
    assert curves(store)[MONDAY] == ("final", 6)


@on_sqlite
@pytest.mark.parametrize("mistake", [{"close": True}, {"quotes": CLOSES[0].quotes}])
def test_undoing_what_closed_a_ticking_day_lets_its_ticks_go_on(store, owner, mistake):
    date = MONDAY + DAY * ("quotes" in mistake)
    morning, afternoon = [*CLOSES, *trading(0, 60)], trading(7200, 7220, 1, tenors=["2Y"])
    feed(owner, [*morning, Message("zero", date, load=Load("oops"), **mistake)])
    undo(StoreChannel(store, MARKETS))
    assert curves(store)[MONDAY] == ("provisional", 0)
    feed(owner, afternoon)
    assert live_results(store) == clean(morning + afternoon)


@pytest.mark.parametrize("size", [1000, 33])
def test_fridays_ticks_after_mondays_make_friday(store, owner, size):
    friday, monday = trading(0, 130, 3, day=-3, every=10), trading(0, 20, 5)
    messages = [*CLOSES, *monday, *friday]
    for start in range(0, len(messages), size):
        feed(owner, messages[start : start + size])
    assert list(curves(store).values())[-2:] == [("final", 3), ("provisional", 5)]
    in_order = clean([*CLOSES, *friday, *monday])
    for table in "quotes", "states":
        assert live_results(store)[table] == in_order[table]


@on_sqlite
def test_a_file_of_ticks_behind_later_closes_makes_each_day_that_they_lack(store, owner):
    ticks = [m for day in range(3) for m in trading(0, 20, day, day=day)]
    later = calm_days(200, start="2024-03-07")
    feed(owner, [*CLOSES, *later])
    feed(owner, ticks)
    assert live_results(store) == clean([*CLOSES, *ticks, *later])


@on_sqlite
def test_a_saturdays_ticks_make_a_live_curve_and_minutes_but_no_closed_day(store, owner):
    saturday = MONDAY - 2 * DAY
    feed(owner, [*CLOSES, *trading(0, 5, 4, day=-2)])
    assert curves(store)[saturday] == ("provisional", 4)
    feed(owner, trading(0, 5, 5))
    assert saturday not in curves(store) and curves(store)[MONDAY] == ("provisional", 5)
    assert [minute.date for minute in minutes(store)] == [saturday, MONDAY]
    assert {row["date"] for row in results(store)["states"]} == {day.date for day in CLOSES}


@on_sqlite
@pytest.mark.parametrize("offset_hours", [9, 14, -12])
def test_the_zone_in_which_a_tick_is_written_closes_no_day(store, owner, offset_hours):
    zone = dt.timezone(dt.timedelta(hours=offset_hours))
    ticks = trading(-3 * 3600, -3 * 3600 + 5) if offset_hours < 0 else trading(7200, 7205)
    written = [*ticks[:20], replace(ticks[20], time=ticks[20].time.astimezone(zone)), *ticks[21:]]
    assert written[20].time.date() != MONDAY
    feed(owner, [*CLOSES, *written])
    assert live_results(store) == clean([*CLOSES, *ticks])


@on_sqlite
@pytest.mark.parametrize("messages", [1, 300])
def test_many_bonds_that_tick_at_once_cost_a_rule_one_curve(store, monkeypatch, messages):
    name, built = "us-treasury-bonds", []
    bonds = [
        Quote(id=f"B{n}", coupon_pct=4, maturity=MONDAY + (200 + 30 * n) * DAY, clean_price=100.0)
        for n in range(300)
    ]
    owner = Owner(store, quick_markets(filters=(), rules=(Rule("big", "10Y", move_bp=50),)))
    feed(owner, [Message(name, CLOSES[-1].date, tuple(bonds), close=True)])
    live_curve = tick_runs.live_curve
    monkeypatch.setattr(tick_runs, "live_curve", lambda *a: built.append(1) or live_curve(*a))
    cheaper = [replace(bond, clean_price=99.99) for bond in bonds]
    feed(
        owner,
        [Message(name, quotes=tuple(cheaper[n::messages]), time=OPEN) for n in range(messages)],
    )
    assert len(built) == 1


@pytest.mark.parametrize("closed", [False, True])
def test_undoing_a_load_of_ticks_keeps_the_other_sources(store, owner, closed):
    good, _ = simulated_ticks(400, jump_at=200)
    fixing = Message("zero", MONDAY, (Quote("3M", rate_pct=3.1),))
    after = [Message("zero", MONDAY, close=True), *trading(500, 505, 13)] if closed else []
    wrong = trading(100, 140, 30, source="b", load=Load("wrong"))
    feed(owner, [*CLOSES, *good[:100], *wrong, *good[100:150], fixing, *good[150:], *after])
    undo(StoreChannel(store, MARKETS))
    assert live_results(store) == clean([*CLOSES, *good[:150], fixing, *good[150:], *after])
    assert "live_jump" in [alert["kind"] for alert in results(store)["alerts"]]


@on_sqlite
def test_an_alert_that_an_undo_leaves_standing_is_not_sent_again(store, owner):
    good, _ = simulated_ticks(400, jump_at=200)
    feed(owner, [*CLOSES, *good, *trading(400, 401, 12, source="b", load=Load("wrong"))])
    undo(StoreChannel(store, MARKETS))
    assert [(e.kind, e.status) for e in events(store, types=["alert"])] == [("live_jump", "raised")]


@on_sqlite
def test_ticks_during_a_long_recomputation_are_shown_at_once_and_count_after_it(store, owner):
    days = calm_days(300, start="2023-01-09")
    feed(owner, [shifted(days[0], 0.02), *days[1:], *trading(0, 10)])
    owner.process([arrival(message) for message in [days[0], *trading(10, 70, 0.4)]])
    newest = events(store, types=["curve"])[-1]
    assert (newest.recomputing, newest.quoted_at) == (True, OPEN + dt.timedelta(seconds=69))
    feed(Owner(store, MARKETS), [])
    assert not events(store, types=["curve"])[-1].recomputing
    assert "withdrawn" not in [event.status for event in events(store)]
    assert live_results(store) == clean([*days, *trading(0, 10), *trading(10, 70, 0.4)])


def test_rejected_ticks_expire_with_the_others_and_other_rejects_stay(store, owner):
    bad = [
        tick(0, "soon", 4.0),
        tick(0, "2Y", 4.0, "nowhere"),
        replace(CLOSES[0], market="nowhere"),
    ]
    feed(owner, bad)
    for days, left in (6, 3), (8, 1):
        tidy(store, dt.datetime.now(dt.UTC) + days * DAY)
        with store.snapshot() as db:
            assert len(load_rejects(db)) == left


def _happening(kind, day, second, move_bp):
    date = MONDAY + day * DAY
    load = Load(f"load{move_bp % 2}")
    return {
        "ticks": trading(second, second + 80, move_bp, day, every=20),
        "other source": trading(second, second + 40, move_bp, day, "b", ["2Y", "10Y"], 20),
        "load": trading(second, second + 40, move_bp, day, "c", every=20, load=load),
        "undo": [Message("zero", MONDAY + n * DAY, undo=load.id) for n in range(-4, 3)],
        "zeros": [
            tick(second + s, t, 0.0, start=OPEN + day * DAY) for s in (0, 1) for t in RATES_PCT
        ],
        "quote": [Message("zero", date, (Quote("5Y", rate_pct=RATES_PCT["5Y"] + move_bp / 100),))],
        "close": [Message("zero", date, close=True)],
        "correction": [shifted(CLOSES[-1], move_bp / 100)],
        "withdrawal": [Message("zero", date, replace=True, reopen=True)],
    }[kind]


KINDS = ["ticks"] * 3 + ["other source", "load", "load", "undo", "zeros", "quote", "close"]
HAPPENINGS = st.tuples(
    st.sampled_from([*KINDS, "correction", "withdrawal"]),
    st.sampled_from([-3, -2, 0, 0, 1]),
    st.sampled_from([0, 90, 400, 3000]),
    st.integers(0, 7),
)


@settings(max_examples=40)
@given(st.lists(HAPPENINGS, min_size=3, max_size=9), st.integers(3, 40), st.booleans())
def test_no_batching_or_restart_changes_what_any_messages_come_to(happenings, size, restarts):
    markets = quick_markets(filters=(), publish_every="0s", rules=(Rule("r", "10Y", move_bp=5),))
    messages = [*CLOSES, *(message for each in happenings for message in _happening(*each))]
    with tempfile.TemporaryDirectory() as folder, Store.open(f"{folder}/parts.db") as store:
        owner = Owner(store, markets)
        for start in range(0, len(messages), size):
            owner = Owner(store, markets) if restarts else owner
            feed(owner, messages[start : start + size])
        assert live_results(store) == clean(messages, markets)


@on_sqlite
@pytest.mark.parametrize("delay", [400, 900, 3600])
def test_a_busier_source_that_is_long_delayed_does_not_hold_the_curve_back(store, owner, delay):
    messages = []
    for second in range(0, 200, 2):
        if second % 10 == 0:
            messages += trading(second, second + 1, 10 * (second >= 120))
        messages += trading(second - delay, second - delay + 1, source="delayed")
    feed(owner, [*CLOSES, *messages])
    assert curves(store)[MONDAY] == ("provisional", 10)
    assert events(store, types=["curve"])[-1].quoted_at == OPEN + dt.timedelta(seconds=190)


@on_sqlite
def test_a_second_file_that_ends_minutes_earlier_does_not_take_the_close_back(store, owner):
    feed(owner, [*CLOSES, *trading(0, 900, every=10), *trading(900, 1020, 10, every=10)])
    feed(owner, [*trading(2, 880, source="b", every=10), Message("zero", MONDAY, close=True)])
    assert curves(store)[MONDAY] == ("final", 10)


@on_sqlite
@pytest.mark.parametrize("next_day", [[], trading(0, 2, day=1)], ids=["newest", "older"])
def test_undoing_ticks_leaves_a_later_withdrawal_standing(store, owner, next_day):
    def tenors():
        with store.snapshot() as db:
            return {quote.tenor for quote in reading.quotes(db, "zero", EVERY_DAY)[MONDAY]}

    channel, wrong = StoreChannel(store, MARKETS), trading(20, 25, source="b", load=Load("wrong"))
    feed(owner, [*CLOSES, *trading(0, 20), *wrong, Message("zero", MONDAY, close=True), *next_day])
    withdraw(channel, "zero", MONDAY, MONDAY, ["10Y"])
    undo(channel, "wrong")
    assert tenors() == RATES_PCT.keys() - {"10Y"} and curves(store)[MONDAY][0] == "final"
    undo(channel)
    assert tenors() == RATES_PCT.keys() and curves(store)[MONDAY] == ("final", 0)


@on_sqlite
def test_a_repeat_within_one_message_counts_once(owner):
    (once,) = trading(0, 1, tenors=["10Y"])
    outcomes = feed(owner, [*CLOSES, replace(once, quotes=3 * once.quotes)]).ticks
    assert (outcomes["used"], outcomes["repeated"]) == (1, 2)


def test_a_tenor_that_stopped_ticking_keeps_its_wide_band_at_the_close(store, owner):
    def band_bp():
        with store.snapshot() as db:
            (newest,) = reading.curves(db, "zero", reading.LATEST)
        return newest.day.curve.stderr(np.array([2.0, 30.0]))

    later = trading(300, 20_000, tenors=["3M", "1Y", "2Y"], every=60)
    feed(owner, [*CLOSES, *trading(0, 300, every=10), *later])
    live_bp = band_bp()
    feed(owner, [Message("zero", MONDAY, close=True)])
    assert live_bp[1] > 2 and band_bp() == pytest.approx(live_bp, abs=0.1)


@on_sqlite
def test_a_days_first_tick_in_another_zone_does_not_move_its_end(store, owner):
    def in_new_york(messages):
        zone = dt.timezone(dt.timedelta(hours=-5))
        return [replace(m, time=m.time.astimezone(zone)) for m in messages]

    stray = trading(0, 1, day=1, source="b", tenors=["10Y"])
    evening = in_new_york(trading(12 * 3600, 12 * 3600 + 20, 10, day=1))  # after midnight in UTC
    feed(owner, [*CLOSES, *in_new_york(trading(0, 20)), *stray, *evening])
    assert curves(store)[MONDAY + DAY] == ("provisional", 10)


@on_sqlite
def test_a_day_that_a_mistyped_close_time_closed_takes_the_mended_one_once_withdrawn(store):
    owner = Owner(store, markets := quick_markets(filters=(), timezone="UTC", publish_every="0s"))
    feed(owner, [*CLOSES, *trading(0, 20)])
    set_market(store, markets, "zero", {"close_time": "05:00:00"})
    feed(owner, trading(20, 22))
    set_market(store, markets, "zero", {"close_time": "17:00:00"})
    withdraw(StoreChannel(store, markets), "zero", MONDAY, MONDAY)
    feed(owner, trading(100, 120, 6))
    assert curves(store)[MONDAY] == ("provisional", 6)


@pytest.mark.parametrize("days", [1, 8])
def test_an_undo_says_when_the_ticks_that_it_needs_have_expired(store, owner, days):
    feed(owner, [*CLOSES, *trading(0, 20), *trading(20, 21, source="b", load=Load("wrong"))])
    tidy(store, store.now() + days * DAY)
    assert undo(StoreChannel(store, MARKETS)).lost_days == (days > 7)
