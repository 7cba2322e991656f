"""How fast files are read, whether time and memory grow in step, and how soon a bomb is refused.

The peer is pandas reading the same file into a long frame, which checks nothing.
"""

import datetime as dt
import gc
import gzip
import io
import os
import time
import tracemalloc
from pathlib import Path

import pandas as pd

from curvestream.errors import InputError
from testbed.files import read

TREASURY = "us/treasury_par_1990_2024.csv"


def cpu_seconds(work, repeats=3):
    def once():
        gc.collect()
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def peak_mb(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def with_pandas(content):
    frame = pd.read_csv(io.BytesIO(content))
    frame["Date"] = pd.to_datetime(frame["Date"], format="%m/%d/%y")
    return frame.melt("Date").dropna()


def enlarged(content, days, widths):
    """The rates on `days` times as many dates and `widths` times as many tenors."""
    header, *lines = content.decode().splitlines()
    rows = [line.partition(",")[2] for line in lines] * days
    count = header.count(",") * widths
    first = dt.date(1900, 1, 1)
    table = [",".join(["date", *(f"{months}M" for months in range(1, count + 1))])]
    table += [
        ",".join([str(first + dt.timedelta(n)), *[row] * widths]) for n, row in enumerate(rows)
    ]
    return "\n".join(table).encode()


def refuse(content):
    try:
        read(content)
    except InputError:
        return
    raise AssertionError("it was not refused")


def main():
    content = (Path(os.environ["CURVESTREAM_TEST_DATA"]) / TREASURY).read_bytes()
    ours = cpu_seconds(lambda: read(content, market=None))
    peer = cpu_seconds(lambda: with_pandas(content))
    print(f"Treasury history: {ours:.2f} s, {ours / peer:.0f} times pandas's {peer:.3f} s")

    # Dates start in 1900, which leaves room for five times the days.
    for days, widths in (1, 1), (5, 2):
        table = enlarged(content, days, widths)
        quotes = sum(len(message.quotes) for message in read(table).messages)
        seconds = cpu_seconds(lambda table=table: read(table))
        megabytes = peak_mb(lambda table=table: read(table))
        print(f"{quotes:,} quotes: {seconds:.2f} s, {megabytes:.0f} MB")

    bomb = gzip.compress(b"0" * 10_000_000) * 500
    seconds, megabytes = cpu_seconds(lambda: refuse(bomb), 1), peak_mb(lambda: refuse(bomb))
    print(f"5 GB in a gzip file: refused in {seconds:.2f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
