"""Worker processes against real Kafka and TimescaleDB. Starting one is slow, so tests are long."""

import datetime as dt
import json
from contextlib import closing
from itertools import islice

import msgspec
from kafka import KafkaProducer
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import MOST_BYTES
from testbed.audit import assert_clean, endless_days
from testbed.deployments import Deployment, read_topic, wait_for

PATIENCE_S = 60


def days(market, count):
    return list(islice(endless_days(market), count))


def test_quotes_become_results_and_events_and_bad_messages_stop_nothing(deployment):
    par, desk = days("par", 130), days("desk", 5)
    wrong = replace(par[3], quotes=(Quote("10Y", rate_pct=9.0), Quote("30Y", rate_pct=9.5)))
    future = replace(par[0], date=dt.date(2999, 1, 1))
    bad = [b"\xff\x00\xfe", b"", b"\x00" * MOST_BYTES, b'{"market": "nowhere\\u0000"}', future]
    worker = deployment.worker().ready()
    deployment.send([*par[:3], wrong, *bad, *par[4:], *desk])
    deployment.settle()
    deployment.send([par[3]])  # deep enough to be recomputed in slices
    deployment.settle()

    assert assert_clean(deployment, par + desk)["alerts"] > 0
    assert len(read_topic(deployment.cluster, deployment.markets["desk"].topic)) == len(desk)
    reasons = sorted(event["reason"] for event in deployment.published("reject"))
    assert reasons == ["future_date", *["malformed"] * 4]
    assert worker.metric("curvestream_days_closed_total") == 135
    wait_for(lambda: worker.metric("curvestream_consumer_lag") == 0, "the lag to show as none")
    assert len(worker.samples("curvestream_consumer_lag")) == 24

    with deployment.admin() as admin:  # for the tools that watch a group's lag
        group = deployment.cluster.prefix
        offsets = lambda: admin.list_group_offsets(group)[group].values()  # noqa: E731
        wait_for(lambda: sum(o.offset for o in offsets()) == deployment.processed(), "the commit")
    assert worker.stop() == 0
    assert "Traceback" not in worker.output()


def test_a_day_is_provisional_until_the_clock_closes_it_on_sqlite_too(
    kafka, topic_prefix, sqlite_url, tmp_path
):
    config = '[markets.timed]\nclose_time = 17:00:00\ntimezone = "Europe/London"'
    with Deployment(kafka, topic_prefix, sqlite_url, tmp_path, config) as deployment:
        (closed,) = days("timed", 1)
        deployment.send([replace(closed, close=False)])
        deployment.worker().ready()
        wait_for(lambda: len(deployment.published("curve")) > 1, "the close")
        deployment.settle()

        assert [e["status"] for e in deployment.published("curve")] == ["provisional", "final"]
        close = read_topic(deployment.cluster, deployment.quotes_topic)[1]
        assert json.loads(close.value) == {"market": "timed", "date": "1950-01-02", "close": True}
        assert_clean(deployment, [closed])


def test_other_producers_may_compress_use_transactions_and_send_tombstones(deployment):
    zero = days("zero", 4)
    aborted = replace(zero[0], quotes=(Quote("7Y", rate_pct=1.0),))
    worker = deployment.worker().ready()
    settings = deployment.cluster.client_settings() | {
        "compression_type": "gzip",
        "transactional_id": deployment.cluster.prefix,
        "max_request_size": 4 * MOST_BYTES,
    }
    with closing(KafkaProducer(**settings)) as producer:
        producer.init_transactions()
        for message in zero[0], aborted, None, b" " * 3 * MOST_BYTES, *zero[1:]:
            producer.begin_transaction()
            raw = message is None or isinstance(message, bytes)
            payload = message if raw else msgspec.json.encode(message)
            producer.send(deployment.quotes_topic, payload, b"zero").get(PATIENCE_S)
            (producer.abort_transaction if message is aborted else producer.commit_transaction)()
    wait_for(lambda: deployment.processed() == 14, "the marker of the last transaction")
    deployment.settle()

    assert_clean(deployment, zero)
    assert sorted(e["reason"] for e in deployment.published("reject")) == ["malformed", "too_large"]
    assert "WARNING" not in worker.output()


def test_rubbish_with_no_key_is_rejected(deployment):
    deployment.worker().ready()
    deployment.send([b"rubbish"])
    deployment.settle()

    (reject,) = deployment.published("reject")
    assert (reject["reason"], reject["payload"]) == ("malformed", "rubbish")
