import asyncio
import datetime as dt
from concurrent.futures import ThreadPoolExecutor

import pytest

from curvestream.markets.rules import Rule
from curvestream.storage.events import KEPT_FOR
from curvestream.storage.store import Store
from curvestream.storage.webhooks import load_deliveries
from curvestream.stream.owner import Owner
from curvestream.stream.upkeep import tidy
from curvestream.stream.webhooks.attempts import queued_alert
from curvestream.stream.webhooks.chat_text import alert_text
from curvestream.stream.webhooks.dispatch import dispatch
from curvestream.stream.webhooks.subscriptions import NewSubscription, subscribe, unsubscribe
from testbed.streams import calm_days, events, feed, quick_markets, shifted
from tests.support.receivers import announce


def add(store, **wanted):
    """Nothing is sent to it: no courier runs here."""
    new = NewSubscription("http://127.0.0.1/unused", **wanted)
    return asyncio.run(subscribe(store, quick_markets(), new, allow_private=True)).id


def queue(store, subscription):
    while dispatch(store):
        pass
    with store.snapshot() as db:
        alerts = [queued_alert(delivery) for delivery in load_deliveries(db, subscription)]
    return [f"{alert.message} {alert.status}" for alert in reversed(alerts)]


def test_a_subscription_gets_its_markets_and_kinds_from_its_start(store):
    every = add(store)
    announce(store, 0)
    some = add(store, markets=("zero",), kinds=("jump", "drift"))
    announce(store, 1, market="par"), announce(store, 2, "misfit"), announce(store, 3, "drift")
    announce(store, 3, None)
    assert queue(store, some) == ["day 3 raised", "day 3 retracted"]
    assert len(queue(store, every)) == 5


def test_history_is_skipped_except_to_retract_what_was_told(store):
    subscription = add(store)
    announce(store, 0, historical=True), announce(store, 1)
    announce(store, 0, None, historical=True), announce(store, 1, None, historical=True)
    announce(store, 1, historical=True), announce(store, 1, None, historical=True)
    assert queue(store, subscription) == ["day 1 raised", "day 1 retracted"]


def test_a_chat_is_spared_a_revision_that_reads_the_same(store):
    program, chat = add(store), add(store, format="text")
    announce(store, 0), announce(store, 0, size_bp=50.1), announce(store, 0, message="more")
    assert len(queue(store, program)) == 3
    assert queue(store, chat) == ["day 0 raised", "more raised"]


def test_dispatchers_that_race_queue_each_alert_once_and_in_order(db_url):
    with Store.open(db_url) as store, ThreadPoolExecutor(3) as pool:
        subscription, runs = add(store), []
        for day in range(15):
            announce(store, day)
            runs += [pool.submit(dispatch, store) for _ in range(3)]
        assert sum(run.result() for run in runs)
        assert queue(store, subscription) == [f"day {day} raised" for day in range(15)]


def test_alerts_are_kept_until_they_are_queued_but_not_for_a_removed_subscription(store):
    subscription, later = add(store), dt.datetime.now(dt.UTC) + 2 * KEPT_FOR
    announce(store, 0), tidy(store, later)
    assert queue(store, subscription) == ["day 0 raised"]
    announce(store, 1), unsubscribe(store, subscription), tidy(store, later)
    assert events(store) == []


@pytest.mark.parametrize(
    ("market", "shown"),
    [
        ("us-treasury", "us-treasury"),
        ("R&D", "R&amp;D"),
        ("<!channel>", "`&lt;!channel&gt;`"),
        ("[a](https://b.example)`*c*", "`[a](https://b.example)'*c*`"),
        ("@all", "`@\u200ball`"),
    ],
)
def test_markup_stays_text_in_a_chat(store, market, shown):
    announce(store, 0, "bad_quote", market, message=market), announce(store, 0, None, market)
    assert [alert_text(alert) for alert in events(store)] == [
        f"{shown}, 2024-01-01, bad quote alert: {shown}",
        f"{shown}, 2024-01-01, RETRACTED bad quote alert: {shown}",
    ]


def test_a_rules_alert_reaches_a_subscription_to_its_kind(store):
    subscription = add(store, kinds=("rule",))
    first, second = calm_days(2)
    markets = quick_markets(filters=(), rules=(Rule("big day", "10Y", move_bp=10),))
    feed(Owner(store, markets), [first, shifted(second, 0.2)])
    (told,) = queue(store, subscription)
    assert told.startswith('Rule "big day": 10Y rose')
