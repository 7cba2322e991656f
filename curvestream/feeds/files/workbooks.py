"""Workbooks (xlsx, xls, ods), sheet by sheet."""

import datetime as dt
import io
from collections.abc import Callable, Iterator

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from curvestream.errors import InputError
from curvestream.feeds.files.grid import Grid, Row, tidy
from curvestream.feeds.files.sheet_survey import CellMarks, WorkbookInspector
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.limits import MOST_COLUMNS, refuse_above


def workbook_grids(document: InputFile, choose: Callable[[list[str]], list[str]]) -> Iterator[Grid]:
    """The visible sheets whose names `choose` keeps."""
    survey = WorkbookInspector(document)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(document.content))
        names = [
            sheet.name
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        for name in choose(names):
            place = f'{document.place}, sheet "{name}"'
            marks = survey.sheet(name, place)
            cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            refuse_above(MOST_COLUMNS, len(cells[0]) if cells else 0, "columns", place)
            yield Grid(place, _rows([list(map(_text, row)) for row in cells], marks), "workbook")
    except CalamineError as error:
        raise InputError(f"{document.place}: the workbook cannot be read ({error})") from None


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat() if isinstance(cell, dt.date) else tidy(str(cell))


def _rows(cells: list[list[str]], marks: CellMarks) -> list[Row]:
    """The cells as the spreadsheet shows them."""
    for row, column in marks.percentages:
        try:
            cells[row][column] = f"{float(cells[row][column]) * 100:.15g}%"
        except (ValueError, IndexError):  # text, in a column formatted for percentages
            continue
    for (row, column), error in marks.errors.items():
        if row < len(cells) and column < len(cells[row]):
            cells[row][column] = error
    return [(line, row) for line, row in enumerate(cells, start=1) if any(row)]
