"""After an undo, a store equals one that never saw the load."""

import datetime as dt

import pytest
from msgspec.structs import replace
from sqlalchemy import func, select

from curvestream.errors import NothingThere
from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from curvestream.messages.loads import in_load, start_load
from curvestream.storage import tables
from curvestream.storage.markets import market_row
from curvestream.stream import channels
from curvestream.stream.arrivals import check_arrival
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.corrections import undo, withdraw
from curvestream.stream.owner import Owner
from curvestream.views.loads import loads_table
from testbed.streams import (
    arrival,
    calm_days,
    events,
    everything,
    feed,
    quick_markets,
    results,
    shifted,
)
from testbed.ticks import live_results, simulated_ticks

MARKETS = quick_markets(filters=("ekf",))
DAYS = calm_days(12)

on_sqlite = pytest.mark.parametrize("db_url", ["sqlite"], indirect=True)


@pytest.fixture
def owner(store):
    return Owner(store, MARKETS)


@pytest.fixture
def channel(store):
    return channels.StoreChannel(store, MARKETS)


@pytest.fixture
def load(owner):
    def send(messages, replacing=False, routine=False):
        started = start_load("a test", routine)
        assert not feed(owner, in_load(started, messages, replacing)).rejections
        return started.id

    return send


def dates_of(store, market="zero"):
    with store.snapshot() as db:
        row = market_row(db, market)
    return row.first_date, row.last_date, row.closed_through


def listed(store):
    with store.snapshot() as db:
        return {row["load"]: row["status"] for row in loads_table(db, MARKETS).records()}


def test_a_load_that_replaced_quotes_and_closed_later_days_leaves_no_trace(
    store, owner, channel, load, clean_run, monkeypatch
):
    monkeypatch.setattr(channels, "_MOST_DAYS", 3)
    good = [*DAYS[:7], replace(DAYS[7], close=False)]
    feed(owner, good)
    load([replace(day, quotes=shifted(day, 1.5).quotes[1:]) for day in DAYS[4:]], replacing=True)
    assert len(results(store)["quotes"]) == 4 * 7 + 8 * 6

    done = undo(channel)

    assert (done.days, done.quotes, done.left) == (8, 4 * 7 + 4 * 6, 0)
    assert results(store) == clean_run(good, markets=MARKETS)
    assert dates_of(store) == (DAYS[0].date, DAYS[7].date, DAYS[7].date - dt.timedelta(1))
    with store.snapshot() as db:
        assert db.scalar(select(func.count()).select_from(tables.received)) == 16
    feed(owner, DAYS[7:])
    assert results(store) == clean_run(DAYS, markets=MARKETS)


@on_sqlite
def test_quotes_that_others_sent_since_are_left_and_named(store, owner, channel, load, clean_run):
    first = load(DAYS[:3])
    changed = replace(DAYS[0], quotes=shifted(DAYS[0], 0.01).quotes[:5])
    feed(owner, [changed])
    second = load(DAYS[2:4])

    done = undo(channel, first)

    assert results(store) == clean_run([changed, *DAYS[2:4]], markets=MARKETS)
    assert done.left == 12
    assert {(left.date, left.why, left.by) for left in done.left_quotes} == {
        (DAYS[0].date, "changed", None),
        (DAYS[2].date, "repeated", second),
    }


@on_sqlite
def test_an_undo_or_its_load_may_be_delivered_again(store, owner, channel):
    started = start_load("a test")
    messages = in_load(started, DAYS[:3])
    feed(owner, messages)
    undo(channel)
    before = everything(store)

    feed(owner, [Message("zero", day.date, undo=started.id) for day in DAYS[:3]])
    assert undo(channel, started.id).days == 0
    assert everything(store) == before

    again = feed(owner, [*messages, Message("zero", DAYS[0].date, undo="other")])
    assert [refused.reason for refused in again.rejections] == ["conflict"] * 4
    assert not any(results(store).values())
    with pytest.raises(NothingThere, match="every load is undone already"):
        undo(channel)


@pytest.mark.parametrize("days_done", [1, 3])
@on_sqlite
def test_an_interrupted_undo_that_is_run_again_spares_the_load_before(
    store, owner, channel, load, days_done
):
    first = load(DAYS[:3])
    before = results(store)
    second = load(DAYS[3:6])
    sent = [arrival(Message("zero", day.date, undo=second)) for day in DAYS[3 : 3 + days_done]]
    owner.store_quotes([check_arrival(each, owner.known, False) for each in sent])
    assert listed(store)[second] == ("undone" if days_done == 3 else "partly undone")

    assert undo(channel).load == second
    assert (results(store), listed(store)) == (before, {first: "loaded", second: "undone"})
    assert undo(channel).load == first


