"""How long ten series of the Treasury's 35 years take to reach a pandas frame.

The peer is the `curve` view at the six tenors among them. With `--postgres`, the store is
TimescaleDB and not SQLite.
"""

import argparse
import io
import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import httpx
import pandas as pd

from curvestream.storage.reading import EVERY_DAY
from curvestream.storage.store import Store
from curvestream.stream.backfill import ingest_messages
from curvestream.views.curves import curve_table
from curvestream.views.series import series_table
from testbed import histories
from testbed.databases import scratch_database
from testbed.servers import Server
from testbed.streams import quick_markets

MARKET, MARKETS = "us-treasury", quick_markets(filters=())
TENORS = "3M,1Y,2Y,5Y,10Y,30Y"
SERIES = f"{TENORS},10Y-2Y,2Y/5Y/10Y,5Y5Y,1Y1Y"


def local(store, view, entries):
    with store.snapshot() as db:
        table = view(db, MARKETS, MARKET, EVERY_DAY, entries)
    return pd.DataFrame(table.rows, columns=table.columns)


def served(server, format):
    asked = {"series": SERIES, "from": "1990-01-01", "format": format}
    response = httpx.get(f"{server.url}/v1/markets/{MARKET}/series", params=asked, timeout=60)
    response.raise_for_status()
    if format == "csv":
        return pd.read_csv(io.BytesIO(response.content))
    return pd.DataFrame(response.json())


def show(what, read, runs=5):
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        frame = read()
        seconds.append(time.perf_counter() - began)
    print(f"{what:20} first {seconds[0]:.2f} s, best {min(seconds):.2f} s, {len(frame):,} rows")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="use CURVESTREAM_TEST_DB")
    history = histories.history(Path(os.environ["CURVESTREAM_TEST_DATA"]), MARKET)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = f"sqlite:///{folder}/store.db"
        if parser.parse_args().postgres:
            url = stack.enter_context(scratch_database(os.environ["CURVESTREAM_TEST_DB"]))
        ingest_messages(url, MARKETS, list(history), lambda done, total: None)
        store = stack.enter_context(Store.open(url))
        show("series, locally", lambda: local(store, series_table, SERIES))
        show("curve, locally", lambda: local(store, curve_table, TENORS), runs=1)
        server = stack.enter_context(Server(url, folder)).ready()
        show("series, as JSON", lambda: served(server, "json"))
        show("series, as CSV", lambda: served(server, "csv"))


if __name__ == "__main__":
    main()
