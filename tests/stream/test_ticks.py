"""Ticks through the owner: publication, minutes, the close, and what must not matter."""

import datetime as dt
import gzip
import math

import numpy as np
import pytest
from msgspec.structs import replace
from prometheus_client import REGISTRY
from sqlalchemy import func, select

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Load, Message
from curvestream.messages.validation import decode
from curvestream.storage import reading, tables
from curvestream.storage.reading import EVERY_DAY, LATEST
from curvestream.storage.store import Store
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.owner import Owner
from curvestream.stream.upkeep import tidy
from curvestream.views.bonds import bonds_table
from curvestream.views.other_method import curves_by
from testbed.streams import arrival, calm_days, due, events, feed, quick_markets, shifted
from testbed.ticks import OPEN, RATES_PCT, Clock, live_results, minutes, simulated_ticks, tick

TODAY, NEXT_OPEN = OPEN.date(), OPEN + dt.timedelta(days=1)
CLOSE = Message("zero", TODAY, close=True)


@pytest.fixture
def clock(store, owner):
    return Clock(store, owner)


def latest(store, market="zero"):
    with store.snapshot() as db:
        return reading.curves(db, market, LATEST)[0]


def ten_year_pct(published):
    return published.rates_pct(np.array([10.0]))[0]


def quoted(store, market="zero", date=TODAY):
    with store.snapshot() as db:
        return {q.instrument: q.value for q in reading.quotes(db, market, EVERY_DAY).get(date, [])}


def test_a_burst_is_published_at_once_and_then_when_its_time_comes(store, owner, clock):
    for number in range(10):
        owner.process([arrival(tick(number, "10Y", 4 + number / 2000))])
        clock.wait(0.05)
    assert (latest(store).revision, ten_year_pct(latest(store))) == (1, pytest.approx(4))
    assert owner.held.publish_due() == pytest.approx(0.55, abs=0.051)
    clock.wait(0.61)
    owner.store_due()
    assert (latest(store).revision, latest(store).status) == (2, "provisional")
    assert ten_year_pct(latest(store)) == pytest.approx(4.0045, abs=0.002)
    (minute,) = minutes(store)
    assert minute.time == OPEN + dt.timedelta(minutes=1)
    assert minute.curve.zero_pct.tolist() == latest(store).day.curve.zero_pct.tolist()


def test_another_process_publishes_what_a_dead_one_held_back(store, owner, clock):
    for number in range(2):
        owner.process([arrival(tick(number, "10Y", 4 + number / 500))])
    clock.wait(2)
    assert Owner(store, quick_markets(particles=32)).catch_up()
    assert latest(store).revision == 2


def test_an_alert_does_not_wait_for_a_curve_that_is_published_seldom(store, clock):
    owner = Owner(store, quick_markets(publish_every="10m"))
    owner.held.clock = clock.seconds
    ticks, _ = simulated_ticks(200, jump_at=120)
    for part in ticks[:100], ticks[100:]:
        feed(owner, part)
        clock.wait(2)
    assert [(e.revision, getattr(e, "kind", None)) for e in events(store)] == [
        (1, None),
        (1, "live_jump"),
    ]
    clock.wait(601)
    owner.store_due()
    assert latest(store).revision == 2


def two_days():
    """History, ticks with a jump, a quote and a correction among them, and ticks after a close."""
    history = calm_days(5, start="2024-02-26")
    first, _ = simulated_ticks(300, jump_at=150)
    second, _ = simulated_ticks(200, start=NEXT_OPEN, seed=2)
    fixing = Message("zero", TODAY, (Quote("3M", rate_pct=3.11),))
    close = replace(CLOSE, date=NEXT_OPEN.date())
    first[100:100] = [fixing, *first[50:60], shifted(history[-1], 0.02)]
    return [*history, *first, *second[:130], close, *second[130:]]


@pytest.mark.parametrize(("size", "seconds"), [(47, 0.4), (1000, 0)])
def test_results_depend_on_no_batching_restart_store_or_clock(store, tmp_path, size, seconds):
    messages, clock = two_days(), Clock(store)
    for start in range(0, len(messages), size):
        owner = Owner(store, quick_markets())
        feed(owner, messages[start : start + size])
        clock.wait(seconds)
    clock.wait(5)
    feed(owner, [])
    ingest_messages(f"{tmp_path}/whole.db", quick_markets(), messages, lambda *_: None)
    with Store.open(f"{tmp_path}/whole.db") as whole:
        expected = live_results(whole)
    assert live_results(store) == expected
    assert len(expected["minutes"]) == 5 + 4
    assert "live_jump" in [alert["kind"] for alert in expected["alerts"]]


