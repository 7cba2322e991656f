"""The backtest on DI1 beside Stivali's (2023) Table 3.3."""

import datetime as dt
import sys

import numpy as np

from benchmarks.filter_markets import real_past
from curvestream.engine.filtering import filter_options
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.estimation import Search, estimate
from curvestream.models.forecasts.backtest import RANDOM_WALK, Backtest
from curvestream.models.forecasts.from_forwards import DEFAULT
from testbed.quoting import quoting

MONTHS = np.array([3, 6, 9, 12, 18, 24, 30, 36, 48, 60, 72, 84, 96, 108, 120])
# The random walk's RMSE in bp, one and three months ahead.
TABLE_3_3 = {
    21: [36.1, 31.1, 36.5, 46.1, 62.8, 70.4, 72.5, 72.8, 72.2, 71.2, 70.0, 68.8, 67.7, 66.9, 66.5],
    63: [88.4, 69.6, 66.2, 73.8, 92.4, 102.3, 105.8, 106.6, 105.7, 103.9, 102.1, 100.2, 98.5, 97.3,
         96.5],
}  # fmt: skip
DI1 = "brazil/di1_2018_2023.csv.gz"


def largest_gap_to_the_paper():
    market, history, curves = real_past(DI1, last=dt.date(2023, 4, 20))
    first = sum(day.date.year < 2022 for day in history)
    test = Backtest(history, curves, quoting(market.quoting), MONTHS / 12, first)
    found = estimate(history[:first], market.family, Search())
    parameters, options = parameters_for(market.family, found.calibration), filter_options(market)
    models = test.baselines() | {n: test.filter(n, parameters, options) for n in market.filters}
    models[DEFAULT] = test.default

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


def main():
    gap = largest_gap_to_the_paper()
    print(f"The random walk is within {gap:.1%} of the paper's (target 10%)")
    sys.exit(0 if gap <= 0.1 else "a target was missed")


if __name__ == "__main__":
    main()
