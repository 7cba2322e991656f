"""The cells of a file that holds no quotes, in any of the forms that a file of quotes may have."""

import re
from collections.abc import Iterator

from curvestream.errors import InputError
from curvestream.feeds.cells.words import folded
from curvestream.feeds.files.delimited import delimited_grid
from curvestream.feeds.files.encodings import decode_text
from curvestream.feeds.files.grid import Grid
from curvestream.feeds.files.markup import is_html
from curvestream.feeds.files.parquet import is_parquet, parquet_grid
from curvestream.feeds.files.unpacking import InputFile, unpack
from curvestream.feeds.files.workbooks import workbook_grids
from curvestream.feeds.publishers.england import choose_sheets


def grids_in(file: InputFile, sheet: str | None = None) -> Iterator[Grid]:
    for document in unpack(file):
        if document.is_workbook:
            yield from workbook_grids(document, sheet, choose_sheets)
        elif is_parquet(document.content):
            yield parquet_grid(document.content, document.place)
        else:
            text, encoding = decode_text(document.content, document.place)
            if is_html(text):
                raise InputError(f"{document.place}: this is an HTML page, and not a table")
            if text.strip():
                yield delimited_grid(text, document.place, encoding)


def bare_heading(heading: str) -> str:
    """Its letters, less a remark in brackets and a unit: "Fixed rate (%)" gives "fixedrate"."""
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", folded(heading[:300])))
    return "".join(word for word in words if word not in ("in", "pct", "percent", "bp", "decimal"))
