import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest

from curvestream.errors import Rejected, Unavailable
from curvestream.markets.config import Config
from curvestream.messages.incoming import MOST_BYTES
from curvestream.stream.kafka import failures
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.sender import Sender
from testbed.audit import endless_days
from testbed.deployments import read_topic


def test_each_market_keeps_its_order_on_its_own_topic_when_threads_share_a_sender(
    deployment, monkeypatch
):
    monkeypatch.setattr("curvestream.stream.kafka.sender._AT_ONCE", 200)
    days = {name: list(islice(endless_days(name), 250)) for name in ("par", "zero", "desk")}
    counts = []
    with ThreadPoolExecutor() as pool:
        sent = pool.map(lambda messages: deployment.send(messages, counts.append), days.values())
    assert list(sent) == [250] * 3
    assert sorted(counts) == [200] * 3 + [250] * 3
    topics = {"par": deployment.quotes_topic, "desk": deployment.markets["desk"].topic}
    for name, topic in topics.items():
        records = [r for r in read_topic(deployment.cluster, topic) if r.key == name.encode()]
        assert [json.loads(r.value)["date"] for r in records] == [str(m.date) for m in days[name]]


def test_bytes_go_as_they_are_keyed_by_the_market_that_they_name(deployment):
    payloads = {b'{ "market": "par", "quotes": 7 }': b"par", b"\xff\x00": None, b"[]": None}
    deployment.send(payloads)
    records = read_topic(deployment.cluster, deployment.quotes_topic)
    assert {record.value: record.key for record in records} == payloads
    with pytest.raises(Rejected, match="over 1,000,000 bytes"):
        deployment.send([bytes(MOST_BYTES + 1)])


def test_what_the_broker_refuses_is_an_error_and_the_sender_recovers(deployment):
    with deployment.admin() as admin:
        small = {"num_partitions": 1, "configs": {"max.message.bytes": "1000"}}
        admin.create_topics({deployment.quotes_topic: small}, wait_for_metadata=True)
    with pytest.raises(Unavailable, match="MessageSizeTooLarge"):
        deployment.send([bytes(5000)])
    small = [b'{"market": "par", "number": %d}' % number for number in range(100)]
    assert deployment.send(small) == 100  # too large as one batch
    assert [r.value for r in read_topic(deployment.cluster, deployment.quotes_topic)] == small


def test_a_broker_that_is_down_is_named_and_leaves_no_thread_behind(monkeypatch):
    monkeypatch.setitem(failures.TIMEOUTS, "bootstrap_timeout_ms", 1000)
    before = set(threading.enumerate())
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with (
            Sender(Cluster(address), Config().markets) as sender,
            pytest.raises(Unavailable, match=f"Kafka at {address} does not answer.*ECONNREFUSED"),
        ):
            sender.send([b"{}"])
    assert not [t for t in set(threading.enumerate()) - before if "kafka" in t.name]
