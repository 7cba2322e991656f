"""Accrued interest, yields and durations beside QuantLib's, for every price in the two files."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from curvestream.instruments.bond_day import bond_day
from curvestream.markets.builtin import BUILTIN
from testbed.bond_peers import ql_date, ql_measures, ql_settlement
from testbed.histories import FILES, history


def main(data):
    met = True
    for name in "us-treasury-bonds", "de-bund":
        market, gaps, other_settlement = BUILTIN[name], [], []
        for message in history(data, name):
            date = message.date
            live, day = bond_day(market, date, message.quotes)
            settlement = ql_date(market.settlement_date(date))
            if settlement != ql_settlement(market, date):
                other_settlement.append(str(date))
            ours = day.flows.accrued, day.yield_pct, day.flows.modified_duration(day.yield_pct)
            theirs = [ql_measures(market, quote, date, settlement) for quote in live]
            gaps.append(np.abs(np.transpose(ours) - theirs))
        accrued, yield_pct, duration = np.vstack(gaps).max(axis=0)
        met &= accrued < 1e-9 and yield_pct < 1e-6
        print(
            f"{name}: {sum(map(len, gaps)):,} prices differ by at most {accrued:.1e} in accrued "
            f"interest, {100 * yield_pct:.1e} bp in yield and {duration:.1e} years in duration"
        )
        print(f"  days on which QuantLib's calendar settles otherwise: {other_settlement}")

    printed = pd.read_csv(Path(data) / FILES["de-bund"], index_col="ISIN")["ACCRUED"]
    gaps = np.abs(day.flows.accrued - printed[[quote.id for quote in live]].to_numpy())
    regular = np.array([quote.accrual_start is None for quote in live])
    print(f"The Bund file's own column: {regular.sum()} bonds within {gaps[regular].max():.5f}")
    for quote, gap in zip(live, gaps, strict=True):
        if quote.accrual_start:
            days = (market.settlement_date(date) - quote.accrual_start).days
            rest = abs(quote.coupon_pct * days / 366 - printed[quote.id])
            met &= rest < 1e-4
            print(
                f"  {quote.id}, in a long first coupon, differs by {gap:.4f}; "
                f"by {rest:.5f} if all its {days} days are counted over 366"
            )
    return met and gaps[regular].max() < 1e-4


if __name__ == "__main__":
    sys.exit(not main(os.environ["CURVESTREAM_TEST_DATA"]))
