"""The conventions that a curve needs beyond those in its first columns. Older curves need none."""

import sqlalchemy as sa
from alembic import op

from curvestream.storage.columns import Document

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("curves", sa.Column("conventions", Document))
    if op.get_bind().dialect.name == "postgresql":  # it fixes a view's columns when it is made
        op.execute(
            "CREATE OR REPLACE VIEW current_curves AS SELECT * FROM curves "
            "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
        )
