"""The loads that the store has taken: one row for each market that a load reached."""

from sqlalchemy import Connection

from curvestream.markets.config import Markets
from curvestream.storage.loads import LoadRow, list_loads
from curvestream.storage.reading import known_market
from curvestream.views.table import Table

COLUMNS = (
    *("load", "market", "what", "started_at", "first_date", "last_date"),
    *("quotes", "changed", "status", "undone_at"),
)


def loads_table(db: Connection, markets: Markets, market: str | None = None) -> Table:
    """Oldest first."""
    if market is not None:
        known_market(db, markets, market)
    rows = [
        (*row[:-1], _status(row, stands), row.undone_at) for row, stands in list_loads(db, market)
    ]
    return Table(COLUMNS, rows)


def _status(row: LoadRow, stands: bool) -> str:
    if row.undone_at is None:
        return "loaded"
    return "partly undone" if stands else "undone"
