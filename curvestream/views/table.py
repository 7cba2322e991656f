"""Rows under named columns: what a command prints and a route returns."""

import csv
import datetime as dt
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import msgspec
from msgspec import Struct

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Table(Struct, frozen=True):
    """Cells are text, numbers, booleans, dates, times or None. NaN is shown as None."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()  # about numbers that are in doubt

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def without(self, *names: str) -> Table:
        kept = [index for index, name in enumerate(self.columns) if name not in names]
        return Table(
            [self.columns[index] for index in kept],
            [[row[index] for index in kept] for row in self.rows],
            self.notes,
        )

    def to_json(self) -> bytes:
        return encode_json(self.records())

    def to_csv(self, header: bool = True) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            _spreadsheet_rows([self.columns, *self.rows] if header else self.rows)
        )
        return text.getvalue()


def encode_json(value: Any) -> bytes:
    """JSON in full precision, from records and numpy values too."""
    return msgspec.json.encode(value, enc_hook=lambda number: number.tolist())


def _spreadsheet_rows(rows: Iterable[Sequence[Any]]) -> Iterator[list[Any]]:
    for row in rows:
        yield [cell if type(cell) is float and cell == cell else _plain(cell) for cell in row]


def _plain(cell: Any) -> Any:
    if isinstance(cell, str):
        # The apostrophe stops a spreadsheet from running users' text as a formula.
        return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return None if math.isnan(cell) else float(cell)
    if isinstance(cell, dt.datetime):
        return cell.isoformat().replace("+00:00", "Z")
    return cell
