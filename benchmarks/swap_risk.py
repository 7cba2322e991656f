"""The value and risk of 1,000 swaps on a screen's 32 SOFR quotes, beside QuantLib's bumping.

Our time is the whole of `risk` short of printing: reading the two files and the stored curve,
the swaps' dates, 34 curves and the table. QuantLib's is the bumping alone, with its swaps made.
"""

import datetime as dt
import os
import sys
import tempfile
import time
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from curvestream.cli.main import main as command
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.options import ReadOptions
from curvestream.markets.config import Config
from curvestream.storage.store import Store
from curvestream.views.pricing import price_table, risk_table
from testbed.swap_books import QuantLibBook, as_csv, fixings_csv, random_book, random_fixings

MARKET, DATE, SWAPS = "usd-sofr", dt.date(2026, 7, 21), 1000
MOST_PV, MOST_DV01, MOST_BUCKET, LEAST_SPEED_UP = 1e-5, 0.002, 0.005, 20


def timed(job, *arguments):
    start = time.process_time()
    result = job(*arguments)
    return time.process_time() - start, result


def main(data, folder):
    screen = pd.read_csv(data / "swaps" / "sofr_screen_2026-07-21.csv")
    rates_pct = dict(zip(screen["tenor"], screen["rate"], strict=True))
    (folder / "quotes.csv").write_text(as_csv([{"date": DATE, **rates_pct}]))
    url = str(folder / "store.db")
    with redirect_stderr(StringIO()):
        command(["ingest", str(folder / "quotes.csv"), "--market", MARKET, "--db", url])
    rows, fixings = random_book(MARKET, DATE, SWAPS), random_fixings(MARKET, DATE)
    files = [InputFile("swaps", as_csv(rows).encode())]
    rest = ReadOptions(market=MARKET), InputFile("fixings", fixings_csv(fixings).encode())
    peer = QuantLibBook(MARKET, DATE, rates_pct, rows, fixings)

    turns = []
    with Store.open(url) as store, store.snapshot() as db:
        prices = pd.DataFrame(price_table(db, Config().markets, files, *rest).table.records())
        for _ in range(3):
            ours_s, risk = timed(risk_table, db, Config().markets, files, *rest)
            theirs_s, (dv01, buckets) = timed(peer.risk)
            turns.append((ours_s, theirs_s))
    ours = np.array([row["dv01"] for row in risk.table.records()]).reshape(SWAPS + 1, -1)[:-1]
    gaps = (
        np.abs((prices["pv"] - peer.pv()) / prices["notional"]).max(),
        np.abs(prices["dv01"] / dv01 - 1).max(),
        np.abs((ours - buckets) / dv01[:, None]).max(),
    )
    ours_s, theirs_s = np.median(turns, axis=0)
    print("largest gaps: value {:.1e} of notional, DV01 {:.1e}, bucket {:.1e}".format(*gaps))
    print(
        f"buckets sum to the DV01 within {np.abs(ours.sum(axis=1) / prices['dv01'] - 1).max():.0e}"
    )
    print(f"{ours_s:.3f} s; QuantLib {theirs_s:.2f} s: {theirs_s / ours_s:.0f} times as fast")
    agrees = np.less_equal(gaps, [MOST_PV, MOST_DV01, MOST_BUCKET]).all()
    return agrees and theirs_s >= LEAST_SPEED_UP * ours_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(os.environ["CURVESTREAM_TEST_DATA"]), Path(scratch)))
