"""An undo through real Kafka and TimescaleDB."""

from itertools import islice

import pytest

from curvestream.errors import Unavailable
from curvestream.messages.loads import in_load, start_load
from curvestream.stream.channels import KafkaChannel
from curvestream.stream.corrections import undo
from testbed.audit import assert_clean, endless_days
from testbed.streams import shifted


def test_an_undo_waits_for_its_load_and_leaves_what_a_clean_run_does(deployment, monkeypatch):
    days = list(islice(endless_days("par"), 115))
    channel = KafkaChannel(deployment.store, deployment.markets, deployment.cluster)
    deployment.send(in_load(start_load("good"), days[:30]))
    with monkeypatch.context() as patched, pytest.raises(Unavailable, match="last 30 messages"):
        patched.setattr("curvestream.stream.kafka.backlog._PATIENCE_S", 0)
        undo(channel)

    monkeypatch.setattr("curvestream.stream.kafka.backlog._PATIENCE_S", 240)
    deployment.worker().ready()
    deployment.send(in_load(start_load("wrong"), [shifted(day, 1) for day in days[10:]]))
    assert undo(channel).what == "wrong"
    deployment.settle()

    assert_clean(deployment, days[:30])
