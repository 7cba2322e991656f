"""Zero rates from par yields, DI1's unit prices, repricing, the published grid, and the cost.

CURVESTREAM_TEST_DATA=... python -m benchmarks.curve_conventions [HISTORY...]
"""

import time

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.curve_files import data_folder, histories, read_history
from curvestream.engine.rate_curve import day_quotes
from curvestream.engine.step import MarketState, curve_step
from testbed.histories import FILES
from testbed.quoting import quoting
from testbed.rate_markets import (
    MONTHS,
    YEARS,
    Tracker,
    par_yield,
    plausible_svensson,
    quantlib_discounts,
    svensson,
    tenor_quotes,
)


def spread(errors_bp):
    return f"{np.mean(errors_bp):.2g} bp on average, {np.max(errors_bp):.2g} at worst"


def closed(market, messages):
    state = MarketState()
    for message in messages:
        state, day = curve_step(market, state, message.date, message.quotes, True)
        yield message, day.curve


def smooth_curves():
    random, years, worst = np.random.default_rng(0), np.geomspace(1 / 12, 30, 200), []
    for _ in range(1000):
        params = plausible_svensson(random)
        pars = [par_yield(lambda t, params=params: svensson(t, *params), end) for end in YEARS]
        curve = Tracker("par").close(tenor_quotes(pars)).curve
        worst.append(100 * np.abs(curve.zero(years) - svensson(years, *params)).max())
    print(f"Smooth curves from their 11 par yields, each curve's largest error: {spread(worst)}")


def quantlib(messages):
    peers = {"flat-forward": ql.PiecewiseFlatForward, "tracked": ql.PiecewiseLogCubicDiscount}
    days = [
        day_quotes(Tracker("par").market.instrument_on(m.date), m.quotes) for m in messages[::20]
    ]
    days = [day.only(np.isin(day.years, YEARS)) for day in days]
    for method, peer in peers.items():
        gaps = []
        for day in days:
            months = MONTHS[np.isin(YEARS, day.years)]
            curve = Tracker("par", curve=method).close(tenor_quotes(day.rates_pct, months)).curve
            theirs = -100 * np.log(quantlib_discounts(months, day.rates_pct, peer)) / day.years
            gaps += list(100 * np.abs(curve.zero(day.years) - theirs))
        print(f"{method} against {peer.__name__}, {len(days)} Treasury days: {spread(gaps)}")


def unit_prices():
    market, messages = read_history("br-di1")
    rows = pd.read_csv(data_folder() / FILES["br-di1"], parse_dates=["date", "maturity"])
    days = dict(list(rows.dropna(subset="rate").groupby("date")))
    miscounted, gaps = 0, []
    for message, curve in closed(market, messages):
        day = days[pd.Timestamp(message.date)]
        years = market.years_to(message.date, list(day.maturity.dt.date))
        miscounted += np.sum(np.abs(252 * years - day.business_days) > 1e-9)
        gaps += list(np.abs(100_000 * curve.discount(years) - day.unit_price))
    print(
        f"DI1: {miscounted} of {len(gaps):,} business-day counts differ from B3's; unit prices, "
        f"which B3 rounds to 0.01, by {max(gaps):.4f} at worst"
    )


def whole_history(name, market, messages):
    start = time.process_time()
    curves = list(closed(market, messages))
    seconds = time.process_time() - start
    misses, grid_gaps, sizes = [], [], []
    for message, curve in curves:
        day, grid = day_quotes(market.instrument_on(message.date), message.quotes), curve.refined()
        misses += list(
            100 * np.abs(quoting(market.quoting).quoted_pct(curve, day.years) - day.rates_pct)
        )
        years = (grid.years[:-1] + np.outer([0.01, 0.3, 0.5], np.diff(grid.years))).ravel()
        linear = np.interp(years, grid.years, np.log(grid.discount(grid.years))) / years
        grid_gaps.append(100 * np.abs(curve.zero(years) + 100 * linear).max())
        sizes.append(len(grid.years))
    print(
        f"{name:14} {len(curves):6,} {np.mean(misses):17.4f} {max(grid_gaps):14.2f} "
        f"{np.median(sizes):12.0f} {1000 * seconds / len(curves):9.2f}",
        flush=True,
    )


def main():
    smooth_curves()
    quantlib(read_history("us-treasury")[1])
    unit_prices()
    print("history          days  mean repricing bp  worst grid bp  grid points  ms a day")
    for history in histories():
        whole_history(*history)


if __name__ == "__main__":
    main()
