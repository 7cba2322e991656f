"""`backtest`."""

import datetime as dt
from itertools import groupby
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from curvestream.analytics.backtest import plan_backtest, run_backtest, within_quotes
from curvestream.analytics.history import Past, past_of
from curvestream.cli.files import FileOptions, read_days
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, progress, say
from curvestream.errors import InputError
from curvestream.models.forecasts.backtest import Score
from curvestream.storage.reading import known_market
from curvestream.views.forecast import parse_horizon
from curvestream.views.history import stored_past
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table

COLUMNS = (
    *("horizon_days", "maturity", "years", "model", "forecasts"),
    *("rmse_bp", "dm_statistic", "p_value"),
)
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
    horizons = [parse_horizon(one) for text in horizon or () for one in text.split(",")]
    maturities = Maturities.parse(",".join(at) if at else None)
    if any(isinstance(point, dt.date) for point in maturities.points):
        raise InputError("at: a backtest takes tenors, not dates")
    plan = plan_backtest(_read(source, options, settings), test_from, horizons, maturities.labels)
    plan = plan if at else within_quotes(plan)

    start, end = plan.past.history[plan.first].date, plan.past.history[-1].date
    say(f"Learning from {plan.first:,} days, and forecasting from {start} to {end}")
    with progress("Calibrating") as show:
        models, scores, why_no_filters = run_backtest(plan, show)
    if why_no_filters:
        say(f"warning: the filters are left out: {why_no_filters}")
    if format == "table":
        print_table(_side_by_side(scores, plan.tenors, models), format)
        say("RMSE in bp. Against the random walk at 5% (Diebold-Mariano): < better, > worse")
    else:
        years = plan.years.tolist()
        rows = [(days, plan.tenors[i], years[i], *rest) for days, i, *rest in scores]
        print_table(Table(COLUMNS, rows), format)


def _read(source: list[str], options: FileOptions, settings: Settings) -> Past:
    name = source[0]
    like_a_file = name == "-" or Path(name).is_file() or Path(name).suffix or "/" in name
    if len(source) > 1 or options.market or (like_a_file and name not in settings.markets):
        return past_of(*read_days([Path(file) for file in source], options, settings.file_markets))
    with settings.open_store() as store, store.snapshot() as db:
        return stored_past(
            db, known_market(db, settings.markets, name), options.first, options.last
        )


def _side_by_side(scores: list[Score], labels: list[str], models: list[str]) -> Table:
    def cell(score: Score) -> str:
        mark = "<>"[score.dm_statistic > 0] if score.p_value < _SIGNIFICANT else " "
        return f"{score.rmse_bp:.1f}{mark}".rjust(max(len(score.model), 7))

    rows = groupby(scores, lambda score: (score.horizon_days, score.column, score.forecasts))
    return Table(
        ["horizon_days", "maturity", "forecasts", *models],
        [(days, labels[i], count, *map(cell, row)) for (days, i, count), row in rows],
    )
