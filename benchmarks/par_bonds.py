"""On each day of 1990 to 2024, `price` values a bond at each Treasury par yield from 6M on."""

import os
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd

from curvestream.cli.main import main as command
from curvestream.conventions.tenors import parse_tenor
from testbed.histories import FILES, history

MOST_GAP = 0.005


def par_bonds(data):
    for day in history(data, "us-treasury"):
        for quote in day.quotes:
            if (months := round(12 * parse_tenor(quote.tenor).years)) >= 6:
                maturity = (pd.Timestamp(day.date) + pd.DateOffset(months=months)).date()
                yield day.date, f"{day.date} {quote.tenor}", quote.rate_pct, maturity


def main(data, folder):
    bonds = pd.DataFrame(par_bonds(data), columns=["date", "id", "coupon_pct", "maturity"])
    bonds.to_csv(folder / "bonds.csv", index=False)
    (folder / "desk.toml").write_text("[markets.us-treasury]\nfilters = []\n")
    flags = ["--market", "us-treasury", "--db", f"{folder}/x.db", "--config", f"{folder}/desk.toml"]
    command(["ingest", str(data / FILES["us-treasury"]), *flags])
    with (folder / "prices.csv").open("w") as out, redirect_stdout(out):
        command(["price", f"{folder}/bonds.csv", "--format", "csv", *flags])
    prices = pd.read_csv(folder / "prices.csv", index_col="id", low_memory=False)
    gaps = (prices["model_clean_price"] - 100).abs()
    print(f"{len(prices):,} of {len(bonds):,} bonds on {prices['date'].nunique():,} days")
    for quality, some in gaps.groupby(prices["quality"]):
        print(f"{len(some):,} on {quality} curves: within {some.max():.1e} ({some.idxmax()})")
    return len(prices) == len(bonds) and gaps[prices["quality"] == "ok"].max() <= MOST_GAP


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(os.environ["CURVESTREAM_TEST_DATA"]), Path(scratch)))
