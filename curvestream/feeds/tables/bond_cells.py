"""The cells of a table of bonds."""

import datetime as dt
import re

from msgspec import UNSET

from curvestream.errors import InputError
from curvestream.feeds.cells.numbers import Number, is_missing, parse_numbers, parse_thirty_seconds
from curvestream.feeds.options import Unit
from curvestream.feeds.tables.coupons import Coupon
from curvestream.feeds.tables.rows import DatedRow, DatedRows
from curvestream.feeds.tables.table import QuoteTable
from curvestream.instruments.quote import Quote

_BILL = re.compile(r"bill|zero|strip", re.IGNORECASE)
_LONGEST_ID = 64


class BondCells:
    """The meaning of each distinct cell, worked out once."""

    def __init__(self, table: QuoteTable, dated: DatedRows) -> None:
        self._table, self._roles = table, table.roles
        distinct = {
            role: {cells[self._roles[role]] for _, _, cells in dated.rows}
            for role in ("coupon", "price", "accrued")
            if role in self._roles
        }
        self._coupons = parse_numbers(distinct["coupon"])
        self._accrued = parse_numbers(distinct.get("accrued", ()))
        amounts = {cell: cell.strip("$€£¥ ") for cell in distinct.get("price", ())}
        numbers = parse_numbers(amounts.values())
        self.prices = {
            cell: numbers[bare].value for cell, bare in amounts.items() if bare in numbers
        }
        for cell in amounts.keys() - self.prices.keys():
            if price := parse_thirty_seconds(cell):
                self.prices[cell] = price
        self.dates: dict[str, dict[str, dt.date]] = {
            role: dated.other_dates(self._roles[role], ahead=role == "maturity")
            for role in ("maturity", "accrual_start", "first_coupon")
            if role in self._roles
        }

    def price_cell(self, cells: list[str]) -> str:
        return cells[self._roles["price"]] if "price" in self._roles else ""

    def accrued(self, cells: list[str]) -> float | None:
        number = self._accrued.get(cells[self._roles["accrued"]]) if self._accrued else None
        return number.value if number else None

    def each_coupon(self, rows: list[DatedRow]) -> list[Coupon]:
        found: dict[tuple[str, str], Coupon] = {}
        for _, line, cells in rows:
            bond, cell = key = cells[self._roles["id"]], cells[self._roles["coupon"]]
            if key not in found and cell in self._coupons:
                found[key] = Coupon(bond, line, self._coupons[cell], self.accrued(cells))
        return list(found.values())

    def quote(self, cells: list[str], unit: Unit) -> Quote:
        bond = cells[self._roles["id"]]
        if not 0 < len(bond) <= _LONGEST_ID:
            cell = self._table.cell(cells, self._roles["id"])
            raise InputError(f"{cell} is not an id of 1 to {_LONGEST_ID} characters")
        coupon = self._coupons.get(cells[self._roles["coupon"]])
        if is_missing(cells[self._roles["coupon"]]) and self._is_bill(cells):
            coupon = Number(0.0, None)
        if coupon is None:
            raise self._bad(cells, "coupon", "a number")
        price = self.prices.get(self.price_cell(cells))
        if price is None and not is_missing(self.price_cell(cells)):
            raise self._bad(cells, "price", "a number")
        return Quote(
            id=bond,
            coupon_pct=coupon.as_percent(unit),
            clean_price=price or UNSET,
            maturity=self._date(cells, "maturity"),
            accrual_start=self._date(cells, "accrual_start"),
            first_coupon=self._date(cells, "first_coupon"),
        )

    def _is_bill(self, cells: list[str]) -> bool:
        return "kind" in self._roles and bool(_BILL.search(cells[self._roles["kind"]]))

    def _date(self, cells: list[str], role: str) -> dt.date | None:
        if role not in self._roles:
            return None
        cell = cells[self._roles[role]]
        if cell not in self.dates[role] and (role == "maturity" or not is_missing(cell)):
            raise self._bad(cells, role, "a date")
        return self.dates[role].get(cell)

    def _bad(self, cells: list[str], role: str, expected: str) -> InputError:
        cell, bond = self._table.cell(cells, self._roles[role]), cells[self._roles["id"]]
        return InputError(f'{cell} is not {expected} (bond "{bond}")')
