"""Left-out maturities, recovered by each family and by interpolation: Kawakatsu (2020), section 5.

As in the paper: Treasuries from 2001-07-31 to 2018, nine maturities in, the extended filter, and
parameters from the whole period. Errors are those of the par yields.
"""

import datetime as dt

import numpy as np
from msgspec.structs import replace

from benchmarks.filter_markets import data_folder
from curvestream.analytics.history import past_of
from curvestream.engine.filtering import filter_options
from curvestream.markets.builtin import BUILTIN
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.estimation import Search, estimate
from curvestream.models.filters.families import FAMILIES
from curvestream.models.filters.history import replay
from curvestream.models.filters.reading import filter_curve
from testbed.histories import history
from testbed.quoting import quoting

KEPT = {"1M": 1 / 12, "6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "5Y": 5, "7Y": 7, "10Y": 10, "20Y": 20}
LEFT_OUT = {"3M": 0.25, "30Y": 30.0}
YEARS = np.array(list(LEFT_OUT.values()))
MARKET = BUILTIN["us-treasury"]


def table(messages, tenors):
    days = ({quote.tenor: quote.rate_pct for quote in day.quotes} for day in messages)
    return np.array([[day.get(tenor, np.nan) for tenor in tenors] for day in days])


def show(name, errors_pct, sd_bp=None):
    misses_bp = 100 * np.abs(errors_pct)
    print(f"{name:26}", *(f"{mean:6.2f}" for mean in np.nanmean(misses_bp, axis=0)), end="")
    if sd_bp is not None:
        inside = (misses_bp <= 2 * sd_bp).sum(axis=0) / np.isfinite(misses_bp).sum(axis=0)
        print("  ", *(f"{share:5.0%}" for share in inside), end="")
    print(flush=True)


def main():
    first, last = dt.date(2001, 7, 31), dt.date(2018, 12, 31)
    messages = [day for day in history(data_folder(), MARKET.name) if first <= day.date <= last]
    fewer = [replace(m, quotes=tuple(q for q in m.quotes if q.tenor in KEPT)) for m in messages]
    truth, kept = table(messages, LEFT_OUT), table(messages, KEPT)
    days = past_of(MARKET, fewer).history

    print("Mean absolute error in bp at", *LEFT_OUT, "and the share within two standard errors")
    years = np.array(list(KEPT.values()))
    lines = [np.interp(YEARS, years[~np.isnan(row)], row[~np.isnan(row)]) for row in kept]
    show("linear, flat beyond 20Y", np.array(lines) - truth)
    runs = [(family, None, "defaults") for family in FAMILIES]
    runs += [(family, Search(), "calibrated") for family in FAMILIES]
    runs += [("dnss", Search(errors_by_maturity=True), "errors by maturity")]
    for family, search, label in runs:
        parameters = parameters_for(family, search and estimate(days, family, search).calibration)
        results = replay(days, parameters, "ekf", filter_options(replace(MARKET, family=family)))
        curves = [
            filter_curve(result, quoting(MARKET.quoting), day.years)
            for result, day in zip(results, days, strict=True)
        ]
        rates = np.array([quoting(MARKET.quoting).quoted_pct(curve, YEARS) for curve in curves])
        show(f"{family} {label}", rates - truth, np.array([c.stderr(YEARS) for c in curves]))


if __name__ == "__main__":
    main()
