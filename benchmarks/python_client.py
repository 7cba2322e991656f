"""How long 35 years of ten series take to reach a frame, and how long `import curvestream` takes.

The store holds the Treasury's curves from 1990 on. The peer for the frame is pandas reading the
same numbers from a CSV file; for the import, it is the release whose code is in `--release`.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

import pandas as pd

import curvestream
from curvestream.stream.backfill import ingest_messages
from testbed import histories
from testbed.databases import scratch_database
from testbed.servers import Server
from testbed.streams import quick_markets

MARKET = "us-treasury"
SERIES = ["3M", "2Y", "5Y", "10Y", "30Y", "10Y-2Y", "30Y-5Y", "2Y/5Y/10Y", "5Y5Y", "10Y20Y"]
ROUNDS = 7
TIMED_IMPORT = (
    "import time; start = time.process_time(); import curvestream; "
    "print(time.process_time() - start)"
)


def server_seconds(server):
    metrics = server.http.get("/metrics").text
    return float(re.search(r"^process_cpu_seconds_total (.*)", metrics, re.MULTILINE)[1])


def timed(name, work, server=None):
    """The processor's time, the server's too, says what a busy machine's clock does not."""

    def processor_s():
        return time.process_time() + (server_seconds(server) if server else 0)

    seconds, used_s = [], processor_s()
    for _ in range(ROUNDS):
        start = time.perf_counter()
        frame = work()
        seconds.append(time.perf_counter() - start)
    print(
        f"{name:20}{frame.shape!s:12}first {seconds[0]:.3f} s, median {median(seconds):.3f} s, "
        f"processor {(processor_s() - used_s) / ROUNDS:.3f} s"
    )
    return frame


def frames(folder, db_url, name):
    messages = histories.history(Path(os.environ["CURVESTREAM_TEST_DATA"]), MARKET)
    ingest_messages(db_url, quick_markets(filters=()), messages, lambda done, total: None)
    with Server(db_url, folder) as server:
        server.ready()
        found = []
        for label, address, via in (name, db_url, None), (f"HTTP, {name}", server.url, server):
            with curvestream.connect(address) as desk:
                found.append(timed(label, partial(desk.series, MARKET, SERIES), via))
    pd.testing.assert_frame_equal(*found, check_exact=True)
    found[0].to_csv(path := folder / "series.csv")
    timed("pandas, from CSV", partial(pd.read_csv, path, index_col="date", parse_dates=True))


def imports(release):
    def milliseconds(tree):
        command, own = [sys.executable, "-c", TIMED_IMPORT], {"PYTHONPATH": str(tree)}
        return 1000 * float(subprocess.check_output(command, cwd=tree, env=os.environ | own))

    trees = Path(curvestream.__file__).parents[1], release.resolve()
    rounds = [[milliseconds(tree) for tree in trees] for _ in range(3 * ROUNDS)]
    ours, theirs = map(median, zip(*rounds, strict=True))
    print(f"import: {ours:.1f} ms, the release's {theirs:.1f} ms, ratio {ours / theirs:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="use CURVESTREAM_TEST_DB")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", curvestream.CurvestreamWarning)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if asked.postgres:
            url = stack.enter_context(scratch_database(os.environ["CURVESTREAM_TEST_DB"]))
            frames(folder, url, "TimescaleDB")
        else:
            frames(folder, str(folder / "store.db"), "SQLite")
    if asked.release:
        imports(asked.release)


if __name__ == "__main__":
    main()
