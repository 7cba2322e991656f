"""Column types that keep every bit on SQLite and on PostgreSQL."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np
from sqlalchemy import BigInteger, DateTime, Dialect, Integer, TypeDecorator
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.types import UserDefinedType

from curvestream.arrays import Floats

# SQLite numbers rows by itself only in a column declared INTEGER.
Serial = BigInteger().with_variant(Integer, "sqlite")


class Moment(TypeDecorator[dt.datetime]):
    """A time in UTC. SQLite keeps no zone, so it is put back on reading."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: dt.datetime | None, dialect: Dialect) -> Any:
        return value and value.astimezone(dt.UTC)

    def process_result_value(self, value: Any, dialect: Dialect) -> dt.datetime | None:
        if value is None:
            return None
        moment: dt.datetime = value
        return moment.astimezone(dt.UTC) if moment.tzinfo else moment.replace(tzinfo=dt.UTC)


class FloatArray(UserDefinedType[Floats]):
    """A native array on PostgreSQL; a JSON array on SQLite."""

    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Callable[[Any], str]:
        if dialect.name == "sqlite":
            return lambda array: _json(array.tolist())
        return lambda array: "{" + _json(array.tolist())[1:-1] + "}"

    def result_processor(self, dialect: Dialect, coltype: object) -> Callable[[Any], Floats]:
        if dialect.name == "sqlite":
            return lambda text: np.array(msgspec.json.decode(text), dtype=float)
        return lambda numbers: np.array(numbers, dtype=float)


class Document(UserDefinedType[Any]):
    """JSON: records go in, and lists and dictionaries come out."""

    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Callable[[Any], str | None]:
        return lambda value: None if value is None else _json(value)

    def result_processor(self, dialect: Dialect, coltype: object) -> Callable[[Any], Any] | None:
        if dialect.name == "sqlite":
            return lambda text: text and msgspec.json.decode(text)
        return None


def _json(value: Any) -> str:
    return msgspec.json.encode(value, enc_hook=lambda number: number.tolist()).decode()


@compiles(FloatArray)
@compiles(Document)
def _declare(column_type: Any, compiler: Any, **_: Any) -> str:
    if compiler.dialect.name == "sqlite":
        return "TEXT"
    return "JSON" if isinstance(column_type, Document) else "DOUBLE PRECISION[]"
