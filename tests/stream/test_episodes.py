"""Alerts that later days end or retract, through the store."""

import asyncio
import random

import pytest
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.storage import reading
from curvestream.storage.reading import EVERY_DAY
from curvestream.storage.store import Store
from curvestream.storage.webhooks import load_deliveries
from curvestream.stream.metrics import _MarketGauges
from curvestream.stream.owner import Owner
from curvestream.stream.webhooks.attempts import queued_alert
from curvestream.stream.webhooks.chat_text import alert_text
from curvestream.stream.webhooks.dispatch import dispatch
from curvestream.stream.webhooks.subscriptions import NewSubscription, subscribe
from testbed.streams import calm_days, events, feed, quick_markets, results, shifted

MARKETS = quick_markets(filters=("ekf",))
DAYS = calm_days(50)


def frozen(days, start, stop):
    repeats = [replace(day, quotes=days[start - 1].quotes) for day in days[start:stop]]
    return days[:start] + repeats + days[stop:]


def lifted(days, start, stop, by_pct, tenor="5Y"):
    return [shifted(day, by_pct * (start <= n < stop), tenor) for n, day in enumerate(days)]


def told(store):
    return [(a.kind, a.status, a.date, a.ended) for a in events(store, types=["alert"])]


@pytest.fixture
def owner(store):
    return Owner(store, MARKETS)


@pytest.fixture
def sqlite(tmp_path):
    with Store.open(f"sqlite:///{tmp_path}/episodes.db") as store:
        yield store


def test_a_long_freeze_is_told_once_and_so_is_its_end(store, owner):
    new = NewSubscription("http://127.0.0.1/unused", format="text")  # nothing is sent here
    chat = asyncio.run(subscribe(store, MARKETS, new, allow_private=True)).id
    days = frozen(DAYS, 20, 35)
    feed(owner, days[:20])
    for day in days[20:37]:
        feed(owner, [day])
        if day is days[30]:
            gauges = {g.name: g.samples for g in _MarketGauges(store).collect()}
    assert gauges["curvestream_market_carried"][0].value == 1
    assert gauges["curvestream_quotes_set_aside"][0].value == 7

    raised, ended = events(store, types=["alert"])
    assert (raised.date, raised.onset, raised.ended) == (DAYS[22].date, DAYS[20].date, None)
    assert (ended.id, ended.cause, ended.ended) == (raised.id, "stale", DAYS[35].date)
    while dispatch(store):
        pass
    with store.snapshot() as db:
        last, first = (alert_text(queued_alert(sent)) for sent in load_deliveries(db, chat))
        curves = reading.curves(db, "zero", EVERY_DAY)
        filtered = {state.date for state in reading.states(db, "zero", EVERY_DAY)}
    assert f"bad feed alert: 7 of 7 quotes on {raised.date} were set aside" in first
    assert f"ENDED bad feed alert, good again on {ended.ended}" in last
    assert [c.day.quality for c in curves] == 22 * ["ok"] + 13 * ["carried"] + 2 * ["ok"]
    assert filtered == {curve.date for curve in curves if not curve.day.carried}


def test_an_outlier_that_proves_true_is_retracted_and_its_curves_stay(sqlite):
    owner, days = Owner(sqlite, MARKETS), lifted(DAYS, 20, 50, 0.8)
    feed(owner, days[:21]), feed(owner, days[21:30])
    assert told(sqlite) == [
        ("bad_quote", "raised", DAYS[20].date, None),
        ("bad_quote", "retracted", DAYS[20].date, DAYS[25].date),
    ]
    curves = events(sqlite, types=["curve"])
    assert [curve.quality for curve in curves] == 20 * ["ok"] + 5 * ["repaired"] + 5 * ["ok"]


def test_an_alert_is_open_again_when_its_good_day_is_withdrawn(store, owner):
    feed(owner, lifted(DAYS, 20, 22, 30)[:23])
    feed(owner, [replace(DAYS[22], quotes=(Quote("5Y", rate_pct=None),))])
    assert [ended for *_, ended in told(store)] == [DAYS[22].date, None]


def test_recomputing_in_slices_does_not_reopen_an_alert_that_has_ended(sqlite, monkeypatch):
    monkeypatch.setattr("curvestream.stream.owner._SLICE_DAYS", 6)
    monkeypatch.setattr("curvestream.stream.recompute._DEEPEST_IN_BATCH_DAYS", 0)
    owner = Owner(sqlite, MARKETS)
    feed(owner, frozen(DAYS, 20, 35))
    seen = events(sqlite)[-1].event_id
    feed(owner, [shifted(DAYS[3], 0.01)])
    assert all(alert.ended == DAYS[35].date for alert in events(sqlite, seen, ["alert"]))


@pytest.mark.parametrize("seed", range(3))
def test_any_order_batching_and_restart_gives_one_clean_run(sqlite, clean_run, monkeypatch, seed):
    monkeypatch.setattr("curvestream.stream.owner._SLICE_DAYS", 9)
    monkeypatch.setattr("curvestream.stream.recompute._DEEPEST_IN_BATCH_DAYS", 30 * seed)
    days = frozen(lifted(lifted(DAYS[:40], 12, 15, 30), 18, 40, 0.8, "10Y"), 28, 35)
    days = lifted(days, 38, 40, 30, "2Y")
    chance = random.Random(seed)
    wrong = [shifted(day, 2, "7Y") for day in chance.sample(days, 4)]
    waiting = wrong + sorted(days, key=lambda day: day.date.toordinal() + chance.gauss(0, 8 * seed))
    while waiting:
        size = chance.randint(1, 8)
        feed(Owner(sqlite, MARKETS), waiting[:size])
        del waiting[:size]
    found = results(sqlite)
    assert found == clean_run(days, markets=MARKETS)
    assert [(a["instrument"], a["ended"]) for a in found["alerts"] if a["cause"]] == [
        ("5Y", DAYS[15].date),
        (None, DAYS[35].date),
        ("2Y", None),
    ]
