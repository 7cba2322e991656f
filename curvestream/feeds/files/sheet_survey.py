"""What the workbook library does not tell: how far a sheet reaches, and how its cells look.

The library allocates the whole rectangle of a sheet, so one stray cell far away would exhaust
memory. It also gives a cell that shows 3.81% as 0.0381, and one that shows #REF! as empty.
"""

import html
import io
import re
import zipfile
from functools import cache

from msgspec import Struct

from curvestream.errors import InputError
from curvestream.feeds.files.markup import refuse_entities
from curvestream.feeds.files.unpacking import InputFile, read_member
from curvestream.feeds.limits import MOST_CELLS, MOST_COLUMNS, refuse_above

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_FILLED_CELL = re.compile(r"<(?:\w+:)?c\s([^<>]*[^<>/])>")
_REFERENCE = re.compile(r"""\br\s*=\s*["']([A-Za-z]{1,9})([0-9]{1,12})""")
_STYLE = re.compile(r"""\bs=["']([0-9]+)""")
_ERROR = re.compile(r">(#[^<]{1,20})<")


class CellMarks(Struct, frozen=True):
    """Cells by row and column, from 0."""

    percentages: list[tuple[int, int]] = []
    errors: dict[tuple[int, int], str] = {}


class WorkbookInspector:
    def __init__(self, document: InputFile) -> None:
        self._place = document.place
        self._sheets: dict[str, str] = {}
        if document.content.startswith(b"PK"):  # else xls, whose sheets cannot pass the limits
            self._archive = zipfile.ZipFile(io.BytesIO(document.content))
            if "xl/workbook.bin" in self._archive.namelist():
                raise InputError(f"{self._place}: save this binary workbook as xlsx or CSV")
            self._check_open_document(self._part("content.xml"))
            self._sheets = self._sheet_parts()
            self._percent_styles = _percent_styles(self._part("xl/styles.xml"))
            self._part("xl/sharedStrings.xml")  # to hold it to its declared size

    def sheet(self, name: str, place: str) -> CellMarks:
        marks, height, width = CellMarks(), 0, 0
        text = self._part(self._sheets[name]) if name in self._sheets else ""
        for cell in _FILLED_CELL.finditer(text):
            if not (reference := _REFERENCE.search(cell[1])):
                continue
            row, column = int(reference[2]) - 1, _column_index(reference[1])
            if row >= height or column >= width:
                height, width = max(height, row + 1), max(width, column + 1)
                _check_size(height, width, place)
            if 't="e"' in cell[1]:
                shown = _ERROR.search(text, cell.end(), cell.end() + 10_000)
                marks.errors[row, column] = shown[1] if shown else "#ERROR"
            elif self._percent_styles:
                style = _STYLE.search(cell[1])
                if (style[1] if style else "0") in self._percent_styles:
                    marks.percentages.append((row, column))
        return marks

    def _part(self, name: str) -> str:
        if name not in self._archive.namelist():
            return ""
        content = read_member(self._place, self._archive, self._archive.getinfo(name))
        text = content.decode(errors="replace")
        refuse_entities(text, self._place)
        return text

    def _sheet_parts(self) -> dict[str, str]:
        links = _elements("Relationship", self._part("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        parts = {}
        for sheet in _elements("sheet", self._part("xl/workbook.xml")):
            target = targets.get(sheet.get("id"), "")
            parts[sheet.get("name", "")] = "xl/" + target.lstrip("/").removeprefix("xl/")
        return parts

    def _check_open_document(self, text: str) -> None:
        """An ods file writes a run of equal rows or cells once, with a count."""
        rows = columns = height = width = 0
        for tag in re.finditer(r"<table:(table|table-row|table-cell)(\s[^<>]*)?>", text):
            attributes = tag[2] or ""
            run = re.search(r'-repeated="([0-9]{1,12})', attributes)
            count = int(run[1]) if run else 1
            if tag[1] == "table":
                rows = height = width = 0
            elif tag[1] == "table-row":
                rows, columns = rows + count, 0
            else:
                columns += count
                if "value-type" in attributes:
                    height, width = rows, max(width, columns)
                    _check_size(height, width, self._place)


def _check_size(height: int, width: int, place: str) -> None:
    refuse_above(MOST_COLUMNS, width, "columns", place)
    refuse_above(MOST_CELLS, height * width, "cells", place)


def _percent_styles(styles: str) -> set[str]:
    formats = _BUILT_IN_PERCENT_FORMATS | {
        custom.get("numFmtId", "")
        for custom in _elements("numFmt", styles)
        # A sign in quotation marks or after a backslash is only shown, and scales nothing.
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", custom.get("formatCode", ""))
    }
    cell_styles = _elements("xf", styles.partition("cellXfs")[2].partition("cellXfs")[0])
    return {str(i) for i, style in enumerate(cell_styles) if style.get("numFmtId") in formats}


def _elements(tag: str, text: str) -> list[dict[str, str]]:
    return [
        {name: html.unescape(value) for name, value in re.findall(r'\b(\w+)="([^"]*)"', attributes)}
        for attributes in re.findall(rf"<(?:\w+:)?{tag}\b([^<>]*)>", text)
    ]


@cache
def _column_index(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
