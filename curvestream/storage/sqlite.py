"""Connections to one SQLite file, which may lie in a folder that cannot be written."""

import os
import shutil
import sqlite3
import time
from pathlib import Path

from sqlalchemy import URL, Engine, NullPool, create_engine, event

_WAIT_SECONDS = 120


def is_read_only(path: Path) -> bool:
    """SQLite writes a log beside the file, so it needs the folder too."""
    return path.exists() and not all(os.access(p, os.W_OK) for p in (path, path.resolve().parent))


def sqlite_engine(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": _WAIT_SECONDS})
    event.listen(engine, "connect", _prepare)
    return engine


def read_only_engine(url: URL, path: Path) -> Engine:
    def connect() -> sqlite3.Connection:
        # With no log there is no writer, and `immutable` stops SQLite from making a log.
        mode = "mode=ro" if _log_of(path).exists() else "immutable=1"
        return sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True, isolation_level=None)

    # Each read connects anew, and so sees what another user has written since the last.
    return create_engine(url, creator=connect, poolclass=NullPool)


def copy_into(folder: Path, path: Path) -> Path:
    """Copy the file, with its log if it has one."""
    copy = folder / path.name
    shutil.copyfile(path, copy)
    if _log_of(path).exists():
        shutil.copyfile(_log_of(path), _log_of(copy))
    return copy


def _log_of(path: Path) -> Path:
    return Path(f"{path.resolve()}-wal")


def _prepare(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # `Store` begins transactions itself
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # Of two processes that create the file at once, one is refused without waiting.
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    connection.execute("PRAGMA synchronous = FULL")
