"""The rule that raised an alert, and what config files have said of each market."""

import sqlalchemy as sa
from alembic import op

from curvestream.storage.columns import Document

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("alerts", sa.Column("rule", sa.Text))
    op.add_column("settings_log", sa.Column("proposed", Document))
    op.add_column("settings_log", sa.Column("config_file", Document))
    op.execute("UPDATE settings_log SET proposed = settings")  # there was no other source
    if op.get_bind().dialect.name == "postgresql":  # it fixes a view's columns when it is made
        op.execute(
            "CREATE OR REPLACE VIEW current_alerts AS SELECT * FROM alerts "
            "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
        )
