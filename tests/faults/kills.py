"""`kill -9` at random moments. Each function leaves its trial ready for the audit."""

import json
import subprocess
import threading
import time
from contextlib import suppress

import httpx
import msgspec

from curvestream.storage import events
from curvestream.storage.markets import due_markets, market_rows, stale_markets
from curvestream.stream.backfill import ingest_messages
from ops.services.daemon import free_port
from testbed.deployments import wait_for
from testbed.servers import client_of, listen
from tests.faults.stream import UNDOING, wrong_load


def kill_workers(trial, times):
    """One of two workers, while they work through a burst."""
    trial.running(2)
    for _ in range(times):
        victim = trial.random.choice(trial.running(2))
        trial.settle()
        trial.feed(400)
        time.sleep(trial.random.uniform(0, 1))
        trial.counts["kills"] += 1
        trial.counts["kills with work under way"] += not trial.settled()
        victim.kill()
    trial.running(1)


def kill_ingest(trial, times, kafka=False):
    """`ingest` of a file that grows each time, into the store or onto Kafka.

    `ingest` puts every message into a load of its own, whose id is random. So the loads that the
    file undoes are delivered beforehand, and not by the command.
    """
    environment = {} if kafka else {"CURVESTREAM_KAFKA": ""}
    if kafka:
        trial.running(1)

    def start(new):
        trial.draw(new, rubbish=False, loads=False)
        # Kafka is sent again what may not have arrived, as the store is.
        unsure = [message for message in trial.sent[done:] if not message.load]
        return trial.start("ingest", trial.write(unsure), **environment)

    def load_by_mistake():
        days = [m for m in trial.sent[:done] if m.market == UNDOING[0] and m.close]
        loaded, undos = wrong_load(days[-3:], f"mistake-{len(trial.sent)}")
        if kafka:
            trial.send(loaded)
        else:
            ingest_messages(trial.db_url, trial.markets, loaded, lambda *_: None)
        trial.sent += loaded + undos

    def finish(new):
        began, ingest = time.monotonic(), start(new)
        assert ingest.child.wait() == 0, ingest.output()
        return time.monotonic() - began

    def stored():
        with trial.store.snapshot() as db:
            return market_rows(db)

    def wait_for_a_write(ingest, before):
        wait_for(lambda: stored() != before or ingest.child.poll() is not None, "a write")

    done = 0
    usual = finish(200)
    done = len(trial.sent)
    while trial.counts["kills"] < times:
        load_by_mistake()
        before, began, ingest = stored(), time.monotonic(), start(200)
        pause = usual * trial.random.uniform(0.4, 1)  # the start is spent on imports
        if not kafka and trial.counts["kills"] % 3 < 2:  # or few would fall among the results
            wait_for_a_write(ingest, before)
            pause = usual * trial.random.uniform(0, 0.2)
        with suppress(subprocess.TimeoutExpired):
            ingest.child.wait(pause)
        if ingest.kill() == 0:
            done, usual = len(trial.sent), time.monotonic() - began
            continue
        assert ingest.child.returncode < 0, ingest.output()
        trial.counts["kills"] += 1
        if not kafka and (after := stored()) != before:
            trial.counts["kills with work under way"] += any(r.stale_from for r in after.values())
    finish(1)


def kill_servers(trial, times):
    """`serve` with no broker, while one client posts and another follows the event stream."""
    port, heard, finished = free_port(), [], threading.Event()

    def start():
        return trial.start("serve", "--port", port, port=port, CURVESTREAM_KAFKA="").ready()

    def accepted(message):
        with suppress(httpx.TransportError):
            headers = {"Content-Type": "application/json"}
            body = msgspec.json.encode(message)
            return http.post("/v1/quotes", content=body, headers=headers).is_success

    def post():
        while not finished.is_set():
            for message in trial.draw(1, rubbish=False):
                wait_for(lambda message=message: accepted(message), "a post to be accepted")

    def follow():
        while not http.is_closed:
            after = heard[-1]["event_id"] if heard else 0
            with suppress(httpx.TransportError, RuntimeError), listen(http, after) as messages:
                heard.extend(messages)
            time.sleep(0.1)

    def stored():
        with trial.store.snapshot() as db:
            busy = stale_markets(db) or due_markets(db)
            found = [] if busy else events.read_events(db, 0, 10**9)
        return [json.loads(event.encoded()) for event in found]

    server = start()
    with client_of(server.url) as http:
        poster = threading.Thread(target=post, daemon=True)
        poster.start()
        threading.Thread(target=follow, daemon=True).start()
        for turn in range(times):
            if turn % 3 < 2:  # until it is ready, it stores quotes and computes nothing
                wait_for(lambda server=server: server.get("/readyz").is_success, "the kernels")
            enough = len(trial.sent) + 3
            wait_for(lambda enough=enough: len(trial.sent) > enough, "posts to go through")
            time.sleep(trial.random.uniform(0, 1))
            server.kill()
            trial.counts["kills"] += 1
            server = start()
        finished.set()
        poster.join()
        expected = wait_for(stored, "the corrections and ticks to be computed")
        wait_for(lambda: len(heard) >= len(expected), "the listener to hear every event")
        assert heard == expected
    trial.counts["events"] = len(heard)
