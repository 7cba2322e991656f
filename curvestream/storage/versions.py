"""A market's version, which changes with every write to the market, by any process."""

from typing import Any

from sqlalchemy import NullPool, exc

from curvestream.storage.store import Store


class VersionReader:
    """One round trip a version, on a connection of its own with no transaction. For one thread.

    It uses the driver directly, as SQLAlchemy would take longer than the query.
    """

    def __init__(self, store: Store) -> None:
        self._engine = store.engine
        self._query = f"SELECT version FROM markets WHERE name = {'?' if store.embedded else '%s'}"
        self._db: Any = None

    def version(self, market: str) -> int | None:
        """None if the market is not stored, or if the database fails."""
        try:
            self._db = self._db or self._connect()
            rows = self._db.execute(self._query, [market]).fetchall()
        except exc.SQLAlchemyError, self._engine.dialect.loaded_dbapi.Error:
            self.close()
            return None
        if isinstance(self._engine.pool, NullPool):  # a read-only file must be opened anew
            self.close()
        return rows[0][0] if rows else None

    def close(self) -> None:
        db, self._db = self._db, None
        if db is not None:
            db.close()

    def _connect(self) -> Any:
        pooled = self._engine.raw_connection()
        db = pooled.dbapi_connection
        assert db is not None
        pooled.detach()
        self._engine.dialect.set_isolation_level(db, "AUTOCOMMIT")
        return db
