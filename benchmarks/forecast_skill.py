"""The default forecast three months ahead on every real history: its error, and its intervals.

Every forecast is made from the days up to its own, and judged in the market's convention.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.filter_markets import EVERY_HISTORY, real_past
from curvestream.conventions.usual_tenors import usual_years
from curvestream.models.forecasts.backtest import Backtest
from curvestream.models.forecasts.from_forwards import FEWEST_DAYS, expected_moves
from curvestream.models.forecasts.intervals import half_width, mean_errors
from curvestream.models.forecasts.rate_history import GRID_YEARS, RateHistory

HORIZON, FIRST = 63, 60
SHOWN = "3M", "6M", "1Y", "2Y"
MOST_SHORT_RATIO = {"us/treasury_par_1990_2024.csv": 0.87, "brazil/di1_2018_2023.csv.gz": 0.62}
MOST_RATIO, COVERAGE = 1.02, (0.86, 0.94)
JUDGED_DAYS = 1000  # fewer hold too few spells of three months to measure a coverage


def ratios(past, rates):
    """RMSE over the random walk's by tenor: once it has learned, and over the last quarter."""
    market, history, curves = past
    test = Backtest(history, curves, market.instrument_on(history[-1].date), GRID_YEARS, 0)
    walk, judged = test.random_walk(HORIZON), both_quoted(rates)
    own, walks = (
        pd.DataFrame(walk[HORIZON:] - made[:-HORIZON], columns=[*usual_years()]).where(judged) ** 2
        for made in (test.default(HORIZON), walk)
    )
    starts = min(FEWEST_DAYS, len(own) // 2), len(own) * 3 // 4
    return [np.sqrt(own[start:].mean() / walks[start:].mean()) for start in starts]


def both_quoted(rates):
    return rates.quoted[HORIZON:] & rates.quoted[:-HORIZON]


def coverages(rates):
    """From all days, and from each tenor's calmest and stormiest third by the last two months."""
    moves = expected_moves(rates, HORIZON).zero_pct
    reach = half_width(0.9) * mean_errors(rates, moves, HORIZON)
    inside = abs(rates.zero_pct[HORIZON:] - (rates.zero_pct + moves)[:-HORIZON]) <= reach[:-HORIZON]
    lately = pd.DataFrame(rates.zero_pct).diff().rolling(42).std()[:-HORIZON]
    ranks = lately.where(both_quoted(rates))[FIRST:].rank(pct=True).to_numpy()
    return [inside[FIRST:][spell].mean() for spell in (ranks > 0, ranks <= 1 / 3, ranks > 2 / 3)]


def main():
    missed = []
    print("file, days | ratio at", *SHOWN, "| worst, and in the last quarter | all, calm, stormy")
    for pattern in EVERY_HISTORY:
        past = real_past(pattern)
        rates = RateHistory(past.history)
        (whole, late), held = ratios(past, rates), coverages(rates)
        print(f"{pattern:36}{len(past.history):6} |", *(f"{whole[t]:5.3f}" for t in SHOWN), end=" ")
        print(f"| {whole.max():.3f} {late.max():.3f} |", *(f"{c:.1%}" for c in held), flush=True)
        short = whole[["3M", "6M"]].mean()
        if whole.max() > MOST_RATIO or short > MOST_SHORT_RATIO.get(pattern, np.inf):
            missed.append(f"the error on {pattern}")
        if (
            len(past.history) >= JUDGED_DAYS
            and not COVERAGE[0] <= min(held) <= max(held) <= COVERAGE[1]
        ):
            missed.append(f"the coverage on {pattern}")
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
