"""`forecast`."""

from itertools import groupby
from typing import Annotated, Literal

from cyclopts import Parameter

from curvestream.cli.options import Format, Settings, To
from curvestream.cli.output import print_table, say
from curvestream.markets.market import FilterName
from curvestream.views.forecast import forecast_table, parse_horizon


def forecast(
    market: str,
    /,
    *,
    horizon: str = "1M",
    at: Annotated[list[str] | None, Parameter(negative=())] = None,
    filter: Literal["default", FilterName] = "default",
    coverage: float = 0.9,
    last: To = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Forecast a market's curve from its latest closed day, with the random walk beside it.

    For example:

        curvestream forecast us-treasury --horizon 3M --at 2Y,10Y

    Parameters
    ----------
    horizon
        Business days, or such as 2W, 3M or 1Y. A month is 21 days.
    at
        Tenors or dates, such as 3M,10Y,2031-05-15.
    filter
        Forecast by this filter, in place of the forwards and momentum of the default forecast.
    coverage
        The share of outcomes that the intervals should hold.
    """
    days, maturities = parse_horizon(horizon), ",".join(at) if at else None
    with settings.open_store() as store, store.snapshot() as db:
        table = forecast_table(
            db, settings.markets, market, days, maturities,
            filter=filter, coverage=coverage, last=last,
        )  # fmt: skip
    records = table.records()
    if not records:
        say(f"note: {market} has no closed day to forecast from, or those maturities expire first")
    elif filter != "default" and not records[0]["calibrated"]:
        say(f"note: {market} is not calibrated, so its factors are not expected to move")
    if format == "table":
        table = table.without("horizon_days", "years", "calibrated", "note")
    print_table(table, format)
    for note, rows in groupby(records, lambda row: row["note"]):
        if note:
            say(f"note: at {', '.join(row['maturity'] for row in rows)} the forecast is {note}")
