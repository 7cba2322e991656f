"""Whether a day costs more on a longer history, and whether `ingest` uses every core.

With CURVESTREAM_TEST_DB set, the first is measured on TimescaleDB too.
"""

import os
import tempfile
import time
from contextlib import ExitStack

import numpy as np
from msgspec.structs import replace

from curvestream.engine.step import warm_up
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Markets
from curvestream.storage.store import Store
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.owner import Owner
from testbed.databases import scratch_database
from testbed.streams import arrival, calm_days

SHORT, LIVE_DAYS = 2500, 200
MARKETS = Markets({name: replace(BUILTIN["zero"], name=name) for name in ("zero", "a", "b")})


def backfill(url, messages):
    start = time.perf_counter()
    ingest_messages(url, MARKETS, messages, lambda done, total: None)
    return time.perf_counter() - start


def by_length(name, urls):
    """The same new days, each in a transaction of its own, on a short and a long history."""
    days = calm_days(10 * SHORT + LIVE_DAYS, start="1920-01-01")
    past, new = days[:-LIVE_DAYS], days[-LIVE_DAYS:]
    bulk = [backfill(url, past[-n:]) / n for url, n in zip(urls, (SHORT, 10 * SHORT), strict=True)]
    with Store.open(urls[0]) as short, Store.open(urls[1]) as long:
        owners = [Owner(store, MARKETS) for store in (short, long)]
        seconds = np.empty((LIVE_DAYS, 2))
        for index, day in enumerate(new):
            for which, owner in enumerate(owners):
                start = time.perf_counter()
                owner.process([arrival(day)])
                seconds[index, which] = time.perf_counter() - start
    for what, (one, ten) in {"backfilled": bulk, "live": np.median(seconds, axis=0)}.items():
        print(
            f"{name}, a day {what}: {one * 1e3:.2f} ms, at 10 times the history {ten * 1e3:.2f} ms"
        )


def main():
    warm_up()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        by_length("SQLite", [f"sqlite:///{folder}/{name}.db" for name in ("short", "long")])
        if server := os.environ.get("CURVESTREAM_TEST_DB"):
            by_length("TimescaleDB", [stack.enter_context(scratch_database(server)) for _ in "12"])
        first, second = (calm_days(9000, name, start="1985-01-01") for name in "ab")
        alone = backfill(f"sqlite:///{folder}/one.db", first)
        together = backfill(f"sqlite:///{folder}/two.db", first + second)
        print(f"one market: {alone:.1f} s; two at once: {together:.1f} s")


if __name__ == "__main__":
    main()
