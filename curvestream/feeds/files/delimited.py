"""Text with separators, split into cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache

from curvestream.errors import InputError
from curvestream.feeds.cells.dates import looks_like_period
from curvestream.feeds.cells.headings import role_of
from curvestream.feeds.cells.numbers import is_number
from curvestream.feeds.cells.tenors import spelled_tenor
from curvestream.feeds.files.grid import Grid, Row, tidy
from curvestream.feeds.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, refuse_above

# In order of preference: a comma or a space is often part of a cell, and a tab hardly ever.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"} | {
    "@": "at signs",
    "~": "tildes",
    "^": "carets",
    "#": "hashes",
    " ": "spaces",
}
_SAMPLE_LINES = 100
_SAMPLE_COLUMNS = 50
_SAMPLE_LETTERS = 200_000
_LONGEST_LINE = 1_000_000
# In ASCII text with none of these, `tidy` only strips, which the built-in does far faster.
_NEEDS_TIDYING = re.compile(r"[\0-\t\v\f\x0e-\x1f\x7f'=]")
_stripped = lru_cache(maxsize=1 << 16)(str.strip)


def delimited_grid(text: str, place: str, encoding: str) -> Grid:
    separator = _separator(text)
    lines = max(text.count("\n"), text.count("\r"))
    refuse_above(MOST_ROWS, lines, "rows", place)
    if separator != " ":
        refuse_above(MOST_CELLS, text.count(separator) + lines, "cells", place)
    rows = list(_rows(text, separator, place))
    form = f"{encoding.upper()} text, separated by {_SEPARATORS[separator]}"
    unfinished = rows[-1][0] if rows and not text.endswith(("\n", "\r")) else None
    return Grid(place, rows, form, unfinished_line=unfinished)


def _separator(text: str) -> str:
    """The one that leaves the most numbers, dates and headings in cells of their own."""
    sample = text[:_SAMPLE_LETTERS].splitlines()[:_SAMPLE_LINES]
    if sample and (declared := re.fullmatch(r'"?sep=([\t;|,@~^# ])"?', sample[0], re.IGNORECASE)):
        return declared[1]

    def score(separator: str) -> tuple[float, int]:
        rows: list[list[bool]] = []
        with suppress(csv.Error):
            for row in _split(sample, separator):
                if len(row) > 1:
                    rows.append([_stands_alone(tidy(cell)) for cell in row[:_SAMPLE_COLUMNS]])
        if separator == " ":  # spaces also cut dates and sentences into numbers
            return sum(sum(row) for row in rows if 2 * sum(row) >= len(row)) / 2, 0
        return sum(map(sum, rows)), min(len(rows), 1)

    present = [separator for separator in _SEPARATORS if any(separator in line for line in sample)]
    return max(present, key=score, default="\t")


def _stands_alone(cell: str) -> bool:
    if not cell or is_number(cell):
        return bool(cell)
    tenor = spelled_tenor(cell)
    is_heading = role_of(cell) is not None or (tenor is not None and tenor.is_plain)
    return is_heading or looks_like_period(cell)


def _split(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(text: str, separator: str, place: str) -> Iterator[Row]:
    record: list[str] = []  # the lines of the row being read

    def lines() -> Iterator[str]:
        # StringIO would hold four bytes for each letter.
        stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
        while letters := stream.readline(_LONGEST_LINE + 1):
            refuse_above(_LONGEST_LINE, len(letters), "characters in a line", place)
            record.append(letters)
            yield letters

    line, count = 1, 0
    is_plain = text.isascii() and not _NEEDS_TIDYING.search(text)
    try:
        for cells in _split(lines(), separator):
            count += len(cells)
            if len(cells) > MOST_COLUMNS or count > MOST_CELLS:
                refuse_above(MOST_COLUMNS, len(cells), "columns", f"{place}, line {line}")
                refuse_above(MOST_CELLS, count, "cells", place)
            if len(record) > 1:  # a stray quotation mark would swallow the rows below it
                list(_split(record, separator, strict=True))
            cells = list(map(_stripped if is_plain and len(record) == 1 else tidy, cells))
            if any(cells):
                yield line, cells
            line += len(record)
            record.clear()
    except csv.Error as error:
        cause = "a quotation mark is not closed" if len(record) > 1 else error
        raise InputError(f"{place}, line {line}: {cause}") from None
