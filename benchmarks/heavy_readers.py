"""How long today's curve takes over HTTP: alone, beside `/healthz`, and under heavy readers.

The store holds the Treasury's curves from 2005 on, in SQLite or, with `--postgres`, in TimescaleDB.
The client is the standard library's, whose own time hides less of the server's than httpx would.
"""

import argparse
import datetime as dt
import os
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from statistics import median

from curvestream.stream.backfill import ingest_messages
from testbed import histories
from testbed.databases import scratch_database
from testbed.servers import Server
from testbed.streams import quick_markets

MARKET = "us-treasury"
TODAY = f"/v1/markets/{MARKET}/curve"
HEAVY = f"{TODAY}?method=svensson&from=2005-01-01"
READERS, LOAD_SECONDS = 16, 12

_DAYS_AHEAD = count(1)


def uncached():
    """Today's curve under an address that is new, as the first reader after a quote finds it."""
    return f"{TODAY}?to={dt.date(2100, 1, 1) + dt.timedelta(next(_DAYS_AHEAD))}"


def connect(server):
    return closing(HTTPConnection(server.url.removeprefix("http://"), timeout=120))


def get(connection, address):
    connection.request("GET", address)
    response = connection.getresponse()
    response.read()
    return response


def seconds(connection, address):
    began = time.perf_counter()
    assert get(connection, address).status == 200
    return time.perf_counter() - began


def alone(server):
    with connect(server) as connection:
        rounds = [
            [seconds(connection, address) for address in ("/healthz", TODAY)] for _ in range(1000)
        ]
        fresh = median(seconds(connection, uncached()) for _ in range(200))
    health, today = (median(times) for times in zip(*rounds, strict=True))
    print(f"/healthz: {1000 * health:.2f} ms")
    print(f"today's curve: {1000 * today:.2f} ms, {today / health:.1f} times as long (target: 2)")
    print(f"its first read after a change: {1000 * fresh:.2f} ms, {fresh / health:.1f} times")


def under_load(server):
    statuses, until = [], time.monotonic() + LOAD_SECONDS

    def read_history():
        while time.monotonic() < until:
            with connect(server) as connection:
                statuses.append(get(connection, HEAVY).status)

    readers = [threading.Thread(target=read_history) for _ in range(READERS)]
    for reader in readers:
        reader.start()
    rounds = []
    with connect(server) as connection:
        while time.monotonic() < until:
            time.sleep(0.1)
            rounds.append([seconds(connection, address) for address in (TODAY, uncached())])
    for reader in readers:
        reader.join()
    print(f"under {READERS} heavy readers, whose answers were {dict(Counter(statuses))}:")
    titles = "today's curve", "its first read after a change"
    for title, times in zip(titles, zip(*rounds, strict=True), strict=True):
        print(f"  {title}: median {median(times):.3f} s, longest {max(times):.3f} s (target: 1)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="use CURVESTREAM_TEST_DB")
    history = histories.history(Path(os.environ["CURVESTREAM_TEST_DATA"]), MARKET)
    messages = [message for message in history if message.date.year >= 2005]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = f"sqlite:///{folder}/store.db"
        if parser.parse_args().postgres:
            url = stack.enter_context(scratch_database(os.environ["CURVESTREAM_TEST_DB"]))
        ingest_messages(url, quick_markets(), messages, lambda done, total: None)
        server = stack.enter_context(Server(url, folder)).ready()
        alone(server)
        under_load(server)


if __name__ == "__main__":
    main()
