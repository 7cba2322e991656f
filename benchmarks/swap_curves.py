"""The SOFR history beside QuantLib's bootstrap: every business day's agreement, and the time.

Our time is the whole of a day's curve: dates, screening, memory, solving and the band. The two take
turns at a quarter's days, so that each has the processor's caches and both share its other work.
"""

import os
import sys
import time
from itertools import groupby
from pathlib import Path

import numpy as np
import QuantLib as ql

from curvestream.engine.step import MarketState, curve_step
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from testbed.swap_peers import is_sofr_day, quantlib_helpers, sofr_days

MOST_DISCOUNT_GAP, MOST_MISS_BP, LEAST_SPEED_UP = 1e-5, 0.001, 5
SOFR = BUILTIN["usd-sofr"]


def timed(job, *arguments):
    start = time.process_time()
    result = job(*arguments)
    return time.process_time() - start, result


def quantlib_nodes(date, helpers):
    curve = ql.PiecewiseLogLinearDiscount(ql.Date.from_date(date), helpers, ql.Actual365Fixed())
    return curve.nodes()[1:]


def against_quantlib(date, rates_pct, curve):
    """The largest gap in discount factors, our largest miss of a quote, and QuantLib's times."""
    swaps_s, helpers = timed(quantlib_helpers, SOFR.name, date, rates_pct)
    solving_s, nodes = timed(quantlib_nodes, date, helpers)
    ends, discounts = zip(*nodes, strict=True)
    years = SOFR.years_to(date, [end.to_date() for end in ends])
    repriced_pct = SOFR.instrument_on(date).quoted_pct(curve, years)
    miss_bp = 100 * np.abs(repriced_pct - list(rates_pct.values())).max()
    return np.abs(curve.discount(years) - discounts).max(), miss_bp, swaps_s + solving_s, solving_s


def main():
    days = sofr_days(Path(os.environ["CURVESTREAM_TEST_DATA"]))
    state, rows, set_aside = MarketState(), [], []
    for _, quarter in groupby(days, lambda date: (date.month - 1) // 3):
        built = []
        for date in quarter:
            quotes = [Quote(tenor, rate_pct=rate) for tenor, rate in days[date].items()]
            seconds, (state, day) = timed(curve_step, SOFR, state, date, quotes, True)
            built += [(date, day, seconds)] if is_sofr_day(date) else []
        for date, day, seconds in built:
            set_aside += [f"{outlier.instrument} on {date}" for outlier in day.set_aside]
            rows.append((*against_quantlib(date, days[date], day.curve), seconds))

    gaps, misses_bp, *seconds = np.transpose(rows)
    theirs_ms, solving_ms, ours_ms = 1e3 * np.median(seconds, axis=1)
    print(f"{len(rows):,} business days; set aside: {', '.join(set_aside) or 'nothing'}")
    apart = np.count_nonzero(gaps > MOST_DISCOUNT_GAP)
    print(f"discount factors differ by at most {gaps.max():.1e}; on {apart} days by over 1e-5")
    print(f"quotes reprice to {misses_bp.max():.5f} bp")
    print(f"a day takes {ours_ms:.2f} ms; QuantLib {theirs_ms:.2f}, {solving_ms:.2f} of it solving")
    print(f"{theirs_ms / ours_ms:.1f} times as fast")
    return not apart and misses_bp.max() <= MOST_MISS_BP and theirs_ms >= LEAST_SPEED_UP * ours_ms


if __name__ == "__main__":
    sys.exit(not main())
