import datetime as dt
import time

import pytest
from sqlalchemy import select

from curvestream.storage import reading, tables
from curvestream.storage.reading import Period
from curvestream.storage.store import Store
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.owner import Owner
from testbed.streams import calm_days, events, feed, quick_markets

CLOSE = dt.timedelta(minutes=10)


class FastClock(dt.datetime):
    @classmethod
    def now(cls, tz=None):
        return cls.fromtimestamp(time.time() + 30 * 86400, tz)


@pytest.fixture
def store(postgres_url):
    with Store.open(postgres_url) as opened:
        yield opened


def test_a_process_with_a_fast_clock_spoils_no_time_and_prunes_no_event(store, postgres_url):
    days = calm_days(2)
    feed(Owner(store, quick_markets()), days[:1])
    first = events(store)[0].event_id
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dt, "datetime", FastClock)
        ingest_messages(postgres_url, quick_markets(), days[1:], lambda done, total: None)

    now = dt.datetime.now(dt.UTC)
    assert events(store)[0].event_id == first
    assert all(abs(event.published_at - now) < CLOSE for event in events(store))
    with store.snapshot() as db:
        assert all(abs(t - now) < CLOSE for t in db.scalars(select(tables.received.c.received_at)))
        assert reading.curves(db, "zero", Period(as_of=store.now(db)))[0].date == days[1].date


def test_a_stored_time_in_the_future_does_not_spread(store):
    owner, days = Owner(store, quick_markets()), calm_days(2)
    feed(owner, days[:1])
    with store.transaction() as db:
        db.execute(tables.markets.update().values(updated_at=store.now() + 1000 * CLOSE))
    feed(owner, [days[1], *calm_days(1, "par")])
    assert all(abs(event.published_at - store.now()) < CLOSE for event in events(store))
