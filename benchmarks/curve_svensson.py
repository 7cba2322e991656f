"""Random Svensson curves fitted back, beside the `nelson-siegel-svensson` package.

CURVESTREAM_TEST_DATA=... python -m benchmarks.curve_svensson
"""

import contextlib
import time
import warnings

import numpy as np
from nelson_siegel_svensson.calibrate import calibrate_nss_ols

import curvestream
from benchmarks.curve_files import histories
from curvestream.engine.rate_curve import day_quotes
from testbed.rate_markets import YEARS, random_svensson, svensson

CURVES, PEER_CURVES, REAL_DAYS = 2000, 300, 40
FAMILIES = "nelson-siegel", "bliss", "svensson", "five-factor"


def ours(years, rates):
    return curvestream.fit(years, rates, "svensson")


def peer(years, rates):
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        return calibrate_nss_ols(years, rates)[0]
    return lambda at: at * np.nan


def fitted_back(fit, years, count):
    """The shares within 0.5 bp at the quotes and everywhere between, and CPU seconds a fit."""
    random, between = np.random.default_rng(0), np.geomspace(years[0], years[-1], 100)
    fit(years, years**0.5)
    worst, seconds = [], 0.0
    for _ in range(count):
        params = random_svensson(random)
        rates, start = svensson(years, *params), time.process_time()
        curve = fit(years, rates)
        seconds += time.process_time() - start
        with np.errstate(all="ignore"):
            worst.append([np.abs(curve(t) - svensson(t, *params)).max() for t in (years, between)])
    return *np.mean(np.array(worst) <= 0.005, axis=0), seconds / count


def real_days(name, market, messages):
    """Every family on some real days, and how often the package's Svensson fit is closer."""
    errors = []
    for message in messages[:: max(len(messages) // REAL_DAYS, 1)]:
        day = day_quotes(market.instrument_on(message.date), message.quotes)
        years, rates = day.years, day.rates_pct
        if len(years) >= 7:
            with np.errstate(all="ignore"):
                theirs = 100 * np.sqrt(np.mean((peer(years, rates)(years) - rates) ** 2))
            errors.append([*(curvestream.fit(years, rates, f).rmse_bp for f in FAMILIES), theirs])
    errors = np.array(errors)
    print(
        f"{name:14} {len(errors):4}",
        *(f"{error:13.2f}" for error in np.nanmean(errors, axis=0)),
        f"{np.isnan(errors[:, -1]).sum():7} {(errors[:, -1] < errors[:, 2] - 0.05).sum():7}",
        flush=True,
    )


def main():
    print("quotes  fit      within 0.5 bp: at quotes  between  ms a fit")
    for years in YEARS, np.geomspace(0.25, 30, 30):
        costs = []
        for fit, count in (ours, CURVES), (peer, PEER_CURVES):
            at_quotes, between, seconds = fitted_back(fit, years, count)
            costs.append(seconds)
            print(
                f"{len(years):6}  {fit.__name__:4} {at_quotes:28.1%} {between:8.1%} "
                f"{1000 * seconds:9.2f}"
            )
        print(f"        {costs[1] / costs[0]:.0f} times as fast", flush=True)
    print("RMSE, bp       days", *(f"{f:>13}" for f in (*FAMILIES, "package")), " raised  closer")
    for history in histories():
        real_days(*history)


if __name__ == "__main__":
    main()
