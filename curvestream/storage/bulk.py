"""Many rows, and many markets, in few statements."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain
from typing import Any, NamedTuple

from sqlalchemy import (
    Boolean,
    ColumnElement,
    Connection,
    Date,
    Dialect,
    FromClause,
    Insert,
    Table,
    bindparam,
)
lazy from sqlalchemy.dialects.postgresql import insert

from curvestream.storage.columns import Moment

_MARKETS_AT_ONCE = 5000  # both databases limit a statement's parameters
_ROWS_AT_ONCE = 20_000
_UPSERTS_AT_ONCE = 100
_COPY_FROM_ROWS = 8  # fewer go quicker in an INSERT, which needs one round trip, not two


class Span(NamedTuple):
    """Some days of one market, both ends included."""

    market: str
    first: dt.date
    last: dt.date


def within_span(table: FromClause) -> ColumnElement[bool]:
    """The condition whose parameters `grouped` gives."""
    days = table.c.date.between(bindparam("first"), bindparam("last"))
    return table.c.market.in_(bindparam("markets", expanding=True)) & days


def grouped(spans: Iterable[Span]) -> Iterator[dict[str, Any]]:
    """Live markets mostly share their days, so one statement serves them all."""
    markets = defaultdict(list)
    for span in spans:
        markets[span.first, span.last].append(span.market)
    for (first, last), names in markets.items():
        for some in in_parts(names):
            yield {"markets": some, "first": first, "last": last}


def in_parts[Key](names: Sequence[Key]) -> Iterator[Sequence[Key]]:
    for start in range(0, len(names), _MARKETS_AT_ONCE):
        yield names[start : start + _MARKETS_AT_ONCE]


def insert_rows(
    db: Connection, table: Table, rows: Sequence[Sequence[Any]], clause: str = ""
) -> None:
    """Insert rows in the table's column order, less an id that the database makes.

    It goes straight to the driver, which is several times as fast as `table.insert()`.
    """
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        cells = _bound_columns(db, table, rows[start : start + _ROWS_AT_ONCE])
        names, ready = ", ".join(cells), list(zip(*cells.values(), strict=True))
        if db.dialect.name == "sqlite":
            marks = ", ".join("?" * len(cells))
            db.exec_driver_sql(
                f"INSERT INTO {table.name} ({names}) VALUES ({marks}) {clause}", ready
            )
        elif clause or len(ready) < _COPY_FROM_ROWS:
            marks = ", ".join([f"({', '.join(['%s'] * len(cells))})"] * len(ready))
            flat = tuple(chain.from_iterable(ready))
            db.exec_driver_sql(f"INSERT INTO {table.name} ({names}) VALUES {marks} {clause}", flat)
        else:
            cursor: Any = db.connection.cursor()
            with cursor, cursor.copy(f"COPY {table.name} ({names}) FROM STDIN") as copy:
                for row in ready:
                    copy.write_row(row)


def _bound_columns(
    db: Connection, table: Table, rows: Sequence[Sequence[Any]]
) -> dict[str, Iterable[Any]]:
    """Each column's cells as the driver takes them, by the column's quoted name."""
    bound: dict[str, Iterable[Any]] = {}
    columns = zip(_converters(table, db.dialect), zip(*rows, strict=True), strict=True)
    for (name, convert, repeats), cells in columns:
        if cells[0] is None and all(cell is None for cell in cells):
            continue  # sqlite3 takes longer to bind a null than a number
        if convert and repeats and len(rows) >= _COPY_FROM_ROWS:
            convert = cache(convert)
        bound[name] = map(convert, cells) if convert else cells
    return bound


@lru_cache(maxsize=128)
def _converters(table: Table, dialect: Dialect) -> list[tuple[str, Any, bool]]:
    """Each column's quoted name, its conversion, and whether the same few values recur in it."""
    return [
        (
            f'"{column.name}"',
            column.type.dialect_impl(dialect).bind_processor(dialect),
            isinstance(column.type, Boolean | Date | Moment),
        )
        for column in table.c
        if column is not table.autoincrement_column
    ]


def upsert_rows(db: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    """As `insert_rows`, in place of any rows with the same keys."""
    keys = ", ".join(f'"{column.name}"' for column in table.primary_key)
    others = ", ".join(f'"{c.name}" = excluded."{c.name}"' for c in table.c if not c.primary_key)
    for start in range(0, len(rows), _UPSERTS_AT_ONCE):
        some = rows[start : start + _UPSERTS_AT_ONCE]
        insert_rows(db, table, some, f"ON CONFLICT ({keys}) DO UPDATE SET {others}")


def insert_missing(db: Connection, table: Table) -> Insert:
    """An INSERT that leaves alone the rows that are there already."""
    if db.dialect.name == "sqlite":
        return table.insert().prefix_with("OR IGNORE")
    return insert(table).on_conflict_do_nothing()
