from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice

import pytest

from curvestream.errors import Unavailable
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.kafka.producer import Producer
from curvestream.stream.kafka.relay import Relay
from testbed.audit import assert_all_published, endless_days
from testbed.deployments import Deployment


@pytest.fixture
def filled(deployment, monkeypatch):
    """Over three turns' worth of events that nobody has sent."""
    monkeypatch.setattr("curvestream.stream.kafka.relay._AT_ONCE", 50)
    days = [day for name in ("par", "zero") for day in islice(endless_days(name), 25)]
    ingest_messages(deployment.db_url, deployment.markets, days, lambda done, total: None)
    return deployment


def drain(deployment):
    with closing(Relay(deployment.store, deployment.cluster)) as relay:
        while relay.forward():
            pass


def test_relays_take_turns_so_nothing_is_repeated(filled):
    with ThreadPoolExecutor() as pool:
        list(pool.map(drain, [filled] * 3))
    counts = assert_all_published(filled)
    assert counts["events"] >= 200
    assert counts["repeated events"] == 0


def test_a_turn_that_fails_half_way_is_repeated_whole(filled, monkeypatch):
    deliver = Producer.deliver

    def half(producer, records):
        deliver(producer, records[:20])
        raise Unavailable("the broker went away")

    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr(Producer, "deliver", half)
        drain(filled)
    with pytest.raises(AssertionError, match="unsent"):
        assert_all_published(filled)
    drain(filled)
    assert assert_all_published(filled)["repeated events"] == 20


def test_a_store_that_cannot_note_what_was_sent_does_not_have_it_sent_again(
    kafka, topic_prefix, sqlite_url, tmp_path, monkeypatch
):
    def full(*_):
        raise Unavailable("the disk is full")

    with Deployment(kafka, topic_prefix, sqlite_url, tmp_path) as deployment:
        days = list(islice(endless_days("par"), 3))
        ingest_messages(sqlite_url, deployment.markets, days, lambda done, total: None)
        with closing(Relay(deployment.store, deployment.cluster)) as relay:
            for _ in range(2):
                with monkeypatch.context() as patch, pytest.raises(Unavailable, match="full"):
                    patch.setattr("curvestream.storage.events.move_cursor", full)
                    relay.forward()
            relay.forward()
        assert deployment.settled()
        assert assert_all_published(deployment)["repeated events"] == 0