def test_a_file_of_ticks_that_outlasts_a_transaction_comes_to_the_same_end(tmp_path, monkeypatch):
    found = []
    for seconds in math.inf, 0.002:
        monkeypatch.setattr("curvestream.stream.commit._QUOTES_AT_ONCE", 50)
        monkeypatch.setattr("curvestream.stream.recompute.BATCH_SECONDS", seconds)
        url = f"{tmp_path}/{seconds}.db"
        report = ingest_messages(url, quick_markets(), two_days(), lambda *_: None)
        with Store.open(url) as store:
            found.append((live_results(store), report.deferred_taken > 0))
    assert found[0][0] == found[1][0]
    assert [was_deferred for _, was_deferred in found] == [False, True]


def test_the_close_is_the_estimate_and_a_correction_needs_no_ticks(store, owner):
    history = calm_days(3, start="2024-02-28")
    ticks, level_bp = simulated_ticks(300, 2, jump_at=150)
    feed(owner, [*history, *ticks])
    assert quoted(store) == {}
    feed(owner, [CLOSE])
    expected = {tenor: rate + level_bp[-1] / 100 for tenor, rate in RATES_PCT.items()}
    assert quoted(store) == pytest.approx(expected, abs=0.003)
    assert (latest(store).status, ten_year_pct(latest(store))) == (
        "final",
        pytest.approx(quoted(store)["10Y"]),
    )
    feed(owner, [shifted(history[0], 0.01)])
    jumps = [e for e in events(store, types=["alert"]) if e.kind == "live_jump"]
    assert [(e.status, e.historical, e.time.date()) for e in jumps] == [("raised", False, TODAY)]


def test_a_correction_of_the_past_leaves_the_live_curve_standing(store, owner):
    history = calm_days(3, start="2024-02-28")
    feed(owner, [*history, tick(0, "10Y", 3.95)])
    feed(owner, [shifted(history[1], 0.01)])
    assert (latest(store).date, ten_year_pct(latest(store))) == (TODAY, pytest.approx(3.95, 1e-4))


def test_a_quote_without_a_time_outranks_ticks_before_and_after_it(store, owner, clock):
    fixing = Message("zero", TODAY, (Quote("10Y", bid_pct=4.03, ask_pct=4.01),))
    feed(owner, [tick(0, "10Y", 4.0), tick(0, "2Y", 3.5)])
    feed(owner, [fixing])
    assert ten_year_pct(latest(store)) == pytest.approx(4.02)
    feed(owner, [tick(1, "10Y", 4.0), replace(tick(2, "2Y", 3.5), close=True)])
    assert quoted(store) == pytest.approx({"2Y": 3.5, "10Y": 4.02})
    assert latest(store).status == "final"


def test_a_tick_after_the_close_time_closes_the_day_without_counting_in_it(store):
    markets = quick_markets(timezone="Europe/London", close_time=dt.time(14, 1))
    feed(Owner(store, markets), [tick(0, "10Y", 4.0), tick(60, "10Y", 4.004)])
    assert (quoted(store), latest(store).status) == ({"10Y": 4.0}, "final")
    assert len(minutes(store)) == 2


def test_the_clock_closes_a_day_only_once_its_ticks_have_stopped(store, clock):
    markets = quick_markets(timezone="Europe/London", close_time=dt.time(17))
    feed(Owner(store, markets), [tick(0, "10Y", 4.0)])
    assert due(store, markets, clock.time) == []
    assert due(store, markets, clock.time + dt.timedelta(seconds=11)) == [CLOSE]


def test_ticks_of_a_day_in_the_history_make_minutes_and_change_no_curve(store, owner):
    feed(owner, calm_days(3, start="2024-03-01"))
    before = live_results(store)
    feed(owner, [tick(0, "10Y", 4.0), tick(0, "10Y", 4.0, start=NEXT_OPEN)])
    assert live_results(store) | {"minutes": []} == before
    assert len(minutes(store)) == 2


def test_late_and_repeated_ticks_are_counted_in_the_metrics(owner):
    def counts():
        names = "used", "late", "repeated", "off_market"
        return np.array(
            [REGISTRY.get_sample_value("curvestream_ticks_total", {"outcome": n}) for n in names]
        )

    before = counts()
    feed(owner, [tick(9, "2Y", 3), tick(9, "2Y", 3), tick(1, "5Y", 3), tick(10, "2Y", 4)])
    assert (counts() - before).tolist() == [1, 1, 1, 1]


