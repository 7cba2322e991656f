"""A mark on curves published during a recomputation, and the settings that markets have had."""

import sqlalchemy as sa
from alembic import op

from curvestream.storage.columns import Document, Moment, Serial

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column(
        "curves", sa.Column("recomputing", sa.Boolean, nullable=False, server_default=sa.false())
    )
    if op.get_bind().dialect.name == "postgresql":  # it fixes a view's columns when it is made
        op.execute(
            "CREATE OR REPLACE VIEW current_curves AS SELECT * FROM curves "
            "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
        )
    op.create_table(
        "settings_log",
        sa.Column("id", Serial, primary_key=True),
        sa.Column("market", sa.Text, nullable=False),
        sa.Column("recorded_at", Moment, nullable=False),
        sa.Column("settings", Document, nullable=False),
    )
    op.create_index("settings_log_by_market", "settings_log", ["market"])
    op.execute(
        "INSERT INTO settings_log (market, recorded_at, settings) "
        "SELECT market, recorded_at, settings FROM settings"
    )
