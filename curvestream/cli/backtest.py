"""`backtest`."""

import datetime as dt
from bisect import bisect_left
from itertools import groupby
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Parameter

from curvestream.analytics.history import Past, past_of
from curvestream.arrays import Floats
from curvestream.cli.files import FileOptions, read_days
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, progress, say
from curvestream.conventions.tenors import parse_tenor
from curvestream.engine.filtering import filter_options
from curvestream.errors import InputError
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.estimation import USUAL_DAYS, Search, estimate
from curvestream.models.filters.history import ObservedDays
from curvestream.models.forecasts.backtest import Backtest, Forecaster, Score, longest_horizon
from curvestream.storage.reading import known_market
from curvestream.views.forecast import parse_horizon
from curvestream.views.history import stored_past
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table

COLUMNS = (
    *("horizon_days", "maturity", "years", "model", "forecasts"),
    *("rmse_bp", "dm_statistic", "p_value"),
)
_USUAL_HORIZONS = 1, 21, 63, 126, 252
_SIGNIFICANT = 0.05


def backtest(
    source: Annotated[list[str], Parameter(negative=())],
    /,
    *,
    horizon: Annotated[list[str] | None, Parameter(negative=())] = None,
    at: Annotated[list[str] | None, Parameter(negative=())] = None,
    test_from: dt.date | None = None,
    format: Format = "table",
    options: FileOptions = FileOptions(),
    settings: Settings = Settings(),
) -> None:
    """Compare forecasts by walking forward through a history. Nothing is stored.

    For example:

        curvestream backtest us-treasury --horizon 1M,3M --at 2Y,10Y

    Parameters
    ----------
    source
        A stored market, or files.
    horizon
        Days, or such as 2W,3M,1Y. Else 1D, 1M, 3M, 6M and 1Y, as far as the history allows.
    at
        Tenors, such as 3M,10Y. Else the usual ones within the quotes.
    test_from
        The first day on which a forecast is made. Else the last quarter of the days is the test.
    """
    asked = sorted({parse_horizon(one) for text in horizon or () for one in text.split(",")})
    maturities = Maturities.parse(",".join(at) if at else None)
    past = _read(source, options, settings)
    dates = [day.date for day in past.history]
    first = bisect_left(dates, test_from) if test_from else len(dates) * 3 // 4
    longest = longest_horizon(len(dates), first)
    if asked and asked[-1] > longest:
        raise InputError(f"horizon: too short a history for {asked[-1]} days; it allows {longest}")
    labels, years = _tenors(maturities, None if at else past.history)

    say(f"Learning from {first:,} days, and forecasting from {dates[first]} to {dates[-1]}")
    test = Backtest(past.history, past.curves, past.market.instrument_on(dates[-1]), years, first)
    forecasters = test.baselines() | _filters(test, past, first)
    horizons = asked or [days for days in _USUAL_HORIZONS if days <= longest]
    scores = [score for days in horizons for score in test.scores(forecasters, days)]
    if format == "table":
        print_table(_side_by_side(scores, labels, list(forecasters)), format)
        say("RMSE in bp. Against the random walk at 5% (Diebold-Mariano): < better, > worse")
    else:
        rows = [(days, labels[i], float(years[i]), *rest) for days, i, *rest in scores]
        print_table(Table(COLUMNS, rows), format)


def _read(source: list[str], options: FileOptions, settings: Settings) -> Past:
    name = source[0]
    like_a_file = name == "-" or Path(name).is_file() or Path(name).suffix or "/" in name
    if len(source) > 1 or options.market or (like_a_file and name not in settings.markets):
        return past_of(*read_days([Path(file) for file in source], options, settings.markets))
    with settings.open_store() as store, store.snapshot() as db:
        return stored_past(
            db, known_market(db, settings.markets, name), options.first, options.last
        )


def _tenors(maturities: Maturities, within: ObservedDays | None) -> tuple[list[str], Floats]:
    if any(isinstance(point, dt.date) for point in maturities.points):
        raise InputError("at: a backtest takes tenors, not dates")
    years = np.array([parse_tenor(label).years for label in maturities.labels])
    if within is None:
        return maturities.labels, years
    shortest, longest = np.median([day.years[[0, -1]] for day in within], axis=0)
    kept = np.flatnonzero((years >= 0.95 * shortest) & (years <= 1.05 * longest))
    if not len(kept):
        raise InputError("at: no usual tenor lies within the quotes, so name some")
    return [maturities.labels[i] for i in kept], years[kept]


def _filters(test: Backtest, past: Past, first: int) -> dict[str, Forecaster]:
    """The market's filters, calibrated once on the days before the test and never on the test's."""
    market = past.market
    if not market.filters:
        return {}
    try:
        with progress("Calibrating") as show:
            found = estimate(past.history[:first][-USUAL_DAYS:], market.family, Search(), show)
    except InputError as error:
        say(f"warning: the filters are left out: {error}")
        return {}
    parameters, options = parameters_for(market.family, found.calibration), filter_options(market)
    return {name: test.filter(name, parameters, options) for name in market.filters}


def _side_by_side(scores: list[Score], labels: list[str], models: list[str]) -> Table:
    def cell(score: Score) -> str:
        mark = "<>"[score.dm_statistic > 0] if score.p_value < _SIGNIFICANT else " "
        return f"{score.rmse_bp:.1f}{mark}".rjust(max(len(score.model), 7))

    rows = groupby(scores, lambda score: (score.horizon_days, score.column, score.forecasts))
    return Table(
        ["horizon_days", "maturity", "forecasts", *models],
        [(days, labels[i], count, *map(cell, row)) for (days, i, count), row in rows],
    )
