"""`fit`: curves from a file, with no store."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter
from msgspec.structs import replace

from curvestream.cli.bond_options import BondOptions
from curvestream.cli.charts import write_chart
from curvestream.cli.curve_charts import curve_figure
from curvestream.cli.files import FileOptions, Files, no_quotes, read_days
from curvestream.cli.options import ConfigFile, Format, Settings
from curvestream.cli.output import print_table, progress, say
from curvestream.engine.rate_curve import FittedDay, fit_day
from curvestream.errors import InputError
from curvestream.markets.market import Market
from curvestream.markets.methods import check_method
from curvestream.messages.incoming import Message
from curvestream.models.curves.methods import method_named
from curvestream.models.day_curve import Outlier
from curvestream.models.quoting import par_pct, quoted_pct
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table

_COLUMNS = (
    *("date", "maturity", "years", "quoted_pct", "zero_pct", "forward_pct", "par_pct"),
    *("discount", "stderr_bp", "method"),
)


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
    config: ConfigFile = None,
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
    market, days = read_days(files, options, Settings(config_file=config).markets)
    if market.quotes == "bonds":
        from curvestream.cli.bond_research import fit_bonds

        if params:
            raise InputError("--params is for markets that are quoted in rates")
        fit_bonds(market, days, method=method, at=asked, options=bonds, format=format, chart=chart)
        return
    bonds.refuse_for_rates()
    market = replace(market, curve=method or market.curve)
    check_method(market, market.curve)
    fitted = dict(_fit_days(market, days))
    if not fitted:
        raise no_quotes(files, options)
    _say_exceptions(market, fitted)
    if params:
        print_table(_parameters(fitted), format)
    else:
        rows = [row for day in fitted.items() for row in _rows(market, maturities, *day)]
        print_table(Table(_COLUMNS, rows), format)
    if chart:
        write_chart(curve_figure(market, max(fitted), fitted[max(fitted)]), chart)


def _fit_days(market: Market, days: Sequence[Message]) -> Iterator[tuple[dt.date, FittedDay]]:
    memory, last_date = None, None
    with progress("Fitting") as advance:
        for done, message in enumerate(days, 1):
            quotes = [quote for quote in message.quotes if not quote.withdrawn]
            if fitted := fit_day(market, memory, last_date, message.date, quotes, final=True):
                memory, last_date = fitted.memory, message.date
                yield last_date, fitted
            advance(done, len(days))


def say_set_aside(outliers: Iterable[tuple[dt.date, Outlier]]) -> None:
    for date, outlier in outliers:
        say(
            f"set aside: {outlier.instrument} on {date} at {outlier.rate_pct:g}%, "
            f"where {outlier.expected_pct:.2f}% was expected"
        )


def _say_exceptions(market: Market, fitted: dict[dt.date, FittedDay]) -> None:
    say_set_aside((date, each) for date, one in fitted.items() for each in one.day.set_aside)
    short = len(fitted) - Counter(result.method for result in fitted.values())[market.curve]
    if short:
        say(
            f"note: {market.curve} needs {method_named(market.curve).fewest_quotes} quotes, "
            f"so {short:,} of {len(fitted):,} days have the tracked curve"
        )


def _rows(
    market: Market, maturities: Maturities, date: dt.date, fitted: FittedDay
) -> Iterator[tuple[Any, ...]]:
    labels, years = maturities.on(market, date)
    curve, quoting = fitted.day.curve, market.quoting
    rates = quoted_pct(curve, years, quoting), curve.zero(years), curve.forward(years)
    rest = par_pct(curve, years, quoting), curve.discount(years), curve.stderr(years)
    for row in zip(labels, *(column.tolist() for column in (years, *rates, *rest)), strict=True):
        yield date, *row, fitted.method


def _parameters(fitted: dict[dt.date, FittedDay]) -> Table:
    names = list({name: None for result in fitted.values() for name in result.params})
    rows = [
        (date, result.method, *map(result.params.get, names), result.day.fit_error_bp)
        for date, result in fitted.items()
    ]
    return Table(("date", "method", *names, "rmse_bp"), rows)
