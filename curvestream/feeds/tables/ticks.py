"""Tables of ticks: those that quote at several times of one day."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from curvestream.errors import Rejected
from curvestream.feeds.cells.dates import parse_time
from curvestream.feeds.cells.numbers import parse_numbers, parse_prices
from curvestream.feeds.cells.words import folded
from curvestream.feeds.findings import Findings
from curvestream.feeds.options import Unit
from curvestream.feeds.tables.days import BondRegister, PlacedQuote, QuotesByDay
from curvestream.feeds.tables.rows import DatedRows
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.messages.validation import check_quote, check_time

_TIME_HEADINGS = ("time", "timestamp", "datetime", "trade time", "quote time")
_SOURCE_HEADINGS = ("source", "venue", "dealer", "contributor")
_LONGEST_SOURCE = 100


class TableTick(NamedTuple):
    time: dt.datetime
    date: dt.date
    source: str | None
    quote: Quote


def time_column(table: QuoteTable, dated: DatedRows) -> int | None:
    """The column of times, if the table holds ticks.

    Closing quotes may have times too, but then each instrument has one a day, and a column that
    is headed `time` has either one a day or no zone.
    """
    named = _column(table, _TIME_HEADINGS)
    column = table.roles.get("date") if named is None else named
    if column is None:
        return None
    naming = [table.roles[role] for role in (*MATURITY_ROLES, "id") if role in table.roles]
    of_instrument: dict[tuple[object, ...], str] = {}
    of_day: dict[dt.date, str] = {}
    for date, _, cells in dated.rows:
        if ":" not in (cell := cells[column]) and not (cell.isdigit() and len(cell) > 8):
            continue
        if of_instrument.setdefault((date, *(cells[c] for c in naming)), cell) != cell:
            return column
        if of_day.setdefault(date, cell) != cell and folded(table.headings[column]) == "time":
            time = parse_time(cell, dated.order, date)
            if time and time.tzinfo:
                return column
    return None


class TicksOfTable(QuotesByDay):
    """It takes the place of the days when a table of ticks is read, and keeps every quote."""

    def __init__(
        self, market: Market, bonds: BondRegister, moment: dt.datetime, findings: Findings
    ) -> None:
        super().__init__(market, bonds, moment, findings)
        self._found: list[tuple[dt.date, PlacedQuote]] = []

    def accepts_date(self, date: dt.date, table: QuoteTable, line: int) -> bool:
        """Any date: it is the time that is judged."""
        return True

    def add(self, date: dt.date, entry: PlacedQuote, table: QuoteTable) -> None:
        if not entry.quote.id or self._bonds.admits(entry.quote.id, entry):
            self._found.append((date, entry))

    def ticks(
        self, table: QuoteTable, dated: DatedRows, column: int, unit: Unit
    ) -> Iterator[TableTick]:
        """The quotes that were added, each with its row's time, source, bid and ask."""
        rows, source_column = dict(table.rows), _column(table, _SOURCE_HEADINGS)
        sides = _sides(table, dated, unit)
        times: dict[tuple[dt.date, str], tuple[dt.datetime, dt.date]] = {}
        for date, entry in self._found:
            quote, line = entry.quote, entry.line
            cells = rows[line] + [""] * (len(table.headings) - len(rows[line]))
            try:
                if (key := (date, cells[column])) not in times:
                    times[key] = self._time(table, dated, date, cells, column)
                time, day = times[key]
                if pair := sides.get(line):
                    quote = check_quote(_with_sides(quote, *pair), self.market, day, is_tick=True)
            except Rejected as error:
                self._findings.problem(table.place, line, error.detail.removeprefix("time: "))
                continue
            source = "" if source_column is None else cells[source_column][:_LONGEST_SOURCE]
            yield TableTick(time, day, source or None, quote)

    def _time(
        self, table: QuoteTable, dated: DatedRows, date: dt.date, cells: list[str], column: int
    ) -> tuple[dt.datetime, dt.date]:
        if (time := parse_time(cells[column], dated.order, date)) is None:
            raise Rejected("malformed", f"{table.cell(cells, column)} is not a time")
        day = check_time(time, self.market, self._moment)
        if column != table.roles.get("date") and date not in (day, time.date()):
            raise Rejected("malformed", f"{table.cell(cells, column)} contradicts the date, {date}")
        return time, day


def _column(table: QuoteTable, names: tuple[str, ...]) -> int | None:
    headings = [folded(heading).replace("_", " ") for heading in table.headings]
    return next((headings.index(name) for name in names if name in headings), None)


def _sides(table: QuoteTable, dated: DatedRows, unit: Unit) -> dict[int, tuple[float, float]]:
    """By line, the bid and the ask of a table that has one pair of them."""
    if table.layout == "wide" or not table.asks:
        return {}
    (columns,), lines = table.asks.items(), {line for _, line, _ in dated.rows}
    pairs = {
        line: [cells[column] for column in columns]
        for line, cells in table.rows
        if line in lines and max(columns) < len(cells)
    }
    distinct = {cell for pair in pairs.values() for cell in pair}
    if table.layout == "bonds":
        values = parse_prices(distinct)
    else:
        values = {cell: number.as_percent(unit) for cell, number in parse_numbers(distinct).items()}
    return {
        line: (values[bid], values[ask])
        for line, (bid, ask) in pairs.items()
        if bid in values and ask in values
    }


def _with_sides(quote: Quote, bid: float, ask: float) -> Quote:
    if quote.id is None:
        return replace(quote, bid_pct=bid, ask_pct=ask)
    scale = round(2 * quote.value / (bid + ask), 9)  # the price is for 100 of face value
    return replace(quote, bid_price=bid * scale, ask_price=ask * scale)
