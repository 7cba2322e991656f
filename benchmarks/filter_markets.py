"""The stream's filters, with no calibration, on every real history of rates."""

import os
import sys
import time
from pathlib import Path

import numpy as np

from curvestream.analytics.history import past_of
from curvestream.cli.files import FileOptions, read_days
from curvestream.engine.filtering import advance_filters
from curvestream.markets.builtin import BUILTIN
from curvestream.models.day_curve import DayCurve

FILES = {
    "us/treasury_par_1990_2024.csv": "us-treasury",
    "us/treasury_par_2023.csv": "us-treasury",
    "us/treasury_par_2026.csv": "us-treasury",
    "us/frb_h15_1962_2024.csv": "us-treasury",
    "us/fred_DGS*.csv": "us-treasury",
    "us/fed_gsw_zero_1990_2015.csv.gz": "zero",
    "euro/ecb_portal_SR_*.csv": "euro-aaa",
    "uk/glc_nominal_*.xlsx": "uk-gilt",
    "japan/jgbcme_2019.csv": "jp-jgb",
    "brazil/di1_2018_2023.csv.gz": "br-di1",
}
EVERY_HISTORY = FILES | {
    "us/treasury_feed_2020.xml": "us-treasury",
    "us/treasury_real_2003_2023.csv": "us-tips",
    "swaps/sofr_ois_2018_2022.csv.gz": "usd-sofr",
    "bonds/us_fedinvest_2010_2012.csv.gz": "us-treasury-bonds",
}
MOST_MEDIAN_BP, MOST_99TH_BP = 6, 25
# Shown but not judged: eight months of the first file, with the debt ceiling's bills.
EXCERPT = "us/treasury_par_2023.csv"


def data_folder():
    return Path(os.environ.get("CURVESTREAM_TEST_DATA") or sys.exit("set CURVESTREAM_TEST_DATA"))


def real_past(pattern, **options):
    files = sorted(data_folder().glob(pattern))
    return past_of(
        *read_days(files, FileOptions(market=EVERY_HISTORY[pattern], **options), BUILTIN)
    )


def filter_days(past):
    states = None
    for (date, elapsed_days, *observed), curve in zip(past.history, past.curves, strict=True):
        day = DayCurve(curve, *observed, fit_error_bp=0.0)
        states, results = advance_filters(past.market, None, states, date, elapsed_days, day)
        yield results


def main():
    met = True
    print(
        "file, days, CPU a day; then for each filter: median and 99th percentile, restarts a year"
    )
    for pattern in FILES:
        past = real_past(pattern)
        next(filter_days(past))  # compiles
        start = time.process_time()
        days = list(filter_days(past))
        cost_ms = 1e3 * (time.process_time() - start) / len(days)
        print(f"{pattern:33}{len(days):6} {cost_ms:5.2f} ms", end="")
        for own in zip(*days, strict=True):
            median, worst = np.percentile([day.rmse_bp for day in own], [50, 99])
            restarts = 252 * np.mean([day.restarted for day in own])
            met &= pattern == EXCERPT or (median <= MOST_MEDIAN_BP and worst <= MOST_99TH_BP)
            print(f" | {own[0].filter} {median:3.1f} {worst:4.1f} bp {restarts:3.1f}", end="")
        print(flush=True)
    sys.exit(0 if met else "a target was missed")


if __name__ == "__main__":
    main()
