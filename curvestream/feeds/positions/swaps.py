"""Tables of swaps: an id, a start, a maturity, a fixed rate and a notional."""

import datetime as dt
from contextlib import suppress

import numpy as np
from msgspec import Struct

from curvestream.conventions.calendars import add_business_days
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.swap_periods import maturity_after
from curvestream.conventions.tenors import parse_tenor
from curvestream.errors import InputError
from curvestream.feeds.cells.amounts import is_notional, parse_amount
from curvestream.feeds.cells.dates import looks_like_date, parse_date, settle_order
from curvestream.feeds.cells.headings import find_roles, stated_unit
from curvestream.feeds.cells.numbers import Number, is_missing, is_number, parse_numbers
from curvestream.feeds.cells.words import folded
from curvestream.feeds.files.grid import Grid, Row
from curvestream.feeds.findings import Findings, counted, listed, quoted
from curvestream.feeds.options import DateOrder, ReadOptions, Unit
from curvestream.feeds.positions.grids import bare_heading
from curvestream.feeds.tables.header_rows import MOST_HEADER_ROWS
from curvestream.instruments.quote import EARLIEST_DATE, HIGHEST_COUPON_PCT, LOWEST_RATE_PCT
from curvestream.instruments.swap_book import SwapPosition

# Where a table has several columns for a role, the earliest spelling wins.
_ROLES = {
    "id": "id tradeid swapid dealid positionid tradenumber dealnumber reference ref trade swap "
    "deal name",
    "start": "start startdate effective effectivedate valuedate begin beginn",
    "maturity": "maturity maturitydate end enddate termination terminationdate expiry ende "
    "falligkeit tenor term",
    "fixed_pct": "fixed fixedrate fixrate fixedcoupon swaprate strike festzins rate coupon",
    "notional": "notional amount size",
    "direction": "direction payreceive payrec receivepay recpay payorreceive payerreceiver "
    "fixedleg side",
    "currency": "currency ccy",
}
_NEEDED = "start", "maturity", "fixed_pct", "notional"
_SIGNS = {
    f"{word}{leg}": sign
    for sign, words in {1: "r rec rcv recv receive receiver", -1: "p pay payer"}.items()
    for word in words.split()
    for leg in ("", "fix", "fixed")
}
_HIGHEST_DECIMAL = 0.2  # as for bonds' coupons
_MOST_YEARS = 100


class PlacedSwap(Struct, frozen=True):
    swap: SwapPosition
    place: str
    line: int


class SwapTable(Struct, frozen=True):
    place: str
    header: Row
    roles: dict[str, int]
    rows: list[Row]

    def cells(self, role: str) -> list[str]:
        column = self.roles.get(role)
        return [c[column] for _, c in self.rows if column is not None and column < len(c)]


def swap_table(grid: Grid) -> SwapTable | None:
    """None for a table of anything else, such as bonds."""
    for position, (line, headings) in enumerate(grid.rows[:MOST_HEADER_ROWS]):
        bare = ["notional" if is_notional(text) else bare_heading(text) for text in headings]
        roles = {
            role: bare.index(found)
            for role, words in _ROLES.items()
            if (found := next((word for word in words.split() if word in bare), None))
        }
        lacking = [role for role in _NEEDED if role not in roles]
        of_bonds = find_roles(headings).keys()
        is_security = "price" in of_bonds or not {"isin", "cusip"}.isdisjoint(bare)
        has_coupon = {"coupon", "maturity"} <= of_bonds
        if (has_coupon and is_security) or (lacking and (has_coupon or is_security)):
            return None
        if not lacking:
            return SwapTable(grid.place, (line, headings), roles, grid.rows[position + 1 :])
        if len(lacking) == 1:
            raise InputError(
                f"{grid.place}, line {line}: swaps need a column of {lacking[0]}; name one of "
                f"{listed(headings, 20)} with --column HEADING={lacking[0]}"
            )
    return None


def read_swaps(
    table: SwapTable, market: Conventions, date: dt.date, options: ReadOptions, findings: Findings
) -> list[PlacedSwap]:
    """A start may be `spot` or a tenor after it, as of `date`; a maturity, a tenor after that."""
    if len({cell.upper() for cell in table.cells("currency") if len(cell) == 3} - {"CCY"}) > 1:
        raise InputError(
            f"{table.place}: the swaps are in {listed(table.cells('currency'))}; take one "
            f"currency at a time, with --where {table.header[1][table.roles['currency']]}=..."
        )
    used = table.roles.values()
    if unused := [text for at, text in enumerate(table.header[1]) if text and at not in used]:
        findings.note(f"{table.place}: not used: {listed(unused)}")
    cells_of = _SwapCells(table, market, date, options)
    swaps = []
    for line, cells in table.rows:
        if cells != table.header[1] and not cells_of.is_remark(cells):
            try:
                swaps.append(PlacedSwap(cells_of.swap(line, cells), table.place, line))
            except InputError as error:
                findings.problem(table.place, line, str(error))
    return swaps


