"""Tables of rates: wide, with a column for each tenor, or long, with a row for each quote."""

import datetime as dt
import re
from functools import cache

from curvestream.errors import InputError
from curvestream.feeds.cells.headings import role_of
from curvestream.feeds.cells.measures import measure_of
from curvestream.feeds.cells.numbers import is_missing, is_number
from curvestream.feeds.cells.tenors import numbered_tenors
from curvestream.feeds.findings import Findings, flag, quoted
from curvestream.feeds.options import ReadOptions, Unit
from curvestream.feeds.tables.days import PlacedQuote, QuotesByDay
from curvestream.feeds.tables.meaning import check_meaning, note_unread, wanted_rows
from curvestream.feeds.tables.rows import DatedRow, DatedRows
from curvestream.feeds.tables.series_choice import choose_series
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable
from curvestream.feeds.tables.units import rates_in_percent
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market

_AS_YEARS = "maturities with no unit are read as years"


def read_rates(
    table: QuoteTable, dated: DatedRows, days: QuotesByDay, options: ReadOptions, findings: Findings
) -> Unit:
    """Add the table's quotes to `days`, and return the unit that they were read in."""
    market = days.market
    if table.layout == "long":
        dated, measures = wanted_rows(table, dated, market, findings)
        measures.append(measure_of(table.headings[table.roles["rate"]]))
    else:
        measures = [measure_of(table.headings[column]) for column in table.tenors]
    check_meaning(table, measures, market, options, findings)
    unit, rates_pct = rates_in_percent(table, dated, options, findings)
    rows = [row for row in dated.rows if options.covers(row[0])]
    if table.layout == "wide":
        _report_columns(table, dated, market, findings)
        _read_wide(table, rows, rates_pct, days, findings)
    else:
        _read_long(table, dated, rows, rates_pct, days, findings)
    return unit


def _read_wide(
    table: QuoteTable,
    rows: list[DatedRow],
    rates_pct: dict[str, float],
    days: QuotesByDay,
    findings: Findings,
) -> None:
    # A tenor's quote is sound on any day or on none, and most rates recur.
    sound: dict[int, dict[str, Quote]] = {column: {} for column in table.tenors}
    sound_cells: set[str] = set()
    for date, line, cells in rows:
        filled = [c for c in table.tenors if cells[c] in rates_pct or not is_missing(cells[c])]
        if not (filled and days.accepts_date(date, table, line)):
            continue
        for column in filled:
            cell = cells[column]
            if (quote := sound[column].get(cell)) is None:
                quote = Quote(tenor=table.tenors[column], rate_pct=rates_pct.get(cell))
                is_known = sound[column] and cell in sound_cells  # both its tenor and its rate
                if not is_known and (cause := _fault(quote, date, days, table, cells, column)):
                    findings.problem(table.place, line, cause)
                    continue
                sound[column][cell] = quote
                sound_cells.add(cell)
            days.add(date, PlacedQuote(quote, table.place, line, table.headings[column]), table)


def _read_long(
    table: QuoteTable,
    dated: DatedRows,
    rows: list[DatedRow],
    rates_pct: dict[str, float],
    days: QuotesByDay,
    findings: Findings,
) -> None:
    column = _rate_column(table)
    # A row is named by the first of these columns that it fills.
    roles = [role for role in MATURITY_ROLES if role in table.roles]
    namings = [table.roles[role] for role in roles]
    instruments = cache(
        lambda naming: _instruments(
            table, dated, roles[namings.index(naming)], days.market, findings
        )
    )
    for date, line, cells in rows:
        if is_missing(cells[column]) or not days.accepts_date(date, table, line):
            continue
        naming = (
            namings[0] if cells[namings[0]] else next((c for c in namings if cells[c]), namings[0])
        )
        instrument, rate_pct = instruments(naming).get(cells[naming]), rates_pct.get(cells[column])
        if instrument is None:
            cause = f"{table.cell(cells, naming)} is not a tenor such as 3M or 10Y, or a date"
            findings.problem(table.place, line, cause)
            continue
        if instrument == date:
            findings.left_out["expired"] += 1
            continue
        if isinstance(instrument, str):
            quote = Quote(tenor=instrument, rate_pct=rate_pct)
        else:
            quote = Quote(maturity=instrument, rate_pct=rate_pct)
        if fault := _fault(quote, date, days, table, cells, column):
            findings.problem(table.place, line, fault)
        else:
            days.add(date, PlacedQuote(quote, table.place, line, cells[naming]), table)


