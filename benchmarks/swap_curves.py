"""The SOFR history beside QuantLib's bootstrap: every business day's agreement, and the time."""

import os
import sys
import time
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


def main():
    """Our time is the whole of a day's curve: dates, screening, memory, solving and the band."""
    state, rows, set_aside = MarketState(), [], []
    for date, rates_pct in sofr_days(Path(os.environ["CURVESTREAM_TEST_DATA"])).items():
        quotes = [Quote(tenor, rate_pct=rate) for tenor, rate in rates_pct.items()]
        ours_s, (state, day) = timed(curve_step, SOFR, state, date, quotes, True)
        if not is_sofr_day(date):
            continue
        set_aside += [f"{outlier.instrument} on {date}" for outlier in day.set_aside]
        swaps_s, helpers = timed(quantlib_helpers, SOFR.name, date, rates_pct)
        solving_s, nodes = timed(quantlib_nodes, date, helpers)
        ends, discounts = zip(*nodes, strict=True)
        del helpers  # they would follow the next change of date, at QuantLib's cost
        years = SOFR.years_to(date, [end.to_date() for end in ends])
        gap = np.abs(day.curve.discount(years) - discounts).max()
        repriced_pct = SOFR.instrument_on(date).quoted_pct(day.curve, years)
        miss_bp = 100 * np.abs(repriced_pct - list(rates_pct.values())).max()
        rows.append((gap, miss_bp, ours_s, swaps_s + solving_s, solving_s))

    gaps, misses_bp, *seconds = np.transpose(rows)
    ours_ms, theirs_ms, solving_ms = 1e3 * np.median(seconds, axis=1)
    print(f"{len(rows):,} business days; set aside: {', '.join(set_aside) or 'nothing'}")
    apart = np.count_nonzero(gaps > MOST_DISCOUNT_GAP)
    print(f"discount factors differ by at most {gaps.max():.1e}; on {apart} days by over 1e-5")
    print(f"quotes reprice to {misses_bp.max():.5f} bp")
    print(
        f"a day takes {ours_ms:.2f} ms; QuantLib {theirs_ms:.2f}, of which solving {solving_ms:.2f}"
    )
    print(f"{theirs_ms / ours_ms:.1f} times as fast")
    return not apart and misses_bp.max() <= MOST_MISS_BP and theirs_ms >= LEAST_SPEED_UP * ours_ms


if __name__ == "__main__":
    sys.exit(not main())
