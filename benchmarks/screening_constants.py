"""Each constant of screening, dropped in turn, on the histories that it was not chosen on.

CURVESTREAM_TEST_DATA=... python -m benchmarks.screening_constants [--trials N] [CONSTANT...]

To drop a constant is to give it the value at which its rule does nothing, or that of its nearest
kin. Only screening runs, and no curves. A constant earns its place if the score gets worse without
it: missed faults, plus the days on which a true quote is set aside.
"""

import argparse
from collections import Counter
from itertools import pairwise

import numpy as np

from benchmarks.feed_faults import HELD_OUT, grids, history
from curvestream.engine.bond_pilot import read_bonds
from curvestream.engine.rate_curve import read_rates
from curvestream.engine.screening import business_days_after
from curvestream.models.screening.constants import CONSTANTS
from curvestream.models.screening.screen import NO_PAST, screen
from testbed.feed_faults import AWKWARD_MARKETS, CREEPING, FAULTS, fault, requoted

DROPPED = {
    "freedom": 1000,
    "roughness": 1000,
    "pooled_share": 0,
    "bill_years": 0,
    "slow_rate": CONSTANTS.fast_rate,
    "fast_rate": CONSTANTS.slow_rate,
    "first_move_pct": 1,
    "first_level_pct": 0,
    "high_rate_pct": 1000,
    "wild": 1000,
    "quote_price": CONSTANTS.feed_price,
    "stale_price": CONSTANTS.quote_price,
    "feed_price": CONSTANTS.quote_price,
    "true_price": 1000,
    "lasting_price": CONSTANTS.quote_price,
    "small_error": 0.01,
    "large_error": CONSTANTS.small_error,
    "outlier_pct": CONSTANTS.garbage_pct,
    "garbage_pct": CONSTANTS.outlier_pct,
    "ticks": 1,
    "slack": 0,
    "standing_days": 1000,
    "kept_share": 1,
    "at_zero_pct": 0,
    "least_repeat_share": 1e-9,
    "usual_repeat_share": 1,
    "suspect_surprise": 1000,
    "urgency": 1,
    "unseen": 0,
}


def read(market, days):
    """Each day as screening takes it, with the business days since the one before."""
    reader = read_bonds if market.quotes == "bonds" else read_rates
    gaps = (business_days_after(market, eve.date, day.date) for eve, day in pairwise(days))
    return [
        (d.date, reader(market, d.date, d.quotes), n) for d, n in zip(days, [1, *gaps], strict=True)
    ]


def screened(memory, days, constants):
    """The memory after each day, and the instruments that it set aside."""
    for date, day, gap in days:
        today = day.records.copy()
        memory, _ = screen(memory, day.instruments, today, date.toordinal(), gap, c=constants)
        yield memory, {day.instruments[row] for row in np.flatnonzero(today["fault"])}


def planted(market, days, clean, count):
    """Each trial's kind, its first day, its days up to the last on which it may be caught, and
    the instruments that are wrong.
    """
    random = np.random.default_rng(0)
    for kind, (shortest, longest) in FAULTS.items():
        for start in random.integers(20, len(days) - 25, count).tolist():
            wrong, spoilt, names = fault(kind, days[max(start - 500, 0) : start], random), [], set()
            limit_pct = 0.2 if kind in CREEPING else 0.08
            length = random.integers(shortest, longest + 1) if kind in CREEPING else 1
            for number in range(start, start + (3 if kind == "frozen feed" else length)):
                cells, (date, true, gap) = wrong(days[number]), clean[number]
                if not (sent := requoted(days[number], cells)).quotes:
                    break
                [(_, day, _)] = read(market, [sent])
                spoilt.append((date, day, gap))
                names |= cells.keys()
                true_pct = dict(zip(true.instruments, true.records["rate_pct"], strict=True))
                errors = (
                    rate - true_pct[n]
                    for n, rate in zip(day.instruments, day.records["rate_pct"], strict=True)
                )
                if (
                    len(spoilt) == 3
                    if kind == "frozen feed"
                    else max(map(abs, errors)) >= limit_pct
                ):
                    yield kind, start, spoilt, names
                    break


def score(cases, in_shocks, constants):
    counts = Counter()
    for clean, trials in cases:
        memories, asides = zip(*screened(NO_PAST, clean, constants), strict=True)
        counts["false days"] += sum(map(bool, asides))
        for _, start, days, names in trials:
            found = screened(memories[start - 1], days, constants)
            counts["missed"] += not any(aside & names for _, aside in found)
    for days in in_shocks:
        counts["false days"] += sum(bool(aside) for _, aside in screened(NO_PAST, days, constants))
    return counts


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("constants", nargs="*", default=CONSTANTS._fields)
    parser.add_argument("--trials", type=int, default=20, help="for each fault and history")
    options, cases = parser.parse_args(), []
    for name in *HELD_OUT, *AWKWARD_MARKETS:
        market, days = history(name)
        clean = read(market, days := days[-1500:])
        cases.append((clean, list(planted(market, days, clean, options.trials))))
    in_shocks = [read(market, days) for market, days, _ in grids(100, seed=2)]
    base = score(cases, in_shocks, CONSTANTS)
    print(f"all constants: {dict(base)}, in {sum(len(trials) for _, trials in cases):,} trials")
    for name in options.constants:
        counts = score(cases, in_shocks, CONSTANTS._replace(**{name: float(DROPPED[name])}))
        changes = ", ".join(f"{counts[what] - base[what]:+} {what}" for what in base)
        verdict = "keep" if counts.total() > base.total() else "DROP"
        print(f"{verdict} {name}: {changes}", flush=True)


if __name__ == "__main__":
    main()
