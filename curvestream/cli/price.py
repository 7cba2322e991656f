"""`price`: value a file's bonds on the stored curves."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from curvestream.cli.files import FileOptions, Files, read_days
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, say
from curvestream.engine.settings import settings_on
from curvestream.errors import InputError
from curvestream.instruments.bond import BondValue
from curvestream.markets.config import Markets
from curvestream.storage import reading
from curvestream.storage.markets import stale_markets
from curvestream.storage.reading import Period
from curvestream.views.bonds import bonds_on
from curvestream.views.table import Table


def price(
    files: Files,
    /,
    *,
    options: FileOptions = FileOptions(),
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Price each bond in a file from the stored curve of its date, in that curve or not.

    residual_bp is the bond's yield less the model's: above 0 it is cheap, below 0 rich.
    duration_years is the modified duration.

    For example:

        curvestream price bonds.csv --market us-treasury-bonds
    """
    with settings.open_store() as store, store.snapshot() as db:
        markets = Markets(settings.markets)
        if options.market is not None:  # as in other reading, a stored market needs no config file
            markets[options.market] = reading.known_market(db, markets, options.market)
            bonds_on(markets[options.market], dt.date.min)
    market, days = read_days(files, options, markets, unpriced=True)
    bonds_on(market, dt.date.min)
    with settings.open_store() as store, store.snapshot() as db:
        stored = reading.curves(db, market.name, Period(days[0].date, days[-1].date))
        history = reading.settings_history(db, settings.markets, market.name)
        for row in stale_markets(db):
            if row.name == market.name:
                say(f"warning: {market.name} is out of date from {row.stale_from}")
    curves = {published.date: published for published in stored}

    if missing := [day.date for day in days if day.date not in curves]:
        more = f" and {len(missing) - 1:,} more of the file's days" if len(missing) > 1 else ""
        fault = f"{market.name} has no stored curve for {missing[0]}{more}"
        if len(missing) == len(days):
            raise InputError(f"{fault}; ingest that day's prices first")
        say(f"warning: {fault}, whose bonds are left out")
    rows: list[Sequence[Any]] = []
    for day in days:
        if published := curves.get(day.date):
            if published.status != "final":
                say(f"note: the curve of {day.date} is still {published.status}")
            then = settings_on(history, day.date).market
            rows += bonds_on(then, day.date).values(day.quotes, published.day.curve)
    print_table(Table(BondValue._fields, rows), format)
