"""The quality of each curve, and the cause and the end of alerts about a feed."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_POINTS = {
    "postgresql": """
        CREATE OR REPLACE VIEW curve_points AS
        SELECT c.market, c.date, c.status, p.years, p.zero_pct, p.forward_pct, p.stderr_bp,
            c.quality
        FROM current_curves c,
            unnest(c.years, c.zero_pct, c.forward_pct, c.stderr_bp)
            AS p (years, zero_pct, forward_pct, stderr_bp)""",
    "sqlite": """
        CREATE VIEW curve_points AS
        SELECT c.market, c.date, c.status, p.value AS years,
            json_extract(c.zero_pct, p.fullkey) AS zero_pct,
            json_extract(c.forward_pct, p.fullkey) AS forward_pct,
            json_extract(c.stderr_bp, p.fullkey) AS stderr_bp,
            c.quality
        FROM current_curves c, json_each(c.years) p""",
}


def upgrade() -> None:
    op.add_column("curves", sa.Column("quality", sa.Text, nullable=False, server_default="ok"))
    op.execute("UPDATE curves SET quality = 'repaired' WHERE CAST(set_aside AS TEXT) <> '[]'")
    op.add_column("alerts", sa.Column("cause", sa.Text))
    op.add_column("alerts", sa.Column("ended", sa.Date))
    dialect = op.get_bind().dialect.name
    if dialect == "postgresql":  # it fixes a view's columns when it is made
        for name in "curves", "alerts":
            op.execute(
                f"CREATE OR REPLACE VIEW current_{name} AS SELECT * FROM {name} "
                "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
            )
    else:
        op.execute("DROP VIEW curve_points")
    op.execute(_POINTS[dialect])
