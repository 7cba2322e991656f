"""The whole job on the Treasury history, from the command line, beside one Svensson fit a day.

Also checks what the job stored, and times the commands that only read.
"""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from nelson_siegel_svensson.calibrate import calibrate_nss_ols

from curvestream.conventions.tenors import parse_tenor
from curvestream.engine.step import warm_up
from testbed.histories import FILES, history

MARKET = "us-treasury"
PEER_DAYS = 300


def run(folder, *arguments):
    """The command's output and its wall time."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "curvestream", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout, time.perf_counter() - start


def table(folder, command, *flags):
    text, _ = run(folder, command, MARKET, "--from", "1900-01-01", "--format", "csv", *flags)
    return pd.read_csv(io.StringIO(text), low_memory=False)


def peer_seconds(days):
    """The package's mean time for a day, on days spread evenly over the history."""
    sample = days[:: len(days) // PEER_DAYS]
    curves = [
        np.array([(parse_tenor(q.tenor).years, q.rate_pct) for q in d.quotes]) for d in sample
    ]
    start = time.perf_counter()
    for curve in curves:
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            calibrate_nss_ols(*curve[curve[:, 0].argsort()].T)
    return (time.perf_counter() - start) / len(curves)


def main():
    data = Path(os.environ["CURVESTREAM_TEST_DATA"]).resolve()
    days = history(data, MARKET)
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        before = peer_seconds(days)
        _, seconds = run(folder, "ingest", data / FILES[MARKET], "--market", MARKET)
        peer = (before + peer_seconds(days)) / 2
        ours = seconds / len(days)
        size = (Path(folder) / "curvestream.db").stat().st_size
        print(f"{len(days):,} days in {seconds:.1f} s, {size / len(days) / 1000:.1f} kB a day")
        print(f"a day: {ours * 1e3:.2f} ms; the package's fit: {peer * 1e3:.1f} ms")
        print(f"ratio: {ours / peer:.3f}")

        quotes = table(folder, "quotes")
        curves = table(folder, "curve", "--at", ",".join(quotes.maturity.unique()))
        both = quotes.merge(curves, on=["date", "maturity"])
        print(f"final curves: {curves[curves.status == 'final'].date.nunique():,}")
        print(
            f"mean repricing error: {100 * (both.rate_pct - both.quoted_pct).abs().mean():.4f} bp"
        )
        print(
            "median rmse_bp:", table(folder, "states").groupby("filter").rmse_bp.median().to_dict()
        )

        for line in "markets", f"quotes {MARKET}", f"curve {MARKET}", f"states {MARKET}", "alerts":
            times = [run(folder, *line.split())[1] for _ in range(5)]
            print(f"{line}: {np.median(times):.2f} s")


if __name__ == "__main__":
    main()
