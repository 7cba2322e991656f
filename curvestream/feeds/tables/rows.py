"""Tell the rows of data from titles and footers, and give each its date."""

import datetime as dt
import re
from collections.abc import Iterable
from itertools import accumulate
from zoneinfo import ZoneInfo

from msgspec import Struct

from curvestream.feeds.cells.dates import (
    FIRST_SHORT_YEAR,
    looks_like_date,
    month_ends,
    parse_date,
    parse_stamp,
    settle_order,
)
from curvestream.feeds.cells.numbers import is_missing, is_number, parse_number
from curvestream.feeds.cells.tenors import spelled_tenor
from curvestream.feeds.cells.words import folded
from curvestream.feeds.files.grid import NotATable
from curvestream.feeds.findings import Findings, counted, quoted
from curvestream.feeds.options import DateOrder, ReadOptions
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable
from curvestream.markets.market import Market

type DatedRow = tuple[dt.date, int, list[str]]  # with its line and its cells

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|average|avg|mean|mittel(wert)?|durchschnitt|moyenne"
    r"|media|median|min(imum)?|max(imum)?|high|low|std|stdev|count|change|chg|合計|平均)\b"
)
_COMMENT = re.compile(r"#(?![A-Z#])")  # not #REF! or ####
_DECIMAL = re.compile(r"[0-9][.,][0-9]")
# A maturity's year of two digits falls in the century that starts this long before the quotes.
_YEARS_MATURED = 5
# The zones of markets that belong to no place: the default, and the one where a day starts first.
_NO_ZONE = ("UTC", "Pacific/Kiritimati")


class DatedRows(Struct, frozen=True):
    rows: list[DatedRow]  # those outside --from and --to too, as evidence of the unit
    order: DateOrder | None
    remarks: list[str]  # the cells of the rows that hold no data

    def other_dates(self, column: int, ahead: bool) -> dict[str, dt.date]:
        """The dates in another column. Maturities lie `ahead`: for them 55 is 2055."""
        first_year = FIRST_SHORT_YEAR
        if ahead and self.rows:
            first_year = min(date for date, _, _ in self.rows).year - _YEARS_MATURED
        return _parsed({cells[column] for _, _, cells in self.rows}, self.order, first_year)


def dated_rows(
    table: QuoteTable, market: Market, options: ReadOptions, findings: Findings
) -> DatedRows:
    column, given = table.roles.get("date"), options.date or options.date_if_none
    if column is None and given is None:
        raise NotATable(
            f"{table.place}: the table has no date; give it with --date YYYY-MM-DD, "
            "or name its column with --column HEADING=date"
        )
    if column is not None and options.date:
        findings.note(f"{table.place}: the table has dates of its own, so --date is not used")
    order = options.date_order or settle_order(
        _cells(table, "date", "maturity"), table.origin.date_order, table.place
    )
    dates = _quote_dates(table, order, market, findings)
    width = 1 + max(c for c, heading in enumerate(table.headings) if heading)
    dated = DatedRows([], order, [])
    short = _rows_that_end_early(table, dates, width)
    if short:
        findings.note(
            f"{table.place}: {counted(len(short), 'row')} with too few cells, from line "
            f"{min(short)}; the last cells are taken as empty"
        )
    for line, cells in table.rows:
        if column is None:
            is_data = _holds_data(table, cells) or _names_instrument(table, cells)
            date = given if is_data else None
        else:
            date = dates.get(cells[column]) if column < len(cells) else None
        if date is None:
            if not _holds_data(table, cells):
                dated.remarks.extend(cells)
            elif column is not None and column < len(cells):
                in_order = f" in the order {order}" if order else ""
                findings.problem(
                    table.place, line, f"{table.cell(cells, column)} is not a date{in_order}"
                )
            else:
                findings.problem(table.place, line, _misfit(table, cells, width))
        elif len(cells) == width or (len(cells) > width and not _overflows(cells, width)):
            dated.rows.append((date, line, cells))
        elif line in short:
            dated.rows.append((date, line, cells + [""] * (width - len(cells))))
        elif options.covers(date) and sum(not is_missing(cell) for cell in cells) > 1:
            findings.problem(table.place, line, _misfit(table, cells, width))
    return dated


