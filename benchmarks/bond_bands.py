"""How often the 95% band holds bonds that the curve never saw: short ones, and in thin markets.

CURVESTREAM_TEST_DATA=... python -m benchmarks.bond_bands
"""

import os
from itertools import pairwise

import numpy as np

from curvestream.analytics.bond_study import FOLDS, fifths
from curvestream.instruments.bond_day import bond_day
from curvestream.markets.builtin import BUILTIN
from testbed.bond_markets import MARKET, ladder, simulated_days, unseen_errors
from testbed.histories import history

TRIALS, RUN_DAYS = 60, 3
EDGES = (0, 1 / 12, 0.25, 1, 3, 10, np.inf)
THIN_COUNTS = (3, 5, 9)


def markets(data):
    """Each with `TRIALS` runs of days."""
    days = history(data, "us-treasury-bonds")
    places = np.linspace(0, len(days) - RUN_DAYS, TRIALS).astype(int)
    yield "Treasuries", BUILTIN["us-treasury-bonds"], [days[at : at + RUN_DAYS] for at in places]
    yield "Bunds", BUILTIN["de-bund"], [history(data, "de-bund")] * TRIALS
    for noise_bp in 2, 10:
        runs = [simulated_days(ladder(40), RUN_DAYS, noise_bp, seed)[0] for seed in range(TRIALS)]
        yield f"noise of {noise_bp} bp", MARKET, runs


def lasting_ids(market, days):
    """The maturity of each bond that is there from the first day to the last."""
    live, bonds = bond_day(market, days[-1].date, days[-1].quotes)
    first = {quote.id for quote in days[0].quotes}
    return {live[at].id: live[at].maturity for at in bonds.issued if live[at].id in first}


def report(label, parts):
    years, errors_bp, stderr_bp = np.hstack(parts)
    held = np.abs(errors_bp) <= 1.96 * stderr_bp
    ranges = [(low < years) & (years <= high) for low, high in pairwise(EDGES)]
    cells = [
        f"{held[at].mean():5.0%} ({np.median(stderr_bp[at]):5.1f})" if at.any() else " " * 13
        for at in ranges
    ]
    print(f"  {label:14} {np.abs(errors_bp).mean():6.2f} {errors_bp.mean():6.1f}", end=" ")
    print(f"{held.mean():5.0%}", *cells)


def main(data):
    print("Error and bias in bp; share held, then by maturity with the median standard error, up")
    print("to these years:", *(f"{years:.2g}" for years in EDGES[1:]))
    random = np.random.default_rng(0)
    for name, market, runs in markets(data):
        print(name)
        found = {}
        for trial, days in enumerate(runs):
            ids = lasting_ids(market, days)
            near = {id for id, end in ids.items() if (end - days[0].date).days < 365 * 20}
            choices = {
                "four fifths": {q.id for q in days[-1].quotes} - fifths(days)[trial % FOLDS],
                **{f"{n} bonds": set(random.choice(list(ids), n, False)) for n in THIN_COUNTS},
                "6 spread out": set(sorted(ids, key=ids.get)[trial % 4 :: -(-len(ids) // 6)]),
                "none over 20y": near,
            }
            for label, shown in choices.items():
                found.setdefault(label, []).append(unseen_errors(market, days, shown))
        for label, parts in found.items():
            report(label, parts)


if __name__ == "__main__":
    main(os.environ["CURVESTREAM_TEST_DATA"])
