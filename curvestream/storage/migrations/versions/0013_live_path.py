"""An estimate for each day, one log of ticks, owners of partitions, and the age of live curves."""

import datetime as dt
import gzip
from typing import Any

import msgspec
import sqlalchemy as sa
from alembic import op

from curvestream.storage.columns import Document, Moment

revision = "0013"
down_revision = "0012"

_COLUMNS: dict[str, dict[str, Any]] = {
    "markets": {"feed": Document, "deferred": Document, "partition": sa.Text},
    "curves": {"quoted_at": Moment},
    "quotes": {"quoted_at": Moment, "stale_seconds": sa.Double, "doubt_bp": sa.Double},
    "ticks": {"date": sa.Date, "deferred": sa.Text},
    "offsets": {"owner": sa.BigInteger},
    "rejects": {"expires_at": Moment},
}

_MARKETS = sa.table(
    "markets",
    sa.column("name"),
    *(sa.column(name, sa.Date) for name in ("live_date", "last_date")),
    *(sa.column(name, Document) for name in ("feed", "deferred")),
)


def upgrade() -> None:
    db = op.get_bind()
    for table, columns in _COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.create_index("ticks_by_day", "ticks", ["market", "date"])
    _partial_index("ticks_deferred", "ticks", "market", "deferred")
    _partial_index("rejects_expiring", "rejects", "expires_at", "expires_at")
    if db.dialect.name == "postgresql":  # it fixes a view's columns when it is made
        op.execute(
            "CREATE OR REPLACE VIEW current_curves AS SELECT * FROM curves "
            "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
        )
    _move_waiting_ticks(db)
    _date_estimates(db)


def _partial_index(name: str, table: str, column: str, marked_by: str) -> None:
    marked = sa.text(f"{marked_by} IS NOT NULL")
    op.create_index(name, table, [column], sqlite_where=marked, postgresql_where=marked)


def _move_waiting_ticks(db: sa.Connection) -> None:
    columns = sa.column("messages", sa.LargeBinary), sa.column("received_at", Moment)
    ticks = sa.table("ticks", sa.column("market"), sa.column("deferred"), *columns)
    waiting = db.execute(sa.text("SELECT market, messages FROM waiting_ticks ORDER BY id")).all()
    for market, lines in waiting:
        row = {"market": market, "messages": gzip.compress(lines), "deferred": "new"}
        db.execute(ticks.insert().values(**row, received_at=dt.datetime.now(dt.UTC)))
    for market in {market for market, _ in waiting}:
        db.execute(_MARKETS.update().where(_MARKETS.c.name == market).values(deferred={}))
    op.drop_table("waiting_ticks")


def _date_estimates(db: sa.Connection) -> None:
    columns = sa.column("updated_at", Moment), sa.column("state", sa.LargeBinary)
    old = sa.table("estimates", sa.column("market"), *columns)
    query = sa.select(old, _MARKETS.c.live_date).where(old.c.market == _MARKETS.c.name)
    rows = db.execute(query).all()
    op.drop_table("estimates")
    estimates = op.create_table(
        "estimates",
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("updated_at", Moment, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    if db.dialect.name == "postgresql":
        # A row is rewritten every second, and compressing it would cost more than the filter does.
        op.execute("ALTER TABLE estimates SET (toast_tuple_target = 8160)")
    for market, updated_at, state, live_date in rows:
        fields = msgspec.msgpack.decode(state[1:])
        date, own = dt.date.fromisoformat(fields["date"]), _MARKETS.c.name == market
        packed = bytes(state[:1]) + msgspec.msgpack.encode(fields | {"counts": date == live_date})
        row = {"market": market, "date": date, "updated_at": updated_at, "state": packed}
        db.execute(estimates.insert(), row)
        if fields["ticked"]:
            quoted_at = dt.datetime.fromtimestamp(fields["time"], dt.UTC)
            feed = {"quoted_at": quoted_at, "heard_at": updated_at}
            db.execute(_MARKETS.update().where(own).values(feed=feed))
        elif live_date:  # an empty message had opened the day
            quotes = sa.table("quotes", sa.column("market"), sa.column("date"))
            last = sa.select(sa.func.max(quotes.c.date)).where(quotes.c.market == market)
            changes = {"live_date": None, "last_date": last.scalar_subquery()}
            db.execute(_MARKETS.update().where(own).values(changes))