class _SwapCells:
    def __init__(
        self, table: SwapTable, market: Conventions, date: dt.date, options: ReadOptions
    ) -> None:
        self._roles, self._headings = table.roles, table.header[1]
        self._market, self._today, self._spot = market, date, market.settlement_date(date)
        self._order: DateOrder | None = options.date_order or settle_order(
            dict.fromkeys(table.cells("start") + table.cells("maturity")), None, table.place
        )
        self._rates = parse_numbers(table.cells("fixed_pct"))
        stated = stated_unit([self._headings[table.roles["fixed_pct"]]])
        self._unit: Unit = options.unit or stated or _percent(self._rates, table.place)
        self._decimal_mark = "," if any("," in cell for cell in self._rates) else "."
        self._width = 1 + max(at for at, text in enumerate(self._headings) if text)

    def is_remark(self, cells: list[str]) -> bool:
        """A title, a comment or a total."""
        if cells[0].startswith("# "):
            return True
        dates = [self._cell(cells, role) for role in ("start", "maturity")]
        if not all(map(is_missing, dates)):
            return not any(char.isdigit() for cell in cells[1:] for char in cell)
        filled = [cell for cell in cells if cell]
        if folded(filled[0]).startswith(("total", "grand total", "sum", "net", "average")):
            return True
        is_unsplit = any(filled[0].count(separator) > 2 for separator in ";|\t,")
        return not (is_unsplit or any(map(is_number, filled)) or any(map(looks_like_date, filled)))

    def swap(self, line: int, cells: list[str]) -> SwapPosition:
        if len(cells) <= max(self._roles.values()) or any(map(is_number, cells[self._width :])):
            raise InputError(
                f"{quoted(', '.join(cells))} has {counted(len(cells), 'cell')}, "
                f"but the header has {self._width}"
            )
        is_spot = self._cell(cells, "start").lower() == "spot"
        start = self._spot if is_spot else self._date(cells, "start", self._spot)
        rate = self._rates.get(self._cell(cells, "fixed_pct"))
        if rate is None:
            raise self._bad(cells, "fixed_pct", "a number")
        if not LOWEST_RATE_PCT <= rate.as_percent(self._unit) <= HIGHEST_COUPON_PCT:
            raise self._bad(cells, "fixed_pct", f"from {LOWEST_RATE_PCT} to {HIGHEST_COUPON_PCT}%")
        return SwapPosition(
            id=self._cell(cells, "id") or f"line {line}",
            start=start,
            maturity=self._date(cells, "maturity", start),
            fixed_pct=rate.as_percent(self._unit),
            notional=self._notional(cells),
        )

    def _notional(self, cells: list[str]) -> float:
        heading = self._headings[self._roles["notional"]]
        amount = parse_amount(self._cell(cells, "notional"), heading, self._decimal_mark)
        if amount is None:
            raise self._bad(cells, "notional", "an amount")
        if "direction" not in self._roles:
            return amount
        sign = _SIGNS.get(bare_heading(self._cell(cells, "direction")))
        if sign is None:
            raise self._bad(cells, "direction", "pay or receive")
        if amount < 0 < sign:
            raise self._bad(cells, "notional", "above 0, though the swap receives")
        return sign * abs(amount)

    def _date(self, cells: list[str], role: str, after: dt.date) -> dt.date:
        cell = self._cell(cells, role)
        first_year = self._today.year - (50 if role == "start" else 20)
        date = parse_date(cell, self._order, first_year) or self._tenor_after(after, cell)
        if date is None:
            raise self._bad(cells, role, "a date or a tenor")
        if date < EARLIEST_DATE or date.year > self._today.year + _MOST_YEARS:
            raise self._bad(cells, role, f"within {_MOST_YEARS} years")
        return date

    def _tenor_after(self, start: dt.date, cell: str) -> dt.date | None:
        with suppress(InputError):
            years = min(parse_tenor(cell).years, 2 * _MOST_YEARS)
            if years == 0:
                return add_business_days(self._market.calendar, start, 1)
            if abs(12 * years - (months := round(12 * years))) > 1e-9:
                return start + dt.timedelta(days=round(365 * years))
            days, count = np.array([[start.toordinal()], [months]])
            return dt.date.fromordinal(maturity_after(self._market, self._today, days, count)[0])
        return None

    def _cell(self, cells: list[str], role: str) -> str:
        column = self._roles.get(role, len(cells))
        return cells[column] if column < len(cells) else ""

    def _bad(self, cells: list[str], role: str, expected: str) -> InputError:
        cell, heading = self._cell(cells, role), self._headings[self._roles[role]]
        return InputError(f"{quoted(cell)} under {heading[:60]} is not {expected}")


def _percent(rates: dict[str, Number], place: str) -> Unit:
    """The unit of a column that states none, unless all its rates could be decimals."""
    bare = {cell: rate for cell, rate in rates.items() if rate.unit is None and rate.value}
    if bare and all(abs(rate.value) < _HIGHEST_DECIMAL for rate in bare.values()):
        cell = max(bare)
        raise InputError(
            f"{place}: {quoted(cell)} could be {bare[cell].value:g}% or "
            f"{bare[cell].as_percent('decimal'):g}%; "
            "say which with --unit percent or --unit decimal"
        )
    return "percent"
