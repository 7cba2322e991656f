"""Each state's readable factors, filled in for those already stored; volatility and jumps."""

import numpy as np
import sqlalchemy as sa
from alembic import op

from curvestream.storage.columns import FloatArray

revision = "0008"
down_revision = "0007"

_RAW = "level", "slope", "curvature1", "curvature2", "log_lambda1", "log_lambda2"
_READABLE = "curve_level_pct", "curve_slope_bp", "curve_curvature_bp"
_FILLED = (*_READABLE, *(f"{name}_stderr" for name in _READABLE))
_KEY = "market", "date", "filter", "revision"


def upgrade() -> None:
    for name in *_FILLED, "volatility", "jump_probability":
        op.add_column("states", sa.Column(name, sa.Double))
    db = op.get_bind()
    if db.dialect.name == "postgresql":  # it fixes a view's columns when it is made
        op.execute(
            "CREATE OR REPLACE VIEW current_states AS SELECT * FROM states "
            "WHERE superseded_at IS NULL AND status <> 'withdrawn'"
        )
    for market in db.scalars(sa.text("SELECT DISTINCT market FROM states")).all():
        _fill(db, market)


def _fill(db: sa.Connection, market: str) -> None:
    from curvestream.models.filters.curve_factors import curve_factors  # loads the compiler

    names = *_KEY, *_RAW, *_FILLED
    states = sa.table("states", *map(sa.column, names), sa.column("covariance", FloatArray))
    stored = sa.select(*states.c[(*_KEY, "covariance", *_RAW)]).where(states.c.market == market)
    changes = []
    for row in db.execute(stored):
        key, (cov, *raw) = row[: len(_KEY)], row[len(_KEY) :]
        read = curve_factors(np.array([factor or 0.0 for factor in raw]), cov.reshape(6, 6))
        changes.append(
            {f"its_{name}": cell for name, cell in zip(_KEY, key, strict=True)}
            | dict(zip(_FILLED, read, strict=True))
        )
    same_key = (states.c[name] == sa.bindparam(f"its_{name}") for name in _KEY)
    db.execute(states.update().where(*same_key), changes)
