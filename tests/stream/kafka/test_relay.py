import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partialmethod
from itertools import islice

import pytest
from prometheus_client import REGISTRY
from sqlalchemy import text

from curvestream.errors import Unavailable
from curvestream.messages.validation import Refused
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.kafka.clients import ProducerClient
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


def make_topic(deployment, kind, configs):
    topic = {deployment.cluster.outgoing_topics()[kind]: {"num_partitions": 1, "configs": configs}}
    with deployment.admin() as admin:
        admin.create_topics(topic, wait_for_metadata=True)


def ingest(deployment, messages):
    ingest_messages(deployment.db_url, deployment.markets, messages, lambda done, total: None)


def skipped():
    return REGISTRY.get_sample_value("curvestream_events_skipped_total")


def test_rejects_with_no_market_pass_a_compacted_topic_and_a_long_one_is_shortened(deployment):
    make_topic(deployment, "reject", {"cleanup.policy": "compact", "max.message.bytes": "2000"})
    payloads = b"first", b"x" * 5000, b"last"
    ingest(deployment, [Refused(payload, "malformed", "not JSON") for payload in payloads])
    ingest(deployment, list(islice(endless_days("par"), 2)))
    drain(deployment)
    assert_all_published(deployment)
    sent = dict.fromkeys(event["payload"] for event in deployment.published("reject"))
    assert list(sent) == ["first", "x" * 100, "last"]


def test_events_that_kafka_refuses_are_named_and_skipped(
    kafka, topic_prefix, db_url, tmp_path, caplog
):
    with Deployment(kafka, topic_prefix, db_url, tmp_path) as deployment:
        make_topic(deployment, "curve", {"max.message.bytes": "300"})
        ingest(deployment, list(islice(endless_days("par"), 2)))
        ingest(deployment, [Refused(b"after them", "malformed", "not JSON")])
        before = skipped()
        drain(deployment)
        assert deployment.settled()
        assert deployment.published("reject")[0]["payload"] == "after them"
        assert {event["date"] for event in deployment.published("state")} == {
            "1950-01-02",
            "1950-01-03",
        }
    assert skipped() == before + 2
    assert "is skipped: the curve of par on 1950-01-03" in caplog.text
    assert "MessageSizeTooLarge" in caplog.text


def test_a_damaged_row_and_a_deleted_one_hold_up_no_other_event(deployment, caplog):
    ingest(deployment, list(islice(endless_days("par"), 3)))
    with deployment.store.transaction() as db:
        db.execute(text("DELETE FROM states WHERE date = '1950-01-02'"))
        db.execute(text("UPDATE curves SET set_aside = '[7]' WHERE date = '1950-01-02'"))
    drain(deployment)
    assert [e["date"] for e in deployment.published("curve")] == ["1950-01-03", "1950-01-04"]
    assert caplog.text.count("its row in the store is damaged") == 1


def test_kafka_takes_the_events_of_a_worker_whose_clock_is_a_day_ahead(deployment, monkeypatch):
    ingest(deployment, list(islice(endless_days("par"), 1)))
    tomorrow_ms = int(time.time() + 86_400) * 1000
    send = partialmethod(ProducerClient.send, timestamp_ms=tomorrow_ms)
    monkeypatch.setattr(ProducerClient, "send", send)
    drain(deployment)
    assert assert_all_published(deployment)["events"] > 0
