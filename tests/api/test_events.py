import asyncio
import datetime as dt
import json
import sys
import threading
from contextlib import ExitStack
from itertools import islice

import msgspec
import pytest

from curvestream.api import broadcast
from curvestream.api.broadcast import Broadcast, EventFilter
from curvestream.api.routes import events as route
from curvestream.storage.events import KEPT_FOR
from curvestream.storage.store import Store
from curvestream.stream.upkeep import tidy
from testbed.deployments import wait_for
from testbed.servers import listen, serve_in_thread
from testbed.streams import calm_days, events, quick_markets
from tests.support.receivers import announce, announce_in

MARKETS = quick_markets(filters=("ekf",))
ALERTS = EventFilter(frozenset(["alert"]), None)


def ids(messages, count):
    return [message["event_id"] for message in islice(messages, count)]


def stored_ids(store):
    return [event.event_id for event in events(store)]


def test_a_listener_gets_what_it_asked_for_from_now_on(http, store):
    def post(market, day):
        http.post("/v1/quotes", content=msgspec.json.encode(calm_days(3, market)[day]))

    post("zero", 0)
    with (
        listen(http, type="curve", market="zero") as curves,
        listen(http, type=["state", "alert"]) as others,
    ):
        post("par", 0), post("zero", 1), announce(store, 1), post("zero", 2)
        published = events(store, types=["curve"])[-2:]
        assert list(islice(curves, 2)) == json.loads(msgspec.json.encode(published))
        assert [(m["type"], m["market"]) for m in islice(others, 3)] == [
            ("state", "par"),
            ("state", "zero"),
            ("alert", "zero"),
        ]


def test_hopping_between_servers_misses_and_repeats_nothing_while_writers_race(db_url):
    def write(market):
        for day in range(25):
            announce(store, day, market=market)

    writers = [threading.Thread(target=write, args=(name,)) for name in ("zero", "par", "jp-jgb")]
    with (
        Store.open(db_url) as store,
        serve_in_thread(store, MARKETS) as one,
        serve_in_thread(store, MARKETS) as other,
        listen(one) as steady,
    ):
        for writer in writers:
            writer.start()
        seen = [0]
        for http in [one, other, other] * 5:
            with listen(http, after=seen[-1]) as messages:
                seen += ids(messages, 5)
        for writer in writers:
            writer.join()
        assert seen[1:] == ids(steady, 75) == stored_ids(store)


def test_a_client_that_has_had_no_event_yet_still_learns_where_to_resume(http, store):
    announce(store, 0)
    with http.stream("GET", "/v1/events") as response:
        start = next(line for line in response.iter_lines() if line.startswith("id: "))[4:]
    announce(store, 1)
    with listen(http, after=start) as messages:
        assert next(messages)["message"] == "day 1"


def test_resuming_where_events_are_gone_or_never_were_is_refused(http, store):
    announce(store, 0), announce(store, 1)
    first, second = stored_ids(store)
    tidy(store, dt.datetime.now(dt.UTC) + 2 * KEPT_FOR)
    announce(store, 2)
    for after, status in (first, 410), (2 * second, 410), ("abc", 422), ("9" * 30, 422):
        answer = http.get("/v1/events", headers={"Last-Event-ID": str(after)})
        assert (answer.status_code, "Last-Event-ID" in answer.json()["detail"]) == (status, True)
    with listen(http, after=second) as messages:
        assert next(messages)["message"] == "day 2"
    assert http.get("/v1/events?type=reject").status_code == 422
    assert http.get("/v1/events?market=nowhere").status_code == 404


def test_a_full_server_refuses_listeners_until_one_leaves(http, monkeypatch):
    def status():
        with http.stream("GET", "/v1/events") as response:
            return response.status_code

    monkeypatch.setattr(route, "MOST_LISTENERS", 3)
    with ExitStack() as listeners:
        for _ in range(3):
            listeners.enter_context(listen(http))
        assert status() == 429
    wait_for(lambda: status() == 200, "a place")


@pytest.mark.skipif(sys.platform != "linux", reason="it is Linux that drops the client")
def test_a_client_that_stops_reading_delays_nobody_and_is_dropped(store, monkeypatch, caplog):
    monkeypatch.setattr("curvestream.api.server.STALLED_CLIENT_SECONDS", 2)
    with serve_in_thread(store, MARKETS) as http, listen(http), listen(http) as quick:
        for day in range(16):  # more than the sockets' buffers hold
            announce(store, day, message="x" * 500_000)
            assert next(quick)["message"]
        wait_for(lambda: "event_listeners 1.0" in http.get("/metrics").text, "the drop", 60)
    assert "Traceback" not in caplog.text


async def read(stream, count):
    lines = []
    while len(lines) < count:
        lines += [line for line in (await anext(stream)).split(b"\n") if line.startswith(b"data:")]
    return [json.loads(line[5:]).get("event_id", "expired") for line in lines]


@pytest.mark.parametrize("expire", [False, True])
def test_a_slow_listener_is_served_from_the_store_or_told_of_its_loss(store, monkeypatch, expire):
    monkeypatch.setattr(broadcast, "_MOST_HELD", 5)
    monkeypatch.setattr(broadcast, "_READ_AT_ONCE", 4)

    async def run():
        hub = Broadcast(store)
        with hub.listening(ALERTS, 0) as slow, hub.listening(ALERTS, 0) as quick:
            with store.transaction() as db:
                for day in range(30):
                    announce_in(db, day)
            expected = stored_ids(store)
            assert await read(hub.stream(quick, 0), 30) == expected
            while not slow.held_after:
                await asyncio.sleep(0.01)
            assert len(slow.held) <= 5
            if expire:
                tidy(store, dt.datetime.now(dt.UTC) + 2 * KEPT_FOR)
                expected = ["expired"]
            assert await read(hub.stream(slow, 0), len(expected)) == expected

    asyncio.run(asyncio.wait_for(run(), 120))


def test_a_quiet_stream_moves_its_clients_place_past_the_events_of_others(store, monkeypatch):
    monkeypatch.setattr(broadcast, "HEARTBEAT_S", 0.02)

    async def run():
        hub = Broadcast(store)
        with hub.listening(EventFilter(ALERTS.types, frozenset(["par"])), 0) as listener:
            announce(store, 0, market="zero")
            async for text in hub.stream(listener, 0):
                assert b"data:" not in text
                if b"id: %d\n" % stored_ids(store)[0] in text:
                    return

    asyncio.run(asyncio.wait_for(run(), 120))
