"""Numbers with either decimal mark, percent signs, and the many ways to write "none"."""

import math
import re
from collections.abc import Iterable

from msgspec import Struct

from curvestream.feeds.options import Unit

_MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", "---", ":", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "nd"}
    | {"n.d.", "n/d", "null", "none", "\\n", "#n/a", "#n/a n/a", "#na", "#nv", "#n/d"}
)
_NUMBER = re.compile(
    r"([-+]?) ?((?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,3})?) ?(%|bps?)?", re.IGNORECASE
)
_EIGHTHS = re.compile(r"([0-9]{1,3}) ([1357])/([248]) ?%?")  # a coupon of 4 1/8
_LONGEST = 60
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_THIRTY_SECONDS = re.compile(
    r"([0-9]{2,3})[-'\u2019:]([0-2][0-9]|3[01])(?:([0-7+])| ([1357])/([248]))?"
)
_FRACTION = re.compile(r"([0-9]{2,3})[ -]([0-9]{1,3})/(2|4|8|16|32|64|128|256)")
_GROUPED = re.compile(r"[0-9]{1,3}([.,' ])[0-9]{3}(?!\1)[.,][0-9]+")
_PERCENT_IN = {"decimal": 100, "bp": 0.01}


class Number(Struct, frozen=True, gc=False):
    value: float
    unit: Unit | None  # if the cell itself says

    def as_percent(self, unit: Unit) -> float:
        unit = self.unit or unit
        if unit == "percent":
            return self.value
        return float(f"{self.value * _PERCENT_IN[unit]:.15g}")  # 0.0381 is exactly 3.81


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def parse_number(cell: str) -> Number | None:
    if cell.startswith("(") and cell.endswith((")", ")%")):  # as accountants write a loss
        cell = "-" + cell[1:].replace(")", "", 1)
    if len(cell) > _LONGEST:
        return None
    if not (match := _NUMBER.fullmatch(cell)):
        eighths = _EIGHTHS.fullmatch(cell)
        return eighths and Number(int(eighths[1]) + int(eighths[2]) / int(eighths[3]), "percent")
    sign, digits, unit = match.groups()
    value = float(sign + digits.replace(",", ".")) + 0.0  # the sum turns -0 into 0
    if not math.isfinite(value):
        return None
    return Number(value, None if not unit else "percent" if unit == "%" else "bp")


def parse_numbers(cells: Iterable[str]) -> dict[str, Number]:
    """Those of one table's cells that are numbers.

    Either mark is a decimal mark, except where it could also part thousands: 1,234 counts only
    in a table that mostly writes its decimals with commas.
    """
    numbers = {cell: number for cell in set(cells) if (number := parse_number(cell))}
    commas, points = (sum(mark in cell for cell in numbers) for mark in ",.")
    if not (commas and points):
        return numbers
    usual = "," if commas > points else "."
    return {
        cell: number
        for cell, number in numbers.items()
        if not (match := _THOUSANDS.fullmatch(cell)) or match[1] == usual
    }


def parse_thirty_seconds(cell: str) -> float | None:
    """A Treasury price: 99-16, 99:16+, 99'162, whose third digit counts eighths, or 99 16/32."""
    if (match := _FRACTION.fullmatch(cell)) and int(match[2]) < int(match[3]):
        return int(match[1]) + int(match[2]) / int(match[3])
    if not (match := _THIRTY_SECONDS.fullmatch(cell)):
        return None
    eighths = 4 if match[3] == "+" else int(match[3] or 0)
    part = int(match[4]) / int(match[5]) if match[4] else eighths / 8
    return int(match[1]) + (int(match[2]) + part) / 32


def parse_prices(cells: Iterable[str]) -> dict[str, float]:
    """Those of one table's cells that are prices: 99.5, $99.50, 1,002.50 or 99-16."""
    amounts = {cell: cell.strip("$€£¥ ") for cell in set(cells)}
    for cell, amount in amounts.items():
        if len(amount) > 6 and (grouped := _GROUPED.fullmatch(amount)):
            amounts[cell] = amount.replace(grouped[1], "")
    numbers = parse_numbers(amounts.values())
    prices = {cell: numbers[bare].value for cell, bare in amounts.items() if bare in numbers}
    for cell in amounts.keys() - prices.keys():
        if price := parse_thirty_seconds(cell):
            prices[cell] = price
    return prices
