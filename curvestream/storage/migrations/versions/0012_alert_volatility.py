"""What the particle filter made of an alert's day."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    for name in "volatility", "jump_probability":
        op.add_column("alerts", sa.Column(name, sa.Double))
    if op.get_bind().dialect.name == "postgresql":  # it fixes a view's columns when it is made
        op.execute(
            "CREATE OR REPLACE VIEW current_alerts AS SELECT * FROM alerts "
            "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
        )
