"""Commands that only read the store."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from cyclopts import Parameter
from sqlalchemy import Connection

from curvestream.cli.options import Format, From, Settings, To
from curvestream.cli.output import print_table, say
from curvestream.models.alarm import AlertKind
from curvestream.storage.markets import stale_markets
from curvestream.storage.reading import Period
from curvestream.views import paging
from curvestream.views.alerts import EVIDENCE_COLUMNS, alerts_table
from curvestream.views.curves import parse_as_of
from curvestream.views.paging import DailyView
from curvestream.views.series import series_view
from curvestream.views.table import Table

OneDay = Annotated[
    dt.date | None, Parameter(help="This day alone. It is an error if there is nothing on it.")
]


def quotes(
    market: str,
    /,
    *,
    date: OneDay = None,
    first: From = None,
    last: To = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Print stored quotes: the latest day's, unless given --date or --from.

    For example:

        curvestream quotes us-treasury --from 2024-03-01 --to 2024-03-31
    """
    _print_days(settings, market, paging.QUOTES, Period(first, last), date, format)


def curve(
    market: str,
    /,
    *,
    at: Annotated[list[str] | None, Parameter(negative=())] = None,
    date: OneDay = None,
    first: From = None,
    last: To = None,
    method: str | None = None,
    as_of: str | None = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Print curves: the latest day's, unless given --date or --from.

    For example:

        curvestream curve us-treasury --at 3M,10Y,2031-05-15
        curvestream curve us-treasury --date 2024-12-31

    Parameters
    ----------
    at
        Tenors or dates, such as 3M,10Y,2031-05-15.
    method
        Another method than the published one, or a filter: ekf, ukf or pf.
    as_of
        Show what had been published by this time, such as 2024-03-15T17:30:00Z. With no zone it
        is UTC, and a date alone means the end of that day.
    """
    period = Period(first, last, None if as_of is None else parse_as_of(as_of))
    view = paging.curves(",".join(at) if at else None, method)
    _print_days(settings, market, view, period, date, format)


def series(
    market: str,
    /,
    *entries: Annotated[str, Parameter(name="LIST")],
    minus: str | None = None,
    intraday: Annotated[bool, Parameter(negative=())] = False,
    date: OneDay = None,
    first: From = None,
    last: To = None,
    as_of: str | None = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Print series in percent: the latest day's, unless given --date or --from.

    For example:

        curvestream series us-treasury 10Y,10Y-2Y,2Y/5Y/10Y,5Y5Y --from 2024-01-01
        curvestream series us-treasury 10Y --minus us-tips

    Parameters
    ----------
    entries
        Tenors (10Y), spreads (10Y-2Y), butterflies (2Y/5Y/10Y) and forwards (5Y5Y).
    minus
        Less the same series of this market: a swap spread, or a breakeven.
    intraday
        A row for each minute of ticks, with its time in UTC.
    as_of
        Show what had been published by this time, such as 2024-03-15T17:30:00Z.
    """
    period = Period(first, last, None if as_of is None else parse_as_of(as_of))
    view = series_view(",".join(entries), minus, intraday)
    if not _print_days(settings, market, view, period, date, format).rows:
        who = f"{market} has no" if minus is None else f"{market} and {minus} share no"
        when = " in that period" if first or last or as_of else ""
        say(f"note: {who} {'day with ticks' if intraday else 'day with a curve'}{when}")


def states(
    market: str,
    /,
    *,
    date: OneDay = None,
    first: From = None,
    last: To = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Print the filters' factors: the latest closed day's, unless given --date or --from.

    For example:

        curvestream states us-treasury --from 2024-01-01 --format csv
    """
    _print_days(settings, market, paging.STATES, Period(first, last), date, format)


def alerts(
    market: str | None = None,
    /,
    *,
    kind: Annotated[tuple[AlertKind, ...], Parameter(negative=(), show_default=False)] = (),
    first: From = None,
    last: To = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Print alerts, retracted ones too: every market's, unless one is named.

    For example:

        curvestream alerts us-treasury --kind jump --from 2020-01-01
    """
    with _reading(settings, market) as db:
        table = alerts_table(db, settings.markets, market, Period(first, last), kind)
    if format == "table":
        table = table.without("id", "series", "instrument", "revision", *EVIDENCE_COLUMNS)
    _print(table, format)


@contextmanager
def _reading(settings: Settings, market: str | None) -> Iterator[Connection]:
    with settings.open_store() as store, store.snapshot() as db:
        for row in stale_markets(db):
            if row.name == market:
                why = f"computing failed ({row.error})" if row.error else "it is being recomputed"
                say(f"warning: {market} is out of date from {row.outdated_from}: {why}")
        yield db


def _print_days(
    settings: Settings,
    market: str,
    view: DailyView,
    period: Period,
    date: dt.date | None,
    format: str,
) -> Table:
    with _reading(settings, market) as db:
        page = paging.read_page(db, settings.markets, market, view, period, date)
    _print(page.table, format)
    return page.table


def _print(table: Table, format: str) -> None:
    # With no wall-clock time in it, the output of two runs can be compared.
    print_table(table.without("published_at"), format)
    for note in table.notes:
        say(f"warning: {note}")
