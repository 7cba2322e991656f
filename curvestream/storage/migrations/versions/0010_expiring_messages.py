"""A mark on messages that may expire. Those already stored lack it, and are kept for ever."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("received", sa.Column("may_expire", sa.Boolean))
    marked = sa.text("may_expire IS NOT NULL")
    op.create_index(
        "received_expiring",
        "received",
        ["market", "received_at"],
        sqlite_where=marked,
        postgresql_where=marked,
    )
