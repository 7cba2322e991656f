"""The cells of a table of bonds."""

import datetime as dt
import re
from operator import itemgetter

from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.feeds.cells.numbers import Number, is_missing, parse_numbers, parse_prices
from curvestream.feeds.options import Unit
from curvestream.feeds.tables.coupons import Coupon
from curvestream.feeds.tables.rows import DatedRow, DatedRows
from curvestream.feeds.tables.table import QuoteTable
from curvestream.instruments.quote import Quote

_BILL = re.compile(r"bill|zero|strip", re.IGNORECASE)
_TERMS = "id", "kind", "coupon", "maturity", "accrual_start", "first_coupon"
_LONGEST_ID = 64
# Decimal prices have a fraction below 0.32 a third of the time: twenty in a row, one time in 1e10.
_FEWEST_DECIMAL_32NDS = 20


class BondCells:
    """The meaning of each distinct cell, worked out once."""

    def __init__(self, table: QuoteTable, dated: DatedRows, face: float | None) -> None:
        self._table, self._roles = table, table.roles
        distinct = {
            role: {cells[self._roles[role]] for _, _, cells in dated.rows}
            for role in ("coupon", "price", "accrued")
            if role in self._roles
        }
        self.cells_of_terms = itemgetter(*(self._roles[r] for r in _TERMS if r in self._roles))
        self._terms: dict[object, Quote] = {}  # a bond's recur on each of its days
        self._coupons = parse_numbers(distinct["coupon"])
        self._accrued = parse_numbers(distinct.get("accrued", ()))
        self.prices = parse_prices(distinct.get("price", ()))
        self.has_decimal_32nds = _are_decimal_32nds(self.prices)
        if self.has_decimal_32nds:
            self.prices = {cell: _from_decimal_32nds(p) for cell, p in self.prices.items()}
        self._face = face
        if face:
            self.prices = {cell: self._per_100(price) for cell, price in self.prices.items()}
        self.dates: dict[str, dict[str, dt.date]] = {
            role: dated.other_dates(self._roles[role], ahead=role == "maturity")
            for role in ("maturity", "accrual_start", "first_coupon")
            if role in self._roles
        }

    def price_cell(self, cells: list[str]) -> str:
        return cells[self._roles["price"]] if "price" in self._roles else ""

    def accrued(self, cells: list[str]) -> float | None:
        number = self._accrued.get(cells[self._roles["accrued"]]) if self._accrued else None
        return self._per_100(number.value) if number else None

    def coupon(self, cells: list[str]) -> Number | None:
        cell = cells[self._roles["coupon"]]
        return (
            Number(0.0, None)
            if is_missing(cell) and self._is_bill(cells)
            else self._coupons.get(cell)
        )

    def _per_100(self, amount: float) -> float:
        return float(f"{amount * 100 / self._face:.15g}") if self._face else amount

    def id(self, cells: list[str]) -> str:
        """The bond's own id, or its terms as the file writes them."""
        if "id" in self._roles:
            return cells[self._roles["id"]]
        return f"{cells[self._roles['coupon']]} {cells[self._roles['maturity']]}"[:_LONGEST_ID]

    def each_coupon(self, rows: list[DatedRow]) -> list[Coupon]:
        found: dict[tuple[str, str], Coupon] = {}
        for _, line, cells in rows:
            bond, cell = key = self.id(cells), cells[self._roles["coupon"]]
            if key not in found and cell in self._coupons:
                found[key] = Coupon(bond, line, self._coupons[cell], self.accrued(cells))
        return list(found.values())

    def quote(self, cells: list[str], unit: Unit) -> Quote:
        key = self.cells_of_terms(cells), unit
        if (terms := self._terms.get(key)) is None:
            terms = self._terms[key] = self._unpriced(cells, unit)
        price = self.prices.get(cell := self.price_cell(cells))
        if price is None and not is_missing(cell):
            raise self._bad(cells, "price", "a number")
        return replace(terms, clean_price=price) if price else terms

    def _unpriced(self, cells: list[str], unit: Unit) -> Quote:
        bond = self.id(cells)
        if not 0 < len(bond) <= _LONGEST_ID:
            cell = self._table.cell(cells, self._roles["id"])
            raise InputError(f"{cell} is not an id of 1 to {_LONGEST_ID} characters")
        coupon = self.coupon(cells)
        if coupon is None:
            raise self._bad(cells, "coupon", "a number")
        coupon_pct, maturity = coupon.as_percent(unit), self._date(cells, "maturity")
        return Quote(
            # One spelling of the terms, so that the bond is the same in any other file.
            id=bond if "id" in self._roles else f"{coupon_pct:g}% {maturity}",
            coupon_pct=coupon_pct,
            maturity=maturity,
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
        cell, bond = self._table.cell(cells, self._roles[role]), self.id(cells)
        return InputError(f'{cell} is not {expected} (bond "{bond}")')


def _are_decimal_32nds(prices: dict[str, float]) -> bool:
    """Newspapers print 99 and 30.5/32 as 99.304."""
    uneven = {price for price in prices.values() if price % 1}
    return (
        len(uneven) >= _FEWEST_DECIMAL_32NDS
        and len({int(price) for price in uneven}) > 5  # not just bonds that stay near par
        and all(re.fullmatch(r"[0-9]+\.([0-2][0-9]|3[01])[0-7]0", f"{p:.4f}") for p in uneven)
        and all("." in cell for cell, price in prices.items() if price % 1)
    )


def _from_decimal_32nds(price: float) -> float:
    thirty_seconds, eighths = divmod(round(price % 1 * 1000), 10)
    return int(price) + (thirty_seconds + eighths / 8) / 32
