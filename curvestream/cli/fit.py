"""`fit`: curves from a file, with no store."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, cast

from cyclopts import Parameter
from msgspec.structs import replace

from curvestream.cli.bond_options import BondOptions
from curvestream.cli.charts import write_chart
from curvestream.cli.curve_charts import curve_figure
from curvestream.cli.files import FileOptions, Files, no_quotes, read_days
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, progress, say
from curvestream.engine.days import closing_curves
from curvestream.engine.rate_curve import RateCurve
from curvestream.errors import InputError
from curvestream.markets.market import Market
from curvestream.models.curves.methods import method_named
from curvestream.models.day_curve import Outlier
from curvestream.views.curves import POINT_COLUMNS, point_rows
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table
lazy from curvestream.cli.bond_research import fit_bonds


def fit(
    files: Files,
    /,
    *,
    method: str | None = None,
    at: Annotated[list[str] | None, Parameter(negative=())] = None,
    params: Annotated[bool, Parameter(negative=())] = False,
    chart: Path | None = None,
    format: Format = "table",
    options: FileOptions = FileOptions(),
    bonds: BondOptions = BondOptions(),
    settings: Settings = Settings(),
) -> None:
    """Fit a curve to each day of a file, with no store.

    For example:

        curvestream fit rates.csv --market par --method svensson --at 2Y,10Y

    Parameters
    ----------
    method
        Another method than the market's, such as pchip, loess or svensson.
    at
        Tenors or dates, such as 3M,10Y,2031-05-15.
    params
        Print each day's parameters and fit error in place of its curve.
    chart
        Draw the last day's curve and quotes in this HTML file.
    """
    asked = ",".join(at) if at else None
    maturities = Maturities.parse(asked)
    market, days = read_days(files, options, settings.file_markets)
    if market.kind.fitting == "least-squares":
        if params:
            raise InputError("--params is for markets that are quoted in rates")
        fit_bonds(market, days, method=method, at=asked, options=bonds, format=format, chart=chart)
        return
    bonds.refuse_for_rates()
    market = replace(market, curve=method or market.curve)
    market.check_method(market.curve)
    fitted: dict[dt.date, RateCurve] = {}
    with progress("Fitting") as advance:
        for date, curve in closing_curves(market, days):
            fitted[date] = cast(RateCurve, curve)
            advance(len(fitted), len(days))
    if not fitted:
        raise no_quotes(files, options)
    _say_exceptions(market, fitted)
    if params:
        print_table(_parameters(fitted), format)
    else:
        rows = [
            (*row, day.method, day.quality)
            for date, day in fitted.items()
            for row in point_rows(day.curve, market.instrument_of(date, day), maturities)
        ]
        print_table(Table((*POINT_COLUMNS, "method", "quality"), rows), format)
    if chart:
        write_chart(curve_figure(market, max(fitted), fitted[max(fitted)]), chart)


def say_set_aside(outliers: Iterable[tuple[dt.date, Outlier]]) -> None:
    for date, outlier in outliers:
        say(
            f"set aside: {outlier.instrument} on {date} at {outlier.rate_pct:g}%, "
            f"where {outlier.expected_pct:.2f}% was expected"
        )


def _say_exceptions(market: Market, fitted: dict[dt.date, RateCurve]) -> None:
    for date, day in fitted.items():
        if day.carried:
            say(f"carried: no quote of {date} could be used ({day.set_aside[0].cause})")
        else:
            say_set_aside((date, outlier) for outlier in day.set_aside)
    short = len(fitted) - Counter(result.method for result in fitted.values())[market.curve]
    if short:
        say(
            f"note: {market.curve} needs {method_named(market.curve).fewest_quotes} quotes, "
            f"so {short:,} of {len(fitted):,} days have the tracked curve"
        )


def _parameters(fitted: dict[dt.date, RateCurve]) -> Table:
    names = list({name: None for result in fitted.values() for name in result.params})
    rows = [
        (date, result.method, *map(result.params.get, names), result.fit_error_bp)
        for date, result in fitted.items()
    ]
    return Table(("date", "method", *names, "rmse_bp"), rows)
