"""The server's work for the page, on 35 years of Treasuries and on 1,000 markets, in SQLite.

The peer of the history is the same factors unthinned, as the public route would give them.
"""

import datetime as dt
import gzip
import os
import tempfile
import time
from pathlib import Path

from msgspec.structs import replace

from curvestream.storage.reading import EVERY_DAY
from curvestream.storage.store import Store
from curvestream.stream.backfill import ingest_messages
from curvestream.views.page.day import day
from curvestream.views.page.history import history
from curvestream.views.page.overview import overview
from curvestream.views.states import states_table
from curvestream.views.table import encode_json
from testbed import histories
from testbed.streams import calm_days, quick_markets

LONG = "us-treasury"
FACTORS = ["level", "slope", "curvature1"]


def main():
    markets, now = quick_markets(), dt.datetime.now(dt.UTC)
    messages = list(histories.history(Path(os.environ["CURVESTREAM_TEST_DATA"]), LONG))
    for number in range(999):
        name = f"market-{number:03}"
        markets[name] = replace(markets["par"], name=name, filters=())
        messages += calm_days(2, name, seed=number)
    jobs = {
        "overview of 1,000 markets": lambda db: overview(db, markets, now),
        "one day, at each tick": lambda db: day(db, markets, LONG, now),
        "35 years of history": lambda db: history(db, markets, LONG, EVERY_DAY, FACTORS),
        "its states unthinned": lambda db: states_table(db, markets, LONG, EVERY_DAY).records(),
    }
    with tempfile.TemporaryDirectory() as folder:
        url = f"sqlite:///{folder}/store.db"
        ingest_messages(url, markets, messages, lambda done, total: None)
        with Store.open(url) as store:
            for title, job in jobs.items():
                seconds, size = min(measured(store, job) for _ in range(5))
                print(f"{title:28}{1000 * seconds:7.1f} ms of CPU{size / 1000:8.1f} kB compressed")


def measured(store, job):
    began = time.process_time()
    with store.snapshot() as db:
        answer = gzip.compress(encode_json(job(db)), 1)
    return time.process_time() - began, len(answer)


if __name__ == "__main__":
    main()