def _rate_column(table: QuoteTable) -> int:
    column = table.roles["rate"]
    rivals = [heading for heading in table.headings if role_of(heading) == "rate"]
    plainest = [heading for heading in rivals if re.match(r"(?i)(rate|quoted)(\b|_)", heading)]
    families = [measure_of(heading).family for heading in rivals]
    is_picked = all(families) and families.count(measure_of(table.headings[column]).family) == 1
    if len(rivals) > 1 and len(plainest) != 1 and not is_picked:
        raise InputError(
            f"{table.place}, line {table.header[0]}: the rates could be those under "
            f"{' or '.join(map(quoted, rivals))}; say which, "
            f"as in {flag('--column', rivals[0], 'rate')}"
        )
    return column


def _fault(
    quote: Quote, date: dt.date, days: QuotesByDay, table: QuoteTable, cells: list[str], column: int
) -> str | None:
    if quote.rate_pct is None:
        return f"{table.cell(cells, column)} is not a number"
    cause = days.fault(quote, date)
    return cause and f"{table.cell(cells, column)} is refused ({cause})"


def _instruments(
    table: QuoteTable, dated: DatedRows, role: str, market: Market, findings: Findings
) -> dict[str, str | dt.date]:
    """The tenor or the maturity date that each cell of a long table's column names."""
    column = table.roles[role]
    counted = role in ("Y", "M", "D")
    dates = {} if counted else dated.other_dates(column, ahead=True)
    rest = {cells[column] for _, _, cells in dated.rows} - dates.keys()
    tenors = {cell: name.label for cell, name in choose_series(rest, market).taken.items()}
    numbered = numbered_tenors(rest, role if counted else None, table.place)
    if numbered and not counted:
        findings.note(f"{table.place}: {_AS_YEARS}")
    return {**numbered, **tenors, **dates}


def _report_columns(
    table: QuoteTable, dated: DatedRows, market: Market, findings: Findings
) -> None:
    """A column of numbers is never passed over in silence; a mistyped tenor is an error."""
    first = min(table.tenors)
    if is_number(table.headings[first]) and role_of(table.headings[0]) not in ("Y", "M", "D"):
        findings.note(f"{table.place}: {_AS_YEARS}")
    choice = choose_series(table.headings, market)
    name = choice.taken.get(table.headings[first])
    if len(choice.taken) == 1 and name and name.other_words:
        findings.note(f"{table.place}: {quoted(table.headings[first])} is read as {name.label}")
    unread: dict[str, str] = {}
    for column, heading in enumerate(table.headings):
        is_read = column in table.tenors or heading in choice.taken  # perhaps by the table beside
        if is_read or role_of(heading) == "date" or column == table.roles.get("date"):
            continue
        if not any(column < len(cells) and is_number(cells[column]) for _, _, cells in dated.rows):
            continue
        if re.fullmatch(r"-?[0-9.,]+ ?[^\W0-9]*", heading) or (not heading and column > first):
            findings.problem(
                table.place,
                table.header[0],
                f"{quoted(heading)} above column {column + 1} is not a tenor such as 3M or 10Y; "
                f"name it or drop it, as in {flag('--column', heading or str(column + 1), '')}",
            )
        elif heading:
            unread[heading] = choice.left_out.get(heading, "")
    note_unread(table.place, "column", unread, findings)
