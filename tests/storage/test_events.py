import datetime as dt
import threading

import pytest
from msgspec.structs import replace
from sqlalchemy import select

from curvestream.storage import events as outbox
from curvestream.storage import tables
from curvestream.storage.events import KEPT_FOR, NewEvent
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from curvestream.stream.upkeep import tidy
from testbed.streams import calm_days, events, feed, quick_markets, shifted


@pytest.fixture
def store(db_url):
    """It holds a provisional and two final revisions of one day."""
    (day,) = calm_days(1)
    with Store.open(db_url) as opened:
        owner = Owner(opened, quick_markets(filters=()))
        for message in replace(day, close=False), day, shifted(day, 0.1):
            feed(owner, [message])
        yield opened


def revisions(store):
    with store.snapshot() as db:
        return sorted(db.scalars(select(tables.curves.c.revision)))


def test_events_and_provisional_curves_expire_and_final_ones_stay(store):
    now, last = dt.datetime.now(dt.UTC), events(store)[-1].event_id
    tidy(store, now + KEPT_FOR - dt.timedelta(hours=1))
    assert (len(events(store)), revisions(store)) == (3, [1, 2, 3])
    tidy(store, now + KEPT_FOR + dt.timedelta(hours=1))
    assert (events(store), revisions(store)) == ([], [2, 3])
    with store.snapshot() as db:
        assert outbox.expired_through(db) == last


def test_nothing_expires_that_a_reader_has_yet_to_deliver(store):
    with store.transaction() as db:
        outbox.open_cursor(db, "slow")
    tidy(store, dt.datetime.now(dt.UTC) + 10 * KEPT_FOR)
    assert [event.status for event in events(store)] == ["provisional", "final", "final"]


def test_a_transaction_cannot_commit_an_event_ahead_of_one_with_a_lower_id(postgres_url):
    now = dt.datetime.now(dt.UTC)

    def append(db, subject):
        outbox.append_events(db, [NewEvent("curve", "zero", now.date(), subject, 1, False)], now)

    def second():
        with store.transaction() as db:
            append(db, "second")

    with Store.open(postgres_url) as store:
        overtaker = threading.Thread(target=second)
        with store.transaction() as db:
            append(db, "first")
            overtaker.start()
            overtaker.join(0.5)
            assert overtaker.is_alive()
        overtaker.join()
        with store.snapshot() as db:
            order = db.scalars(select(tables.events.c.subject).order_by("id")).all()
    assert order == ["first", "second"]
