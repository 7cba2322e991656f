"""The days that a pull asked for and did not get."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "missing_days",
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("noticed_on", sa.Date, nullable=False),
    )
