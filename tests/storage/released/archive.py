"""A release's stores as files in its folder, and back into databases."""

import contextlib
import gzip
import io
import json
import sqlite3
from pathlib import Path

import psycopg
from sqlalchemy import create_engine, make_url

from curvestream.cli.main import main
from curvestream.storage import schema, tables
from testbed.streams import calm_days
from testbed.ticks import simulated_ticks

EXAMPLES = Path(__file__).parents[3] / "examples"

# The stores hold these, but for the last two. The third from last is open.
DAYS = calm_days(48, start="2023-02-06", jump_on=42)
# From 0.2.0 on they hold these too, but for the last 100.
TICKS, _ = simulated_ticks(300, 1, "desk")


def answer(url, command, format="json"):
    flags = ["--format", format] if format else []
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main([*command.split(), "--db", url, *flags])
    return json.loads(printed.getvalue()) if format else None


def save(path, value):
    path.write_bytes(gzip.compress(json.dumps(value).encode(), mtime=0))


def load(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def keep_sqlite(path, release):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute("VACUUM")
    (release / "sqlite.db.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))


def restore_sqlite(release, url):
    content = gzip.decompress((release / "sqlite.db.gz").read_bytes())
    Path(make_url(url).database).write_bytes(content)


def keep_postgres(url, release):
    """Rows, since a dump of TimescaleDB restores only into the same version of it."""
    with psycopg.connect(url) as connection, connection.cursor() as cursor:
        rows = {}
        for table in tables.metadata.tables:
            with cursor.copy(f"COPY (SELECT * FROM {table}) TO STDOUT") as copy:
                rows[table] = b"".join(copy).decode()
        sequences = cursor.execute(
            "SELECT sequencename, last_value FROM pg_sequences"
            " WHERE schemaname = 'public' AND last_value IS NOT NULL"
        ).fetchall()
    kept = {"version": schema.known_versions()[-1], "rows": rows, "sequences": sequences}
    save(release / "postgresql.json.gz", kept)


def restore_postgresql(release, url):
    kept = load(release / "postgresql.json.gz")
    engine = create_engine(make_url(url).set(drivername="postgresql+psycopg"))
    with engine.begin() as db:
        schema.migrate(db, kept["version"])
    engine.dispose()
    with psycopg.connect(url) as connection, connection.cursor() as cursor:
        for table, rows in kept["rows"].items():
            cursor.execute(f"DELETE FROM {table}")  # a migration may have put rows there
            with cursor.copy(f"COPY {table} FROM STDIN") as copy:
                copy.write(rows)
        cursor.executemany("SELECT setval(%s, %s)", kept["sequences"])
