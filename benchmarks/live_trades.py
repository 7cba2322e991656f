"""The live curve on nine days of real Treasury trades.

    python -m benchmarks.live_trades [accuracy] [killed]

accuracy  the speed of `ingest`, each minute's error against the marks, and the alerts
killed    the same trades through Kafka and TimescaleDB, with `kill -9` on the way, against SQLite
"""

import datetime as dt
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.worker_speed import deployed
from curvestream.feeds.files.unpacking import load
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.reading import read_quotes
from curvestream.messages.incoming import Message
from curvestream.storage import reading
from curvestream.storage.store import Store
from testbed.audit import assert_clean
from testbed.deployments import wait_for
from testbed.histories import history
from testbed.ticks import TRADES, errors_bp, last_print_errors_bp

MARKET = "us-treasury"
PARTS = {"2024 (tuned on)": "2024", "2025": "2025", "all": slice(None)}


def accuracy(data):
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/ticks.db"
        command = [sys.executable, "-m", "curvestream", "ingest", data / TRADES]
        began = time.monotonic()
        subprocess.run([*command, "--market", MARKET, "--db", path], check=True)
        seconds, used = time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        with Store.open(path) as store, store.snapshot() as db:
            live = errors_bp(store, data)
            alerts = reading.alerts(db, MARKET, reading.EVERY_DAY, ["live_jump"])
    count = len(pd.read_csv(data / TRADES))
    print(
        f"\ningest, start-up included: {count / seconds:,.0f} ticks a second "
        f"({count / (used.ru_utime + used.ru_stime):,.0f} for each second of processor time)\n"
    )
    print(f"{'':32}{'marks':>7}{'over 2 bp':>11}{'mean, bp':>10}{'99.9%':>8}")
    for name, errors in ("last print", last_print_errors_bp(data)), ("live curve", live):
        for part, days in PARTS.items():
            off = errors.loc[days].stack().dropna().abs()
            figures = (
                f"{len(off):7}{(off > 2).sum():11}{off.mean():10.3f}{off.quantile(0.999):8.1f}"
            )
            print(f"{name + ', ' + part:32}{figures}")
    print("", *(f"{a.date} {a.status}: {a.alarm.message}" for a in alerts), sep="\n")


def killed(data):
    with deployed() as deployment:
        options, now = ReadOptions(market=MARKET), dt.datetime.now(dt.UTC)
        ticks = read_quotes([load(data / TRADES)], options, deployment.markets, now).messages
        closes = [day for day in history(data, MARKET) if day.date < ticks[0].date][-500:]
        messages = [*closes, *ticks, Message(MARKET, ticks[-1].date, close=True)]
        deployment.send(messages)
        worker = deployment.worker()
        for goal in np.array([0.1, 0.4, 0.7]) * len(messages):
            wait_for(lambda goal=goal: deployment.processed() >= goal, "progress", pause_s=0.02)
            worker.kill()
            print(f"killed after {deployment.processed():,} of {len(messages):,} messages")
            worker = deployment.worker()
        deployment.settle()
        print(f"equal to SQLite: {dict(assert_clean(deployment, messages))}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, killed)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name](Path(os.environ["CURVESTREAM_TEST_DATA"]))
