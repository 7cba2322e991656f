import logging

import pytest

from curvestream.errors import StoreError, Unavailable
from curvestream.stream.kafka import watchdog as module
from curvestream.stream.kafka.watchdog import Stopped, Watchdog


@pytest.fixture
def watchdog(monkeypatch):
    monkeypatch.setattr(module, "_RETRY_S", 0)
    return Watchdog()


def test_an_outage_is_waited_out_logged_once_and_shown_by_the_probe(watchdog, monkeypatch, caplog):
    clock, probes = [0.0], []
    monkeypatch.setattr(module, "monotonic", lambda: clock[0])
    assert watchdog.trouble() == "starting"
    watchdog.ready = True
    watchdog.watch("processing")

    def attempt():
        probes.append(watchdog.trouble())
        clock[0] += 11
        if len(probes) < 4:
            raise Unavailable("the disk is full")
        return "done"

    with caplog.at_level(logging.INFO):
        assert watchdog.retry("processing", attempt) == "done"
    stuck = "processing has stood still for over 30 s\nthe disk is full"
    assert probes == [None, None, None, stuck]
    assert watchdog.trouble() is None
    assert caplog.messages == [
        "processing waits and tries again: the disk is full",
        "processing goes on",
    ]


def test_a_failure_that_waiting_cannot_mend_stops_every_job(watchdog):
    def waiting():
        raise Unavailable("no broker")

    def broken():
        raise StoreError("a table is missing")

    patient = watchdog.start(lambda: watchdog.retry("sending", waiting))
    watchdog.every(0, "tidying", broken)
    patient.join(60)
    assert not patient.is_alive()
    assert isinstance(watchdog.failure, StoreError)
    with pytest.raises(Stopped):
        watchdog.retry("processing", lambda: None)
