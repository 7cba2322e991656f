"""Loads, which can be undone. What was received before belongs to none."""

import sqlalchemy as sa
from alembic import op

from curvestream.storage.columns import Moment

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("markets", sa.Column("reopened_to", sa.Date))
    op.add_column("received", sa.Column("load", sa.Text))
    op.add_column("received", sa.Column("undone_at", Moment))
    in_a_load = sa.text("load IS NOT NULL")
    op.create_index(
        "received_by_load",
        "received",
        ["load", "market", "date"],
        sqlite_where=in_a_load,
        postgresql_where=in_a_load,
    )
    op.create_table(
        "loads",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("what", sa.Text, nullable=False),
        sa.Column("started_at", Moment, nullable=False),
        sa.Column("first_date", sa.Date, nullable=False),
        sa.Column("last_date", sa.Date, nullable=False),
        sa.Column("quotes", sa.BigInteger, nullable=False),
        sa.Column("changed", sa.BigInteger, nullable=False),
        sa.Column("undone_at", Moment),
    )
