"""Ticks, live estimates, each minute's curve, and alerts with a time."""

import sqlalchemy as sa
from alembic import op

from curvestream.storage.columns import Document, FloatArray, Moment, Serial

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("markets", sa.Column("live_date", sa.Date))
    op.add_column("markets", sa.Column("live_due_at", Moment))
    op.add_column("alerts", sa.Column("time", Moment))
    op.create_table(
        "estimates",
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("updated_at", Moment, nullable=False),
        sa.Column("published_at", Moment),
        sa.Column("unpublished", sa.Boolean, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "waiting_ticks",
        sa.Column("id", Serial, primary_key=True),
        sa.Column("market", sa.Text, nullable=False),
        sa.Column("messages", sa.LargeBinary, nullable=False),
    )
    op.create_index("waiting_ticks_by_market", "waiting_ticks", ["market"])
    op.create_table(
        "ticks",
        sa.Column("id", Serial, primary_key=True),
        sa.Column("market", sa.Text, nullable=False),
        sa.Column("received_at", Moment, nullable=False),
        sa.Column("messages", sa.LargeBinary, nullable=False),
    )
    op.create_index("ticks_by_arrival", "ticks", ["market", "received_at"])
    op.create_table(
        "minutes",
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("time", Moment, primary_key=True),
        sa.Column("conventions", Document, nullable=False),
        sa.Column("quality", sa.Text, nullable=False),
        *(
            sa.Column(name, FloatArray, nullable=False)
            for name in ("years", "zero_pct", "forward_pct", "stderr_bp")
        ),
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute(  # it fixes a view's columns when it is made
            "CREATE OR REPLACE VIEW current_alerts AS SELECT * FROM alerts "
            "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
        )
        # It is rewritten every second, and compressing it would cost more than the filter does.
        op.execute("ALTER TABLE estimates SET (toast_tuple_target = 8160)")
