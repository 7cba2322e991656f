"""Workbooks (xlsx, xls, ods), sheet by sheet."""

import datetime as dt
import io
from collections.abc import Callable, Iterator

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from curvestream.errors import InputError
from curvestream.feeds.files.grid import Grid, NotATable, Row, tidy
from curvestream.feeds.files.sheet_survey import CellMarks, WorkbookInspector
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.findings import listed, quoted
from curvestream.feeds.limits import MOST_COLUMNS, refuse_above


def workbook_grids(
    document: InputFile, wanted: str | None, choose: Callable[[list[str]], list[str]]
) -> Iterator[Grid]:
    """The `wanted` sheet, by name or position; else the visible sheets that `choose` keeps."""
    survey = WorkbookInspector(document)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(document.content))
        sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if wanted is None:
            names = choose([s.name for s in sheets if s.visible == SheetVisibleEnum.Visible])
        else:
            names = [_sheet_named(str(wanted), [s.name for s in sheets], document.place)]
        for name in names:
            place = f'{document.place}, sheet "{name}"'
            marks = survey.sheet(name, place)
            sheet = workbook.get_sheet_by_name(name, load_merged_cells=False)
            cells = sheet.to_python(skip_empty_area=False)
            refuse_above(MOST_COLUMNS, len(cells[0]) if cells else 0, "columns", place)
            yield Grid(place, _rows([list(map(_text, row)) for row in cells], marks), "workbook")
    except CalamineError as error:
        raise InputError(f"{document.place}: the workbook cannot be read ({error})") from None


def _sheet_named(wanted: str, names: list[str], place: str) -> str:
    known = {str(position): name for position, name in enumerate(names, start=1)}
    known |= {name.strip().casefold(): name for name in names}
    if (name := known.get(wanted.strip().casefold())) is None:
        raise NotATable(f"{place}: --sheet {quoted(wanted)} is none of {listed(names, 20)}")
    return name


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat() if isinstance(cell, dt.date) else tidy(str(cell))


def _rows(cells: list[list[str]], marks: CellMarks) -> list[Row]:
    """The cells as the spreadsheet shows them."""
    for row, column in marks.percentages:
        try:
            cells[row][column] = f"{float(cells[row][column]) * 100:.15g}%"
        except ValueError, IndexError:  # text, in a column formatted for percentages
            continue
    for (row, column), error in marks.errors.items():
        if row < len(cells) and column < len(cells[row]):
            cells[row][column] = error
    return [(line, row) for line, row in enumerate(cells, start=1) if any(row)]
