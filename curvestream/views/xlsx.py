"""Tables as an Excel workbook, with real dates and numbers. Text is never read as a formula."""

import datetime as dt
import io
import math
import tempfile
from collections.abc import Iterable
from typing import Any

import numpy as np
import xlsxwriter

from curvestream.errors import InputError
from curvestream.views.cancellation import cancellable
from curvestream.views.table import Table

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_575, 16_384, 32_767  # Excel's, less the header

_FIRST_DATE = dt.date(1900, 3, 1)  # before it, spreadsheets disagree on a date's number
_DATE_FORMATS = {dt.date: "yyyy-mm-dd", dt.datetime: "yyyy-mm-dd hh:mm:ss"}


def to_xlsx(parts: Iterable[Table]) -> bytes:
    """One sheet from the parts of one table. Rows go to disk as they come. Times are in UTC."""
    content = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        workbook = xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": folder})
        sheet = _SheetWriter(workbook)
        try:
            for part in parts:
                sheet.append(part)
        except BaseException:
            sheet.discard()
            raise
        workbook.close()
    return content.getvalue()


class _SheetWriter:
    def __init__(self, workbook: Any) -> None:
        self._sheet, self._row = workbook.add_worksheet("curvestream"), 0
        self._dates = {k: workbook.add_format({"num_format": f}) for k, f in _DATE_FORMATS.items()}
        self._sheet.set_row(0, None, workbook.add_format({"bold": True}))
        self._sheet.freeze_panes(1, 0)

    def append(self, table: Table) -> None:
        if self._row + len(table.rows) > MOST_ROWS or len(table.columns) > MOST_COLUMNS:
            raise InputError(
                f"format: a sheet holds {MOST_ROWS:,} rows of {MOST_COLUMNS:,} columns: "
                "ask for fewer, or for csv"
            )
        if self._row == 0:
            for column, name in enumerate(table.columns):
                # A date in too narrow a column shows as ####.
                width = 19 if name.endswith("_at") or name == "time" else 11
                self._sheet.set_column(column, column, max(width, len(name) + 2))
                self._write_text(column, name)
        for row in cancellable(table.rows):
            self._row += 1
            for column, cell in enumerate(row):
                self._write(column, cell.item() if isinstance(cell, np.generic) else cell)

    def discard(self) -> None:
        self._sheet.fh.close()

    def _write(self, column: int, cell: Any) -> None:
        if cell is None or cell != cell:  # NaN is shown as nothing
            return
        if isinstance(cell, bool):
            self._sheet.write_boolean(self._row, column, cell)
        elif isinstance(cell, int | float) and math.isfinite(cell):
            self._sheet.write_number(self._row, column, cell)
        elif isinstance(cell, dt.datetime):
            utc = cell.astimezone(dt.UTC).replace(tzinfo=None) if cell.tzinfo else cell
            self._sheet.write_datetime(self._row, column, utc, self._dates[dt.datetime])
        elif isinstance(cell, dt.date) and cell >= _FIRST_DATE:
            self._sheet.write_datetime(self._row, column, cell, self._dates[dt.date])
        else:
            self._write_text(column, str(cell))

    def _write_text(self, column: int, text: str) -> None:
        text = text.encode(errors="backslashreplace").decode()  # XML holds no lone surrogate
        if len(text) > MOST_CHARACTERS:
            raise InputError(
                f"format: row {self._row + 1} has a text of over {MOST_CHARACTERS:,} characters, "
                "which no cell holds: ask for csv"
            )
        if text.startswith("<r>"):  # XlsxWriter would copy it into the file as XML
            self._sheet.write_rich_string(self._row, column, "<", "r", text[2:])
        else:
            self._sheet.write_string(self._row, column, text)
