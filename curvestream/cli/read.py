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
from curvestream.views.alerts import EVIDENCE_COLUMNS, alerts_table
from curvestream.views.curves import curve_table, parse_as_of
from curvestream.views.markets import markets_table
from curvestream.views.quotes import quotes_table
from curvestream.views.states import states_table
from curvestream.views.table import Table


def markets(*, format: Format = "table", settings: Settings = Settings()) -> None:
    """List the markets and how fresh they are.

    For example:

        curvestream markets --format json
    """
    with _reading(settings, None) as db:
        table = markets_table(db, settings.markets, dt.datetime.now(dt.UTC))
    _print(table, format)


def quotes(
    market: str,
    /,
    *,
    first: From = None,
    last: To = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Print stored quotes: the latest day's, unless given --from.

    For example:

        curvestream quotes us-treasury --from 2024-03-01 --to 2024-03-31
    """
    with _reading(settings, market) as db:
        table = quotes_table(db, settings.markets, market, Period(first, last))
    _print(table, format)


def curve(
    market: str,
    /,
    *,
    at: Annotated[list[str] | None, Parameter(negative=())] = None,
    first: From = None,
    last: To = None,
    method: str | None = None,
    as_of: str | None = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Print curves: the latest day's, unless given --from.

    For example:

        curvestream curve us-treasury --at 3M,10Y,2031-05-15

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
    with _reading(settings, market) as db:
        table = curve_table(
            db, settings.markets, market, period, ",".join(at) if at else None, method
        )
    _print(table, format)


def states(
    market: str,
    /,
    *,
    first: From = None,
    last: To = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Print the filters' factors: the latest closed day's, unless given --from.

    For example:

        curvestream states us-treasury --from 2024-01-01 --format csv
    """
    with _reading(settings, market) as db:
        table = states_table(db, settings.markets, market, Period(first, last))
    _print(table, format)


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
                say(f"warning: {market} is out of date from {row.stale_from}: {why}")
        yield db


def _print(table: Table, format: str) -> None:
    # With no wall-clock time in it, the output of two runs can be compared.
    print_table(table.without("published_at"), format)