def _quote_dates(
    table: QuoteTable, order: DateOrder | None, market: Market, findings: Findings
) -> dict[str, dt.date]:
    cells = _cells(table, "date")
    zone = None if market.timezone in _NO_ZONE else ZoneInfo(market.timezone)
    if dates := {cell: date for cell in cells if (date := parse_stamp(cell, order, zone))}:
        return dates
    if ends := month_ends(cells):
        findings.note(f"{table.place}: each month is taken as its last day")
    return ends


def _rows_that_end_early(table: QuoteTable, dates: dict[str, dt.date], width: int) -> set[int]:
    """The lines whose writer dropped their empty last cells, rather than lost a cell or the end."""
    if all(len(cells) >= width for _, cells in table.rows):
        return set()
    column = table.roles.get("date")
    rows = [
        (line, cells)
        for line, cells in table.rows
        if column is None or (column < len(cells) and cells[column] in dates)
    ]
    short = [
        position
        for position, (_, cells) in enumerate(rows)
        if 1 < len(cells) < width and (table.layout == "wide" or _names_instrument(table, cells))
    ]
    if not short or any(len(cells) == width and not cells[-1] for _, cells in rows):
        return set()  # this writer keeps its empty cells
    lines = set()
    for position in short:
        line, cells = rows[position]
        neighbour = rows[position - 1 if position or len(rows) == 1 else 1][1]
        is_cut_off = line == table.unfinished_line and len(cells) < len(neighbour)
        if not (is_cut_off or (len(short) == 1 and _has_slipped(cells, neighbour))):
            lines.add(line)
    return lines


def _has_slipped(cells: list[str], neighbour: list[str]) -> bool:
    """Whether the row is far more like its neighbour with a gap in it than with one at its end."""

    def distance(cell: str, other: str) -> float:
        one, two = parse_number(cell), parse_number(other)
        return abs(one.value - two.value) if one and two else float(bool(one) != bool(two))

    if len(neighbour) <= len(cells):
        return False
    straight = [distance(*pair) for pair in zip(cells, neighbour, strict=False)]
    shifted = [distance(*pair) for pair in zip(cells, neighbour[1:], strict=False)]
    gains = accumulate(a - b for a, b in zip(straight[::-1], shifted[::-1], strict=True))
    return max(gains) > sum(straight) / 2


def _cells(table: QuoteTable, *roles: str) -> dict[str, None]:
    """The distinct cells of these columns, in the file's order."""
    columns = [table.roles[role] for role in roles if role in table.roles]
    return {cells[c]: None for c in columns for _, cells in table.rows if c < len(cells)}


def _parsed(cells: Iterable[str], order: DateOrder | None, first_year: int) -> dict[str, dt.date]:
    return {cell: date for cell in cells if (date := parse_date(cell, order, first_year))}


def _holds_data(table: QuoteTable, cells: list[str]) -> bool:
    """Whether passing over the row would lose quotes."""
    if _is_summary(cells) or _COMMENT.match(cells[0]):
        return False
    if any(is_number(cells[c]) for c in table.value_columns if c < len(cells)):
        return True
    filled = [cell for cell in cells if cell]
    # A row with another separator than the rest arrives in one piece, or in the wrong pieces.
    wrongly_split = re.search(r"[;,|\t ] ?-?[0-9]+([.,][0-9]+%?)?$", filled[0]) is not None
    return filled[0][0].isdigit() and wrongly_split and bool(_DECIMAL.search(",".join(filled)))


def _names_instrument(table: QuoteTable, cells: list[str]) -> bool:
    columns = [table.roles[role] for role in MATURITY_ROLES if role in table.roles]
    names = [cells[column] for column in columns if column < len(cells)]
    tenors = [tenor for name in names if (tenor := spelled_tenor(name)) and tenor.is_plain]
    return bool(tenors) or any(is_number(name) or looks_like_date(name) for name in names)


def _is_summary(cells: list[str]) -> bool:
    return _SUMMARY.match(folded(next(cell for cell in cells if cell)[:20])) is not None


def _overflows(cells: list[str], width: int) -> bool:
    """Numbers beyond the last heading mean that the cells have slipped; a remark does not."""
    return any(map(is_number, cells[width:]))


def _misfit(table: QuoteTable, cells: list[str], width: int) -> str:
    size = len(cells) if len(cells) < width else 1 + max(c for c, x in enumerate(cells) if x)
    return (
        f"{quoted(', '.join(cells))} has {counted(size, 'cell')}, "
        f"but the header on line {table.header[0]} has {width}"
    )
