"""Real days with one price made wrong, and real days with most of their bonds taken away."""

import os

import numpy as np
from msgspec.structs import replace

from curvestream.markets.builtin import BUILTIN
from testbed.bond_markets import walk
from testbed.histories import history
from testbed.quoting import quoting

TRIALS = 100
WRONG_BY = (0.25, 0.5, 1, 2, 5)
YEARS = np.array([0.5, 1, 2, 3, 5, 7, 10, 15, 20, 25])
THINNINGS = {
    "3 bonds": lambda day, random: random.choice(day.quotes, 3, replace=False),
    "10 bonds": lambda day, random: random.choice(day.quotes, 10, replace=False),
    "none over 5 years": lambda day, _: [
        quote for quote in day.quotes if (quote.maturity - day.date).days < 5 * 365
    ],
}


def last_day(market, days):
    *_, result = walk(market, days)
    return result


def gaps_bp(market, first, second):
    rates = [quoting(market.quoting).quoted_pct(result.curve, YEARS) for result in (first, second)]
    return 100 * np.abs(rates[0] - rates[1])


def wrong_prices(market, runs, random):
    """The last day of each run gets the wrong price."""
    clean = [last_day(market, days) for days in runs]
    for points in WRONG_BY:
        found, blamed, bends_bp = 0, 0, []
        for (*earlier, day), sound in zip(runs, clean, strict=True):
            quotes, at = list(day.quotes), random.integers(len(day.quotes))
            price = quotes[at].clean_price + random.choice([-points, points])
            quotes[at] = replace(quotes[at], clean_price=price)
            result = last_day(market, [*earlier, replace(day, quotes=tuple(quotes))])
            named, before = ({o.instrument for o in r.set_aside} for r in (result, sound))
            found += quotes[at].id in named
            blamed += len(named - before - {quotes[at].id})
            bends_bp.append(gaps_bp(market, result, sound).max())
        print(
            f"  off by {points:4g}: {found} of {len(runs)} found, {blamed} others blamed; the "
            f"curve moves {np.mean(bends_bp):.2f} bp on average and {max(bends_bp):.1f} at most"
        )


def thin_days(market, runs, random):
    full = [last_day(market, days) for days in runs]
    for name, thinned in THINNINGS.items():
        errors_bp, stderr_bp, blamed = [], [], 0
        for (*earlier, day), whole in zip(runs, full, strict=True):
            result = last_day(market, [*earlier, replace(day, quotes=tuple(thinned(day, random)))])
            errors_bp.append(gaps_bp(market, result, whole))
            stderr_bp.append(result.curve.stderr(YEARS))
            blamed += len(result.set_aside)
        covered = 100 * np.mean(errors_bp <= 1.96 * np.array(stderr_bp))
        print(
            f"  {name}: {np.mean(errors_bp):.1f} bp from the full day's curve on average and "
            f"{np.max(errors_bp):.0f} at most; the band covers {covered:.0f}%; {blamed} set aside"
        )


def main(data):
    random, treasuries = np.random.default_rng(0), history(data, "us-treasury-bonds")
    places = np.linspace(1, len(treasuries) - 1, TRIALS).astype(int)
    for name, label, runs in (
        ("us-treasury-bonds", "after a full day", [treasuries[at - 1 : at + 1] for at in places]),
        ("us-treasury-bonds", "on a first day", [treasuries[at : at + 1] for at in places]),
        ("de-bund", "on a first day", [history(data, "de-bund")] * TRIALS),
    ):
        print(f"{name}, {label}:")
        wrong_prices(BUILTIN[name], runs, random)
        thin_days(BUILTIN[name], runs, random)


if __name__ == "__main__":
    main(os.environ["CURVESTREAM_TEST_DATA"])
