"""The `latest` topic, from real workers."""

import datetime as dt
import json

import pytest
from kafka.admin import ConfigResource
from msgspec.structs import replace

import curvestream
from curvestream.messages.incoming import Load, Message
from curvestream.stream.backfill import ingest_messages
from testbed.deployments import Deployment, read_topic, wait_for
from testbed.streams import calm_days
from testbed.ticks import RATES_PCT, tick

CONFIG = '[markets.live]\nlike = "zero"\ntimezone = "UTC"\nstale_after = "3s"\npublish_every = "0s"'


def on_latest(deployment, market):
    records = read_topic(deployment.cluster, deployment.cluster.latest_topic)
    return [json.loads(record.value) for record in records if record.key == market.encode()]


def newest(deployment, market, **wanted):
    def found():
        messages = on_latest(deployment, market)
        return messages and wanted.items() <= messages[-1].items() and messages[-1]

    return wait_for(found, f"{market} to have {wanted}", seconds=60, pause_s=0.3)


def ticks_now():
    now = dt.datetime.now(dt.UTC)
    return [tick(0, tenor, rate, "live", start=now) for tenor, rate in RATES_PCT.items()]


def test_it_holds_each_markets_newest_curve_through_silence_undo_and_a_restart(
    kafka, topic_prefix, postgres_url, tmp_path
):
    swaps = calm_days(3, "usd-sofr")
    with Deployment(kafka, topic_prefix, postgres_url, tmp_path, CONFIG) as deployment:
        ingest_messages(postgres_url, deployment.markets, swaps[:2], lambda *_: None)
        worker = deployment.worker().ready()
        wait_for(lambda: worker.metric("curvestream_latest_curves_total"), "the stored market")
        newest(deployment, "usd-sofr", date=str(swaps[1].date), status="final")

        deployment.send([replace(swaps[2], load=Load("wrong"))])
        message = newest(deployment, "usd-sofr", date=str(swaps[2].date))
        with curvestream.connect(postgres_url) as desk:
            stored, at = desk.curve("usd-sofr"), ["18M", 7.3, "2031-05-15"]
        for sent in message, wait_for(lambda: deployment.published("curve")[2:], "the event")[-1]:
            curve = curvestream.YieldCurve.from_message(json.dumps(sent).encode())
            assert curve.quoted(at) == pytest.approx(stored.quoted(at), abs=1e-9)
        deployment.send([Message("usd-sofr", swaps[2].date, undo="wrong")])
        newest(deployment, "usd-sofr", date=str(swaps[1].date))

        deployment.send(ticks_now())
        newest(deployment, "live", quality="carried", status="provisional")
        worker.kill()
        deployment.worker().ready()
        deployment.send(later := ticks_now())
        quoted_at = later[0].time.isoformat().replace("+00:00", "Z")
        newest(deployment, "live", quoted_at=quoted_at)

        messages = on_latest(deployment, "live")
        sequence = [message["sequence"] for message in messages]
        assert sequence == sorted(set(sequence))
        assert messages[0]["quality"] == "ok" and not any("event_id" in m for m in messages)
        with deployment.admin() as admin:
            topic = ConfigResource("TOPIC", deployment.cluster.latest_topic)
            assert "compact" in str(admin.describe_configs([topic]))
