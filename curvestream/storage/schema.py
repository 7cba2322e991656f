"""A store creates and migrates itself. Alembic is loaded only when there is work for it."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text
lazy from alembic import command
lazy from alembic.config import Config

from curvestream.errors import StoreError

VERSION_TABLE = "curvestream_version"

_FOLDER = Path(__file__).with_name("migrations")
_LOCK = 0x6375727665  # any number that other programs on the server are unlikely to lock


def known_versions() -> list[str]:
    """A migration's file is named for its version, as in `0001_first_tables.py`."""
    return sorted(path.name[:4] for path in (_FOLDER / "versions").glob("[0-9]*.py"))


def stored_version(db: Connection) -> str | None:
    """None if the database holds no store. A version that is too new is an error."""
    if not inspect(db).has_table(VERSION_TABLE):
        return None
    version: str | None = db.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    known = known_versions()
    if version is not None and version not in known:
        raise StoreError(
            f"the store was written by a newer curvestream (its format is {version}, and this "
            f"version reads up to {known[-1]}): upgrade curvestream"
        )
    return version


def migrate(db: Connection, version: str = "head") -> None:
    """Bring the store up to date, inside a transaction that writes."""
    if db.dialect.name == "postgresql":
        db.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        db.execute(text(f"SELECT pg_advisory_xact_lock({_LOCK})"))
    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, version)
