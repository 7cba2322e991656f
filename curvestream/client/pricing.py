"""The arguments of `price` and `risk`, as a route and as a view."""

from typing import Literal

import pandas as pd
from sqlalchemy import Connection

from curvestream.client.arguments import DateLike, check_names, optional_moment
from curvestream.client.backend import Route, View, market_path
from curvestream.client.files import FileKeywords, Tabular, as_file, file_query, read_options
from curvestream.feeds.files.unpacking import InputFile
from curvestream.markets.config import Markets
from curvestream.views.pricing import price_table, risk_table
from curvestream.views.table import Table

_LONGEST_NAME = 200  # of a file that is sent


class PricingKeywords(FileKeywords, total=False):
    fixings: Tabular | None
    as_of: DateLike | None
    conventions: str | None


def valuation_request(
    name: Literal["price", "risk"], positions: Tabular, market: str, given: PricingKeywords
) -> tuple[Route, View[Table]]:
    options = read_options(positions, market, given, PricingKeywords)
    is_dated = isinstance(positions, pd.DataFrame) and isinstance(positions.index, pd.DatetimeIndex)
    file = as_file(positions, "positions", index="date" if is_dated else "id")
    rates = given.get("fixings")
    fixings = None if rates is None else as_file(rates, "fixings")
    as_of, conventions = optional_moment(given.get("as_of")), given.get("conventions")
    check_names(conventions=conventions)

    def view(db: Connection, markets: Markets) -> Table:
        value = price_table if name == "price" else risk_table
        valued = value(db, markets, [file], options, fixings, as_of, conventions)
        return Table(valued.table.columns, valued.table.rows, valued.notes)

    query = file_query(options) | {"as_of": as_of and as_of.isoformat(), "conventions": conventions}
    body = {"positions": _sent(file), "fixings": fixings and _sent(fixings)}
    return Route(market_path(market, name), query, body), view


def _sent(file: InputFile) -> dict[str, object]:
    return {"name": file.place[-_LONGEST_NAME:], "content": file.content}
