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

_STATE_COLUMNS = (
    *("curve_level_pct", "curve_slope_bp", "curve_curvature_bp", "volatility", "jump_probability"),
    *(*FACTORS, "rmse_bp"),
)


class Line(Struct, frozen=True):
    dates: list[dt.date]
    values: Floats


class FactorLine(Line, frozen=True):
    stderrs: Floats | None


class Detector(Line, frozen=True):
    thresholds: Floats
    series: list[str]  # what was nearest to raising an alert on each day


class History(Struct, frozen=True):
    factors: dict[str, dict[str, FactorLine]]  # by factor, then by filter
    detectors: dict[str, Detector]  # by kind


def history(
    db: Connection, markets: Markets, name: str, period: Period, factors: Sequence[str]
) -> History:
    """A factor that the market's family lacks is left out."""
    reading.known_market(db, markets, name)
    for factor in factors:
        if factor not in _STATE_COLUMNS:
            raise UnknownName("factor", factor, _STATE_COLUMNS)

    lines: dict[str, dict[str, FactorLine]] = defaultdict(dict)
    wanted = dict.fromkeys([*factors, *(f"{factor}_stderr" for factor in factors)])
    names = [column for column in wanted if column in tables.states.c]
    states = _columns_by("filter", db, tables.states, name, period, names)
    for filter_name, (dates, *cells) in states.items():
        columns = dict(zip(names, np.array(cells, dtype=float).round(4), strict=True))
        for factor in factors:
            if len(kept := peaks(values := columns[factor])):
                stderrs = columns.get(f"{factor}_stderr")
                lines[factor][filter_name] = FactorLine(
                    [dates[i] for i in kept],
                    values[kept],
                    None if stderrs is None else stderrs[kept],
                )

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
