"""Years of curves as a few long arrays. Making a record of each day would take ten times longer."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct
from sqlalchemy import Column, ColumnElement, Connection, LargeBinary, Text, cast, func, type_coerce

from curvestream.arrays import Floats
from curvestream.conventions.curve_conventions import CurveConventions
from curvestream.models.curve_stack import CurveStack
from curvestream.storage.reading import Period, rows_in
from curvestream.storage.tables import curves, minutes

_NODES = "years", "zero_pct", "forward_pct"
# PostgreSQL sends an array of one dimension as a header, then each number after its length.
_HEADER_BYTES = 20
_SENT_NUMBER = np.dtype([("length", ">i4"), ("value", ">f8")])


class CurveHistory(Struct, frozen=True, eq=False):
    """Oldest first. Each sequence has an entry for each curve of the stack."""

    dates: Sequence[dt.date]
    stack: CurveStack
    conventions: dict[CurveConventions, list[int]]  # and the curves that have them
    quality: Sequence[str]
    times: Sequence[dt.datetime] = ()  # of minutes


class DayCoverage(Struct, frozen=True):
    """What a day's curve rests on."""

    shortest_years: float
    longest_years: float
    set_aside: tuple[str, ...]
    provisional: bool
    thin: bool


def read_days(db: Connection, market: str, period: Period) -> CurveHistory:
    c = curves.c
    kept = c.method, c.quoting, c.day_count, c.calendar, cast(c.conventions, Text)
    nodes = [_packed(db, c[name]) for name in _NODES]
    query = rows_in(db, curves, market, period).with_only_columns(c.date, c.quality, *nodes, *kept)
    dates, quality, *columns = list(zip(*db.execute(query).all(), strict=True)) or [()] * 10
    conventions: dict[CurveConventions, list[int]] = {}
    for key, found in _places(list(zip(*columns[3:], strict=True))).items():
        stored = dict(zip(("curve", "quoting", "day_count", "calendar"), key, strict=False))
        extras = msgspec.json.decode(key[-1] or "null") or {}
        conventions.setdefault(CurveConventions(**stored | extras), []).extend(found)
    return CurveHistory(dates, CurveStack(*map(_unpacked, columns[:3])), conventions, quality)


def read_intraday(db: Connection, market: str, period: Period) -> CurveHistory:
    c = minutes.c
    nodes = [_packed(db, c[name]) for name in _NODES]
    query = rows_in(db, minutes, market, period).with_only_columns(
        c.date, c.time, c.quality, cast(c.conventions, Text), *nodes
    )
    rows = db.execute(query).all()
    dates, times, quality, stored, *columns = list(zip(*rows, strict=True)) or [()] * 7
    conventions: dict[CurveConventions, list[int]] = {}
    for text, found in _places(stored).items():
        conventions.setdefault(CurveConventions(**msgspec.json.decode(text)), []).extend(found)
    return CurveHistory(dates, CurveStack(*map(_unpacked, columns)), conventions, quality, times)


def read_coverage(db: Connection, market: str, period: Period) -> dict[dt.date, DayCoverage]:
    c = curves.c
    query = rows_in(db, curves, market, period).with_only_columns(
        c.date, c.status, c.thin, _packed(db, c.observed_years), cast(c.set_aside, Text)
    )
    known: dict[tuple[Any, ...], DayCoverage] = {}  # most days are like the one before
    days = {}
    for row in db.execute(query).all():
        if (key := row[1:]) not in known:
            status, thin, observed, set_aside = key
            years = _unpacked([observed]).tolist() or [0.0]
            names = tuple(outlier["instrument"] for outlier in msgspec.json.decode(set_aside))
            known[key] = DayCoverage(years[0], years[-1], names, status == "provisional", thin)
        days[row[0]] = known[key]
    return days


def _places(keys: Sequence[Any]) -> dict[Any, list[int]]:
    places: dict[Any, list[int]] = {}
    for place, key in enumerate(keys):
        places.setdefault(key, []).append(place)
    return places


def _packed(db: Connection, column: Column[Any]) -> ColumnElement[Any]:
    if db.dialect.name == "sqlite":
        return type_coerce(column, Text)
    return func.array_send(column, type_=LargeBinary)


def _unpacked(arrays: Sequence[Any]) -> Floats:
    """Packed arrays, end to end."""
    if arrays and isinstance(arrays[0], str):
        numbers = msgspec.json.decode("[" + ",".join(text[1:-1] for text in arrays) + "]")
        return np.array(numbers, float)
    sent = b"".join(array[_HEADER_BYTES:] for array in arrays)
    return np.frombuffer(sent, _SENT_NUMBER)["value"].astype(float)
