"""Yield errors of bonds that were never ingested, and zero rates beside the Federal Reserve's.

Each fifth of the bonds is held out in turn. The default method runs through every day. The others
and the peers, some of which are slow, are scored beside it on every `STRIDE`th day, a fifth a day.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec.structs import replace

from curvestream.analytics.bond_study import FOLDS, SHORTEST_YEARS, fifths, yield_errors
from curvestream.instruments.bond_day import bond_day
from curvestream.markets.builtin import BUILTIN
from curvestream.models.bonds.names import BOND_METHOD_NAMES
from testbed.bond_markets import walk
from testbed.bond_peers import diebold_li_prices, ql_svensson_prices
from testbed.histories import history

STRIDE = 50
MOST_ERROR_BP = {"us-treasury-bonds": 1.3, "de-bund": 3.0}
MOST_FROM_FED_BP = 5.0
PEERS = {"QuantLib Svensson": ql_svensson_prices, "Diebold-Li": diebold_li_prices}


def split(day, held_out):
    seen = tuple(quote for quote in day.quotes if quote.id not in held_out)
    return replace(day, quotes=seen), [quote for quote in day.quotes if quote.id in held_out]


def scored(market, date, unseen, curve=None, dirty_price=None):
    """Rows of maturities, errors in yield, and standard errors."""
    _, bonds = bond_day(market, date, unseen)
    years = bonds.priced().maturity_years
    model_pct = bonds.yield_on(curve) if curve else bonds.flows.yield_pct(dirty_price)
    stderr_bp = curve.stderr(years) if curve else np.full(len(years), np.nan)
    rows = np.array([years, 100 * (bonds.yield_pct - model_pct), stderr_bp])
    return rows[:, years > SHORTEST_YEARS]


def report(label, parts):
    years, errors_bp, stderr_bp = np.hstack(parts)
    count, mae_bp, _, *by_range = yield_errors(years, errors_bp)
    covered = 100 * np.mean(np.abs(errors_bp) <= 1.96 * stderr_bp)
    band = "" if np.isnan(stderr_bp[0]) else f", 95% band covers {covered:.1f}%"
    ranges = " ".join(f"{error:.2f}" for error in by_range)
    print(f"  {label:20} {mae_bp:6.3f} bp on {count:,} prices (by maturity {ranges}){band}")
    return mae_bp


def every_day(market, days):
    folds = []
    for held_out in fifths(days):
        seen, unseen = zip(*(split(day, held_out) for day in days), strict=True)
        results = zip(days, unseen, walk(market, seen), strict=True)
        folds.append(np.hstack([scored(market, d.date, u, r.curve) for d, u, r in results]))
    print("  each fifth:", " ".join(f"{np.abs(fold[1]).mean():.3f}" for fold in folds))
    return report(market.curve, folds)


def beside_peers(market, days):
    held, found = fifths(days), {name: [] for name in (*BOND_METHOD_NAMES, *PEERS)}
    places = range(STRIDE // 2, len(days), STRIDE) or [0] * FOLDS
    for turn, at in enumerate(places):
        last_days = [split(day, held[turn % FOLDS]) for day in days[max(at - 2, 0) : at + 1]]
        seen, unseen = last_days[-1]
        for method in BOND_METHOD_NAMES:
            *_, result = walk(replace(market, curve=method), [day for day, _ in last_days])
            found[method].append(scored(market, seen.date, unseen, result.curve))
        for name, prices in PEERS.items():
            dirty_price = prices(market, seen.date, seen.quotes, unseen)
            found[name].append(scored(market, seen.date, unseen, dirty_price=dirty_price))
    for name, parts in found.items():
        report(name, parts)


def beside_the_fed(data):
    days = history(data, "us-treasury-bonds")
    fed = pd.read_csv(Path(data) / "us/fed_gsw_zero_1990_2015.csv.gz", index_col="date")
    years, gaps_bp = np.arange(2.0, 21), []
    for day, result in zip(days, walk(BUILTIN["us-treasury-bonds"], days), strict=True):
        for outlier in result.set_aside:
            print(f"set aside on {day.date}: {outlier}")
        if str(day.date) in fed.index:
            theirs = fed.loc[str(day.date), [f"{year:.0f}y" for year in years]].to_numpy()
            gaps_bp.append(100 * np.abs(result.curve.zero(years) - theirs))
    by_year = np.nanmean(gaps_bp, axis=0)
    print(
        f"Zero rates at 2 to 20 years are {by_year.mean():.2f} bp from the Federal Reserve's, and "
        f"{by_year.max():.2f} at the worst maturity (target {MOST_FROM_FED_BP:g})"
    )
    return by_year.mean() <= MOST_FROM_FED_BP


def main(data):
    met = beside_the_fed(data)
    for name, most_bp in MOST_ERROR_BP.items():
        market, days = BUILTIN[name], history(data, name)
        print(f"{name}, {len(days)} days (target {most_bp:g} bp):")
        met &= every_day(market, days) <= most_bp
        print(" beside the other methods and the peers:")
        beside_peers(market, days)
    return met


if __name__ == "__main__":
    sys.exit(not main(os.environ["CURVESTREAM_TEST_DATA"]))
