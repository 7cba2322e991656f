"""Decades of factors and detector statistics, thinned to what a chart can show."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import Struct
from sqlalchemy import Connection, Table

from curvestream.arrays import Floats
from curvestream.errors import UnknownName
from curvestream.markets.config import Markets
from curvestream.models.filter_day import FACTORS
from curvestream.storage import reading, tables
from curvestream.storage.reading import Period
from curvestream.views.page.thinning import peaks

_STATE_COLUMNS = (*FACTORS, "rmse_bp")


class Line(Struct, frozen=True):
    dates: list[dt.date]
    values: Floats


class Detector(Line, frozen=True):
    thresholds: Floats
    series: list[str]  # what was nearest to raising an alert on each day


class History(Struct, frozen=True):
    factors: dict[str, dict[str, Line]]  # by factor, then by filter
    detectors: dict[str, Detector]  # by kind


def history(
    db: Connection, markets: Markets, name: str, period: Period, factors: Sequence[str]
) -> History:
    """A factor that the market's family lacks is left out."""
    reading.known_market(db, markets, name)
    for factor in factors:
        if factor not in _STATE_COLUMNS:
            raise UnknownName("factor", factor, _STATE_COLUMNS)

    lines: dict[str, dict[str, Line]] = defaultdict(dict)
    factors = list(dict.fromkeys(factors))
    states = _columns_by("filter", db, tables.states, name, period, factors)
    for filter_name, (dates, *columns) in states.items():
        for factor, values in zip(factors, np.array(columns, dtype=float), strict=True):
            if len(kept := peaks(values)):
                lines[factor][filter_name] = Line([dates[i] for i in kept], values[kept].round(4))

    statistics = _columns_by(
        "kind", db, tables.cusum, name, period, ["value", "threshold", "series"]
    )
    return History(lines, {kind: _detector(*columns) for kind, columns in statistics.items()})


def _columns_by(
    key: str, db: Connection, table: Table, name: str, period: Period, columns: list[str]
) -> dict[str, list[Sequence[Any]]]:
    """For each value of `key`: the dates, then those columns."""
    query = reading.rows_in(db, table, name, period)
    groups = defaultdict(list)
    for row in db.execute(query.with_only_columns(*table.c[(key, "date", *columns)])).all():
        groups[row[0]].append(row[1:])
    return {group: list(zip(*rows, strict=True)) for group, rows in groups.items()}


def _detector(*columns: Sequence[Any]) -> Detector:
    dates, *numbers, series = columns
    values, thresholds = np.array(numbers, dtype=float)
    kept = peaks(values - thresholds)
    return Detector(
        [dates[i] for i in kept],
        values[kept].round(3),
        thresholds[kept].round(3),
        [series[i] for i in kept],
    )
