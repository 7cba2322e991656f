"""The filters' factors."""

from sqlalchemy import Connection

from curvestream.markets.config import Markets
from curvestream.messages.outgoing import FACTOR_COLUMNS, READABLE_COLUMNS
from curvestream.storage import reading, tables
from curvestream.storage.reading import Period
from curvestream.views.table import Table

COLUMNS = (
    *("date", "filter", "family", *FACTOR_COLUMNS),
    *("rmse_bp", "log_likelihood", "ess", "restarted", "revision", "published_at"),
    *READABLE_COLUMNS,
)


def states_table(db: Connection, markets: Markets, name: str, period: Period) -> Table:
    reading.known_market(db, markets, name)
    query = reading.rows_in(db, tables.states, name, period)
    return Table(COLUMNS, db.execute(query.with_only_columns(*tables.states.c[COLUMNS])).all())
