"""The backtest on DI1 beside Stivali's (2023) Table 3.3, and the coverage of forecast intervals."""

import datetime as dt
import sys

import numpy as np

from benchmarks.filter_markets import real_past
from curvestream.engine.filtering import filter_options
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.estimation import Search, estimate
from curvestream.models.forecasts import from_filter
from curvestream.models.forecasts.backtest import RANDOM_WALK, Backtest
from testbed.quoting import quoting

MONTHS = np.array([3, 6, 9, 12, 18, 24, 30, 36, 48, 60, 72, 84, 96, 108, 120])
# The random walk's RMSE in bp, one and three months ahead.
TABLE_3_3 = {
    21: [36.1, 31.1, 36.5, 46.1, 62.8, 70.4, 72.5, 72.8, 72.2, 71.2, 70.0, 68.8, 67.7, 66.9, 66.5],
    63: [88.4, 69.6, 66.2, 73.8, 92.4, 102.3, 105.8, 106.6, 105.7, 103.9, 102.1, 100.2, 98.5, 97.3,
         96.5],
}  # fmt: skip
DI1 = "brazil/di1_2018_2023.csv.gz"
HORIZONS = 1, 21, 63, 252


def largest_gap_to_the_paper():
    market, history, curves = real_past(DI1, last=dt.date(2023, 4, 20))
    first = sum(day.date.year < 2022 for day in history)
    test = Backtest(history, curves, quoting(market.quoting), MONTHS / 12, first)
    found = estimate(history[:first], market.family, Search())
    parameters, options = parameters_for(market.family, found.calibration), filter_options(market)
    models = test.baselines() | {n: test.filter(n, parameters, options) for n in market.filters}

    print("days months paper", *models, "(RMSE in bp; * differs from the random walk at 5%)")
    gaps = []
    for horizon, published in TABLE_3_3.items():
        scores = list(test.scores(models, horizon))
        for column, months in enumerate(MONTHS):
            row = {score.model: score for score in scores if score.column == column}
            gaps.append(abs(row[RANDOM_WALK].rmse_bp / published[column] - 1))
            cells = (f"{s.rmse_bp:6.1f}{'*' if s.p_value < 0.05 else ' '}" for s in row.values())
            print(f"{horizon:4} {months:6} {published[column]:5.1f}", *cells)
    return max(gaps)


def coverage(rates, horizon):
    """The share of outcomes within the random walk's 90% interval, on every fifth day."""
    days, inside = np.arange(len(rates), dtype=float), []
    for t in range(100, len(rates) - horizon, 5):
        past = slice(max(t + 1 - from_filter.HISTORY_DAYS, 0), t + 1)
        sd = np.sqrt(from_filter.move_variance(rates[past], days[past], horizon))
        inside.append(np.abs(rates[t + horizon] - rates[t]) <= from_filter.half_width(0.9) * sd)
    return np.mean(inside)


def main():
    gap = largest_gap_to_the_paper()
    print(f"The random walk is within {gap:.1%} of the paper's (target 10%)\n")
    print("Coverage of 90% intervals at 1, 2, 5 and 10 years; days ahead:", *HORIZONS)
    for pattern in "us/treasury_par_1990_2024.csv", "euro/ecb_portal_SR_*.csv", DI1:
        market, _, curves = real_past(pattern)
        years = np.array([1.0, 2, 5, 10])
        rates = np.array([quoting(market.quoting).quoted_pct(curve, years) for curve in curves])
        print(f"{market.name:12}", *(f"{coverage(rates, days):.0%}" for days in HORIZONS))
    sys.exit(0 if gap <= 0.1 else "a target was missed")


if __name__ == "__main__":
    main()
