"""Whether a closed curve lacks most of its market's usual quotes."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    thin = sa.Column("thin", sa.Boolean, nullable=False, server_default=sa.false())
    op.add_column("curves", thin)
    if op.get_bind().dialect.name == "postgresql":  # it fixes a view's columns when it is made
        op.execute(
            "CREATE OR REPLACE VIEW current_curves AS SELECT * FROM curves "
            "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
        )
