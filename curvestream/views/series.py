"""Tenors, spreads, butterflies and forwards over time, in the market's own convention."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence
from functools import partial

import numpy as np
import sqlalchemy
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.arrays import Floats
from curvestream.conventions.series import EXAMPLES, Series, parse_series
from curvestream.engine.series import series_pct
from curvestream.errors import InputError
from curvestream.instruments.table import instrument_on
from curvestream.markets.config import Markets
from curvestream.storage import reading, tables
from curvestream.storage.curve_history import CurveHistory, read_coverage, read_days, read_intraday
from curvestream.storage.markets import market_row
from curvestream.storage.reading import Period
from curvestream.views.cancellation import cancellable
from curvestream.views.doubts import series_doubts
from curvestream.views.paging import DailyView
from curvestream.views.table import Table

MOST_SERIES = 100
_CURVES_AT_ONCE = 1000  # keeps the arrays of coupons small


def series_view(entries: str, minus: str | None = None, intraday: bool = False) -> DailyView:
    """`series_table` for `read_page`."""
    _parse(entries)
    table = partial(series_table, entries=entries, minus=minus, intraday=intraday)
    if intraday:
        return DailyView(table, tables.minutes, "ticks", cached=False)
    return DailyView(table, tables.curves, "curve", rows_a_day=1, cached=minus is None)


def series_table(
    db: Connection,
    markets: Markets,
    name: str,
    period: Period,
    entries: str,
    minus: str | None = None,
    intraday: bool = False,
) -> Table:
    """`date`, or `time`, and a column in percent for each of a list such as `2Y,10Y-2Y`.

    With `minus`, less the same series of that market, on the days that both have. The table's
    `notes` name the numbers that are in doubt.
    """
    series = _parse(entries)
    if intraday and period.as_of:
        raise InputError("as-of: minutes have no revisions, so it does not go with intraday")
    names = [name] if minus is None else [name, minus]
    for market in names:
        reading.known_market(db, markets, market)
    if minus is not None and period.first is None:
        period = _last_in_both(db, tables.minutes if intraday else tables.curves, names, period)
    histories = [(read_intraday if intraday else read_days)(db, n, period) for n in names]
    stamps, places = _minutes_of_all(histories) if intraday else _days_of_all(histories)

    values, notes = [], []
    for market, history, shown in zip(names, histories, places, strict=True):
        values.append(_values(series, history)[shown])
        if shown:
            days = replace(period, first=history.dates[0], last=history.dates[-1])
            coverage = read_coverage(db, market, days)
            notes += series_doubts(market, series, history, shown, coverage)
    if minus is not None and (row := market_row(db, minus)) and row.outdated_from:
        notes.append(f"{minus} is out of date from {row.outdated_from}")
    columns = (values[0] if minus is None else values[0] - values[1]).T.tolist()
    heading = ["time" if intraday else "date", *(one.label for one in series)]
    return Table(heading, list(zip(stamps, *columns, strict=True)), notes)


def _parse(entries: str) -> list[Series]:
    labels = dict.fromkeys(filter(None, map(str.strip, entries.split(","))))
    if not 0 < len(labels) <= MOST_SERIES:
        raise InputError(f"series: give 1 to {MOST_SERIES}, such as {EXAMPLES}")
    return [parse_series(label) for label in labels]


def _values(series: Sequence[Series], history: CurveHistory) -> Floats:
    values = np.empty((len(history.dates), len(series)))
    dates = np.array([date.toordinal() for date in history.dates], np.int64)
    for conventions, places in history.conventions.items():
        for first in cancellable(range(0, len(places), _CURVES_AT_ONCE)):
            curves = np.array(places[first : first + _CURVES_AT_ONCE])
            instrument = instrument_on(conventions, history.dates[curves[-1]])
            values[curves] = series_pct(series, instrument, history.stack, curves, dates[curves])
    return values


def _days_of_all(histories: list[CurveHistory]) -> tuple[Sequence[dt.date], list[list[int]]]:
    """The days that every history has, and where each has them."""
    days = set.intersection(*(set(history.dates) for history in histories))
    places = [[n for n, date in enumerate(h.dates) if date in days] for h in histories]
    return sorted(days), places


def _minutes_of_all(histories: list[CurveHistory]) -> tuple[Sequence[dt.date], list[list[int]]]:
    """Each minute in which any market ticked. The other counts as it last stood that day."""
    times, rows = [], []
    for time in sorted({time for history in histories for time in history.times}):
        row = [bisect_right(history.times, time) - 1 for history in histories]
        if min(row) >= 0 and len({h.dates[n] for h, n in zip(histories, row, strict=True)}) == 1:
            times.append(time)
            rows.append(row)
    return times, [[row[n] for row in rows] for n in range(len(histories))]


def _last_in_both(
    db: Connection, source: sqlalchemy.Table, names: list[str], period: Period
) -> Period:
    while True:
        days = [reading.span_of(db, source, name, period).last for name in names]
        period = replace(period, last=min(days))
        if min(days) == max(days):
            return replace(period, first=period.last)
