"""`--where` and `--column`, applied to a grid before anything is guessed from it."""

from collections import defaultdict
from fnmatch import fnmatchcase

from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.feeds.cells.headings import role_of
from curvestream.feeds.files.grid import Grid, NotATable, Row, tidy
from curvestream.feeds.findings import listed, quoted
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.tables.header_rows import MOST_HEADER_ROWS, GivenHeading, first_data_row


class Selection:
    """The flags of one run. Each must apply to at least one of its files."""

    def __init__(self, options: ReadOptions) -> None:
        self._renames = [(tidy(old), tidy(new)) for old, new in options.renames]
        self._values: defaultdict[str, set[str]] = defaultdict(set)
        spellings: dict[str, str] = {}
        for name, value in options.conditions:
            name = spellings.setdefault(tidy(name).casefold(), tidy(name))
            self._values[name].add(tidy(value).casefold())
        self._unused = {("--where", name) for name in self._values}
        self._unused |= {("--column", old) for old, _ in self._renames}
        self._headings: list[str] = []

    def applied(self, grid: Grid) -> Grid:
        if not (self._renames or self._values) or not grid.rows:
            return grid
        rows = grid.rows
        start = first_data_row(rows)
        names = {
            name.casefold() for name in [*self._values, *dict(self._renames)] if not name.isdigit()
        }
        for position, (_, cells) in enumerate(rows[:MOST_HEADER_ROWS]):
            if not names.isdisjoint(map(str.casefold, cells)):  # a header, whatever it looks like
                start = max(start or 0, position + 1)
                break
        if start is not None and (start == 0 or len(rows[start - 1][1]) < 2):  # no header
            rows = [*rows[:start], (rows[start][0], [""] * len(rows[start][1])), *rows[start:]]
            start += 1
        header = start - 1 if start else 0
        self._headings += rows[header][1]
        new_names = {new.casefold(): old for old, new in self._renames}
        for name, values in self._values.items():
            found = _find(rows, header, name) or _find(rows, header, new_names.get(name.casefold()))
            if found:
                self._unused.discard(("--where", name))
                rows = _matching(rows, header, found[0], values, f"{grid.place}: --where {name}")
        renamed: dict[tuple[int, int], str] = {}
        for old, new in self._renames:
            for spot in _find(rows, header, old):
                self._unused.discard(("--column", old))
                renamed[spot] = new
        rows = _renamed(rows, header, renamed) if renamed else rows
        return replace(grid, rows=[row for row in rows if any(row[1])])

    def refuse_unused(self) -> None:
        for flag, name in sorted(self._unused):
            found = f"; the headings are {listed(self._headings, 20)}" if self._headings else ""
            raise InputError(f"{flag}: no column is headed {quoted(name)}{found}")


def _find(rows: list[Row], header: int, name: str | None) -> list[tuple[int, int]]:
    """The row and column of each heading of this name; else of this position or this pattern."""
    if name is None:
        return []
    wanted = name.casefold()
    cells = {
        (position, column): cell.casefold()
        for position in range(min(header, MOST_HEADER_ROWS), -1, -1)
        for column, cell in enumerate(rows[position][1])
    }
    if found := [spot for spot, cell in cells.items() if cell == wanted]:
        return found
    if name.isascii() and name.isdigit() and len(name) < 5:
        return [(header, int(name) - 1)] if 0 < int(name) <= len(rows[header][1]) else []
    return [spot for spot, cell in cells.items() if "*" in name and fnmatchcase(cell, wanted)]


def _matching(
    rows: list[Row], header: int, spot: tuple[int, int], values: set[str], place: str
) -> list[Row]:
    column = spot[1]
    below = [row for row in rows[header + 1 :] if column < len(row[1])]
    if not any(cells[column].casefold() in values for _, cells in below):
        found = listed(cells[column] for _, cells in below)
        raise NotATable(f"{place}: no row has {listed(sorted(values))}; there are {found}")
    # A row too short to tell stays, to be judged with the others.
    return rows[: header + 1] + [
        (line, cells)
        for line, cells in rows[header + 1 :]
        if column >= len(cells) or cells[column].casefold() in values
    ]


def _renamed(rows: list[Row], header: int, renamed: dict[tuple[int, int], str]) -> list[Row]:
    """A column that gets no name is emptied, as is one whose role is given to another."""
    names = {column: new for (_, column), new in renamed.items()}
    roles = {role_of(new) for new in names.values()} - {None}
    emptied = {column for column, new in names.items() if not new}
    emptied |= {
        column
        for column, heading in enumerate(rows[header][1])
        if column not in names and role_of(heading) in roles
    }
    first = min(header, *(position for position, _ in renamed))
    headers = [rows[position][1] for position, _ in renamed]  # joined files repeat them
    result = rows[:first]
    for line, cells in rows[first:]:
        if cells in headers:
            cells = [GivenHeading(names[c]) if c in names else x for c, x in enumerate(cells)]
        if emptied:
            cells = ["" if column in emptied else cell for column, cell in enumerate(cells)]
        result.append((line, cells))
    return result
