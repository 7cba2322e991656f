"""Tradeweb and FTSE's closing prices of gilts, which also list bills, strips and linkers."""

from collections import Counter

from msgspec.structs import replace

from curvestream.feeds.files.grid import Grid, Provenance

_ORIGIN = Provenance("Tradeweb", "uk-gilt-bonds", "percent", "dmy")
_HEADINGS = {"gilt name", "close of business date", "type"}
# They trade apart from conventional gilts, so they would bend the curve.
_OTHER_TYPES = "bills", "strips"


def recognise(grid: Grid) -> Grid | None:
    for position, (_, cells) in enumerate(grid.top):
        headings = [cell.lower() for cell in cells]
        if not set(headings) >= _HEADINGS:
            continue
        column, table = headings.index("type"), grid.headed(position, cells, _ORIGIN)
        types = ["".join(row[column : column + 1]).lower().strip(".") for _, row in table.rows]
        if "conventional" not in types:  # --where has chosen the others
            return table
        rows = [
            row for row, kind in zip(table.rows, types, strict=True) if kind not in _OTHER_TYPES
        ]
        return replace(table, rows=rows, left_out=Counter(t for t in types if t in _OTHER_TYPES))
    return None
