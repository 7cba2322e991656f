"""The database: one SQLite file, or PostgreSQL with TimescaleDB."""

import datetime as dt
import re
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from sqlalchemy import URL, Connection, Engine, StaticPool, create_engine, exc, make_url

from curvestream.errors import CurvestreamError, InputError, StoreError, Unavailable
from curvestream.storage import postgres, schema, sqlite
from curvestream.storage.tables import metadata

# A URL, even a mistyped one, or libpq's `host=… password=…`: never the name of a file.
_NOT_A_PATH = re.compile(r"^[\w+]{2,}:|://|\b(host|dbname|password)=")

# Alembic keeps the running migration in module globals.
_MIGRATING = threading.Lock()


class NoStore(InputError):
    """There is no store at that address, and none was to be made."""

    def __init__(self, name: str) -> None:
        self.name = name
        super().__init__(f"there is no store at {name}: check --db, or make one with `ingest`")


class Store:
    """Safe to share between threads. Failures surface as `Unavailable` or `StoreError`."""

    def __init__(self, engine: Engine, read_only: bool = False) -> None:
        self.engine, self.read_only = engine, read_only
        self.embedded = engine.dialect.name == "sqlite"
        self.name = engine.url.set(drivername=engine.dialect.name, query={}).render_as_string()
        # Threads queue here, where SQLite would have them poll.
        self._writing = threading.RLock() if self.embedded else nullcontext()
        self._last_reading = dt.datetime.now(dt.UTC), time.monotonic()
        self._cleanup = ExitStack()

    @classmethod
    def open(cls, address: str, create: bool = True) -> Self:
        """Open the store at a path or a URL, and migrate it if an older version wrote it."""
        url = _parse(address)
        if url.get_backend_name() != "sqlite":
            return cls(postgres.postgres_engine(url))._migrated(create)
        path = Path(url.database or "")
        if path.is_dir():
            raise InputError(f"--db: {path} is a folder: name a file, such as {path / 'desk.db'}")
        if not create and not path.exists():
            raise NoStore(str(path))
        if not path.parent.is_dir():
            raise InputError(f"--db: there is no folder {path.parent}")
        if sqlite.is_read_only(path):
            return cls._open_read_only(url, path)
        return cls(sqlite.sqlite_engine(url))._migrated(create)

    @classmethod
    def empty(cls) -> Self:
        """An empty store in memory, to read in place of one that does not exist yet."""
        engine = create_engine(
            "sqlite://", poolclass=StaticPool, connect_args={"check_same_thread": False}
        )
        metadata.create_all(engine)
        return cls(engine)

    @classmethod
    def _open_read_only(cls, url: URL, path: Path) -> Self:
        store = cls(sqlite.read_only_engine(url, path), read_only=True)
        with suppress(Unavailable), store.snapshot() as db:
            if schema.stored_version(db) == schema.known_versions()[-1]:
                return store
        # It must be migrated, or its log recovered. Either is done to a temporary copy.
        with ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="curvestream-")))
            try:
                copy = sqlite.copy_into(folder, path)
            except OSError as error:
                raise StoreError(f"{path}: {error.strerror}") from None
            store.engine = cls.open(str(copy), create=False).engine
            store._cleanup = cleanup.pop_all()
        return store

    def _migrated(self, create: bool) -> Self:
        try:
            with self.snapshot() as db:
                version = schema.stored_version(db)
                self.now(db)
            if version is None and not create:
                raise NoStore(self.name)
            if version != schema.known_versions()[-1]:
                with _MIGRATING, self.transaction() as db:
                    schema.migrate(db)
        except BaseException:
            self.close()
            raise
        return self

    def close(self) -> None:
        self.engine.dispose()
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def now(self, db: Connection | None = None) -> dt.datetime:
        """The time on the database's clock, which every process shares.

        Given a connection, it asks the server: do that for a time that is published. Without
        one it never waits, but counts on from the server's last answer.
        """
        if self.embedded:
            return dt.datetime.now(dt.UTC)
        if db is not None:
            answer = db.exec_driver_sql("SELECT clock_timestamp()").scalar_one()
            self._last_reading = answer.astimezone(dt.UTC), time.monotonic()
        moment, read_at = self._last_reading
        return moment + dt.timedelta(seconds=time.monotonic() - read_at)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Write all or nothing. On SQLite it holds the file's one write lock from the start."""
        if self.read_only:
            raise StoreError(f"{self.name}: the file or its folder is read-only")
        with self._writing, self._connection() as db:
            self._begin(db, writes=True)
            yield db

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Read the store as it stood at one moment, holding up no writer."""
        with self._connection() as db:
            self._begin(db, writes=False)
            yield db

    def _begin(self, db: Connection, writes: bool) -> None:
        if self.embedded:
            db.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
        else:
            postgres.begin(db, writes)

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as db:
                yield db
                db.commit()  # after a read too: a rollback drops psycopg's prepared statements
        except exc.TimeoutError as error:
            raise Unavailable(f"{self.name}: every connection is busy") from error
        except exc.DBAPIError as error:
            raise self._explained(error.orig or error) from error
        except self.engine.dialect.loaded_dbapi.Error as error:
            raise self._explained(error) from error

    def _explained(self, error: BaseException) -> CurvestreamError:
        driver = self.engine.dialect.loaded_dbapi
        temporary = driver.OperationalError, driver.InterfaceError, driver.InternalError
        cause = str(error).strip().partition("\n")[0]
        kind = Unavailable if isinstance(error, temporary) else StoreError
        return kind(f"{self.name}: {cause}")


def is_a_path(address: str) -> bool:
    return not _NOT_A_PATH.search(address)


def _parse(address: str) -> URL:
    if is_a_path(address):
        return URL.create("sqlite", database=str(Path(address).expanduser()))
    with suppress(exc.ArgumentError, ValueError):
        url = make_url(address)
        backend, in_memory = url.get_backend_name(), url.database in (None, "", ":memory:")
        if backend in ("postgresql", "postgres") or (backend == "sqlite" and not in_memory):
            return url
    # The address is not repeated, as it may hold a password.
    raise InputError(
        "--db must be the path of a file, or postgresql://USER:PASSWORD@HOST:PORT/NAME"
    )
