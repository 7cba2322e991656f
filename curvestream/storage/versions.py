"""A market's version, which changes with every write to the market, by any process."""

from contextlib import suppress

from sqlalchemy import Connection, NullPool, bindparam, exc, select

from curvestream.storage.store import Store
from curvestream.storage.tables import markets

_VERSION = select(markets.c.version).where(markets.c.name == bindparam("market"))


class VersionReader:
    """One round trip a version, on a connection of its own with no transaction. For one thread."""

    def __init__(self, store: Store) -> None:
        self._engine = store.engine
        self._db: Connection | None = None

    def version(self, market: str) -> int | None:
        """None if the market is not stored, or if the database fails."""
        try:
            if self._db is None:
                self._db = self._engine.connect()
                self._db.execution_options(isolation_level="AUTOCOMMIT").detach()
            version: int | None = self._db.scalar(_VERSION, {"market": market})
        except (exc.SQLAlchemyError, self._engine.dialect.loaded_dbapi.Error):
            self.close()
            return None
        if isinstance(self._engine.pool, NullPool):  # a read-only file must be opened anew
            self.close()
        return version

    def close(self) -> None:
        db, self._db = self._db, None
        if db is not None:
            with suppress(exc.SQLAlchemyError):
                db.close()