def test_a_fault_in_one_markets_filter_stops_no_other(store, owner, monkeypatch):
    def watch(market, state, *_):
        assert market.name != "par"
        return state, ()

    monkeypatch.setattr("curvestream.engine.live.ticks.watch_live", watch)
    feed(owner, [tick(s, "10Y", 4, market) for s in (0, 70) for market in ("par", "zero")])
    assert (len(minutes(store, "par")), len(minutes(store))) == (0, 2)


def test_swaps_tick(store, owner):
    rates = {"1Y": 5.0, "2Y": 4.6, "5Y": 4.1, "10Y": 3.9}
    ticks = [
        tick(second, tenor, rate, "usd-sofr", bid_pct=rate - 0.002, ask_pct=rate + 0.002)
        for second in range(3)
        for tenor, rate in rates.items()
    ]
    feed(owner, ticks)
    assert ten_year_pct(latest(store, "usd-sofr")) == pytest.approx(3.9)
    with store.snapshot() as db:
        assert list(dict(curves_by(db, "usd-sofr", "linear", TODAY, TODAY))) == [TODAY]
    feed(owner, [replace(CLOSE, market="usd-sofr")])
    assert quoted(store, "usd-sofr") == pytest.approx(rates)


def test_bonds_tick_and_those_that_do_not_move_with_them(store, owner):
    name = "us-treasury-bonds"
    bonds = [
        Quote(id=f"B{n}", coupon_pct=4.0, maturity=dt.date(2025 + n, 2, 15), clean_price=100.0)
        for n in range(20)
    ]
    feed(owner, [Message(name, dt.date(2024, 3, 1), tuple(bonds), close=True)])
    before_pct = ten_year_pct(latest(store, name))
    instrument = owner.markets[name].instrument_on(TODAY)
    cheaper = [instrument.at_tick_rate(bond, 4.08) for bond in bonds[::2]]
    ticks = [
        Message(name, quotes=(quote,), time=OPEN + dt.timedelta(seconds=second))
        for second in range(5)
        for quote in cheaper
    ]
    wrong = replace(ticks[0], quotes=(replace(cheaper[0], coupon_pct=5.0),))
    report = feed(owner, [*ticks, wrong])
    assert [refused.reason for refused in report.rejections] == ["conflict"]
    assert ten_year_pct(latest(store, name)) - before_pct == pytest.approx(0.08, abs=0.01)
    with store.snapshot() as db:
        shown = bonds_table(db, owner.markets, name, LATEST).records()
    assert [row["id"] for row in shown] == [quote.id for quote in cheaper]
    feed(owner, [replace(CLOSE, market=name)])
    assert quoted(store, name) == pytest.approx({q.id: q.value for q in cheaper}, abs=0.01)


def count(store, table):
    with store.snapshot() as db:
        return db.scalar(select(func.count()).select_from(table))


def test_ticks_expire_from_their_arrival_and_nothing_else_goes_with_them(store, clock):
    markets = quick_markets()
    markets["par"] = replace(markets["par"], keep_ticks="1h")
    ticks, _ = simulated_ticks(100)
    feed(Owner(store, markets), [*ticks, CLOSE, tick(0, "2Y", 4, "par")])
    before = live_results(store)
    with store.snapshot() as db:
        kept = db.scalar(select(tables.ticks.c.messages).where(tables.ticks.c.market == "zero"))
    times = [decode(line).time for line in gzip.decompress(kept).splitlines()]
    assert times == [*(each.time for each in ticks), None]  # the last line is the close
    for hours, rows in (0.9, 2), (1.1, 1), (167, 1), (169, 0):
        tidy(store, clock.time + dt.timedelta(hours=hours))
        assert count(store, tables.ticks) == rows
    assert live_results(store) == before


def test_overwritten_updates_of_an_open_day_expire_and_an_undo_still_works(store, owner):
    (day,) = calm_days(1)
    updates = [
        replace(day, quotes=shifted(day, step / 1000).quotes[step % 2 :][:1], close=False)
        for step in range(1, 21)
    ]
    correction = replace(day, close=False, quotes=day.quotes[3:4])
    feed(owner, [*updates, replace(day, quotes=()), correction])
    before = live_results(store)
    feed(owner, [replace(shifted(day, 0.05), load=Load("wrong"))])
    tidy(store, dt.datetime.now(dt.UTC) + dt.timedelta(days=6))
    assert count(store, tables.received) == 20 + 3
    tidy(store, dt.datetime.now(dt.UTC) + dt.timedelta(days=8))
    assert count(store, tables.received) == 2 + 3
    feed(owner, [Message("zero", day.date, undo="wrong")])
    assert live_results(store) == before
