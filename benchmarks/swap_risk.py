"""The value and risk of 1,000 swaps on a screen's 32 SOFR quotes, beside QuantLib's bumping.

Two comparisons. With swaps and quotes in memory, our dates, 34 curves and buckets stand against
QuantLib's bumping alone, its swaps already made. The whole of `risk`, from the files' text to the
table, stands against making its swaps and bumping. QuantLib has telescopic dates, its quickest way.
"""

import datetime as dt
import os
import sys
import tempfile
import time
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from curvestream.analytics.bumps import bumped_discounts, ladder_of
from curvestream.analytics.valuation import value_swaps
from curvestream.cli.main import main as command
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.options import ReadOptions
from curvestream.instruments.swap_book import SwapBook, SwapPosition
from curvestream.markets.config import Config
from curvestream.storage import reading
from curvestream.storage.store import Store
from curvestream.views.pricing import price_table, risk_table
from testbed.swap_books import QuantLibBook, as_csv, fixings_csv, random_book, random_fixings

MARKET, DATE, SWAPS = "usd-sofr", dt.date(2026, 7, 21), 1000
MOST_PV, MOST_DV01, MOST_BUCKET, LEAST_SPEED_UP = 1e-5, 0.002, 0.005, 20


def timed(job, *arguments):
    start = time.process_time()
    result = job(*arguments)
    return time.process_time() - start, result


def in_memory(swaps, published, fixings):
    book, _ = SwapBook.of(swaps, published.conventions, published.instrument, fixings)
    discounts = bumped_discounts(published, ladder_of(published, []), book.years, each=True)
    return value_swaps(book, published).sensitivities(discounts)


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

    turns = []
    with Store.open(url) as store, store.snapshot() as db:
        prices = pd.DataFrame(price_table(db, Config().markets, files, *rest).table.records())
        (published,) = reading.curves(db, MARKET, reading.LATEST)
        swaps = msgspec.convert(rows, list[SwapPosition])
        for _ in range(5):
            whole_s, risk = timed(risk_table, db, Config().markets, files, *rest)
            ours_s, _ = timed(in_memory, swaps, published, fixings)
            making_s, peer = timed(QuantLibBook, MARKET, DATE, rates_pct, rows, fixings)
            theirs_s, (dv01, buckets) = timed(peer.risk)
            turns.append((ours_s, theirs_s, whole_s, making_s + theirs_s))
    ours = np.array([row["dv01"] for row in risk.table.records()]).reshape(SWAPS + 1, -1)[:-1]
    gaps = (
        np.abs((prices["pv"] - peer.pv()) / prices["notional"]).max(),
        np.abs(prices["dv01"] / dv01 - 1).max(),
        np.abs((ours - buckets) / dv01[:, None]).max(),
    )
    ours_s, theirs_s, *whole_s = np.median(turns, axis=0)
    print("largest gaps: value {:.1e} of notional, DV01 {:.1e}, bucket {:.1e}".format(*gaps))
    print(f"sum of buckets over DV01, less 1: {max(abs(ours.sum(1) / prices['dv01'] - 1)):.0e}")
    for name, (own, other) in {"in memory": (ours_s, theirs_s), "from text": whole_s}.items():
        print(f"{name}: {1e3 * own:.0f} ms; QuantLib {1e3 * other:.0f}: {other / own:.1f} times")
    agrees = np.less_equal(gaps, [MOST_PV, MOST_DV01, MOST_BUCKET]).all()
    return agrees and theirs_s >= LEAST_SPEED_UP * ours_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(os.environ["CURVESTREAM_TEST_DATA"]), Path(scratch)))