@on_sqlite
def test_years_of_results_are_withdrawn_in_slices_and_as_history(store, owner, load):
    days = calm_days(800)[::40]
    started = load(days)
    seen = events(store)[-1].event_id
    owner.process([arrival(Message("zero", day.date, undo=started)) for day in days])
    withdrawn = []
    while owner.catch_up():
        withdrawn.append(len(events(store, seen, ["curve"])))

    assert withdrawn[0] <= 3
    assert withdrawn[-1] == len(days)
    assert all(event.historical for event in events(store, seen, ["curve"])[:-1])
    assert not any(results(store).values())
    assert dates_of(store) == (None, None, None)


def test_the_terms_that_a_load_gave_a_bond_go_with_it(owner, channel, load):
    def day(index, coupon_pct, confirmed=False):
        bond = Quote(
            id="B",
            coupon_pct=coupon_pct,
            maturity=dt.date(2030, 7, 4),
            clean_price=99.0,
            confirmed=confirmed,
        )
        return Message("de-bund", DAYS[index].date, (bond,))

    load([day(0, 30.0)])
    undo(channel)
    load([day(0, 3.0)])
    load([day(1, 4.0, confirmed=True)])
    undo(channel)

    (refused,) = feed(owner, [day(2, 3.0), day(3, 4.0)]).rejections
    assert str(DAYS[3].date) in refused.detail


@pytest.mark.parametrize("closed_meanwhile", [False, True])
@on_sqlite
def test_withdrawing_a_mistyped_date_opens_the_day_that_only_it_had_closed(
    store, owner, channel, clean_run, closed_meanwhile
):
    good = [*DAYS[:3], replace(DAYS[3], close=False)]
    mistyped = replace(DAYS[4], date=dt.date(2024, 1, 5))
    later = [Message("zero", DAYS[3].date, close=True)] * closed_meanwhile
    for messages in good, [mistyped], later:
        feed(owner, messages)
    before = results(store)

    withdraw(channel, "zero", mistyped.date, mistyped.date)
    assert results(store) == clean_run(good + later, markets=MARKETS)
    assert results(store)["curves"][-1]["status"] == ("final" if later else "provisional")

    undo(channel)
    assert results(store) == before


@on_sqlite
def test_a_mistyped_close_with_no_quotes_is_withdrawn_too(store, owner, channel, clean_run):
    good = [DAYS[0], replace(DAYS[1], close=False)]
    feed(owner, [*good, Message("zero", DAYS[9].date, close=True)])

    withdraw(channel, "zero", DAYS[9].date, DAYS[9].date)

    assert results(store) == clean_run(good, markets=MARKETS)
    with pytest.raises(NothingThere):
        withdraw(channel, "zero", DAYS[9].date, DAYS[9].date)


@on_sqlite
def test_a_routine_load_that_changes_nothing_writes_nothing(store, load):
    load(DAYS[:2], routine=True)
    before = everything(store)
    load(DAYS[:2], routine=True)
    assert everything(store) == before
    assert len(listed(store)) == 1


def test_a_load_of_ticks_takes_its_closes_minutes_and_alerts_with_it(store, db_url, channel):
    closes = calm_days(5, start="2024-02-26")
    monday, _ = simulated_ticks(1500, per_second=0.2, jump_at=1300, jump_bp=25)
    tuesday = [replace(tick, time=tick.time + dt.timedelta(days=1)) for tick in monday[:30]]

    def ingest(messages):
        ingest_messages(db_url, MARKETS, in_load(start_load("a test"), messages), lambda *_: None)

    ingest(closes)
    before = live_results(store), dates_of(store)
    ingest(monday + tuesday)
    loaded = live_results(store)
    assert "live_jump" in [alert["kind"] for alert in loaded["alerts"]]

    undo(channel)
    assert (live_results(store), dates_of(store)) == before

    ingest(monday + tuesday)
    assert live_results(store) == loaded

    ingest([Message("zero", dt.date(2024, 3, 5), close=True)])
    undo(channel, list(listed(store))[-2])
    undo(channel)
    assert (live_results(store), dates_of(store)) == before
    ingest(monday + tuesday)
    assert live_results(store) == loaded
