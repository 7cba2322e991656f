"""A header of several rows, joined into one: titles over series ids, or tenors over bid and ask."""

import re
from collections import Counter

from msgspec.structs import replace

from curvestream.feeds.cells.dates import looks_like_period
from curvestream.feeds.cells.headings import find_roles, role_of
from curvestream.feeds.cells.measures import Measure, measure_of
from curvestream.feeds.cells.numbers import is_missing, is_number
from curvestream.feeds.cells.tenors import other_series, spelled_tenor
from curvestream.feeds.files.grid import Grid, Row
from curvestream.feeds.tables.table import MATURITY_ROLES

MOST_HEADER_ROWS = 100

_LONGEST_QUALIFIER = 40  # longer text is a comment, whose words may be about anything
_ABOUT_FREQUENCY = re.compile(r"freq|time format|format der zeit|periodicity", re.IGNORECASE)
_ABOUT_UNIT = re.compile(r"units?:?$|einheit", re.IGNORECASE)
_REMARK = re.compile(
    r"comment|note|remark|source|bemerkung|kommentar|quelle|period$", re.IGNORECASE
)
_DECIMAL = re.compile(r"[0-9][.,][0-9]")


class GivenHeading(str):
    """A heading from `--column`, to which no other row of the header adds anything."""


def first_data_row(rows: list[Row]) -> int | None:
    """The first row that has a date and a number, or decimals that are no headings."""
    for position, (_, cells) in enumerate(rows[: MOST_HEADER_ROWS + 1]):
        if _is_dated(cells):
            return position
        numbers = [cell for cell in cells if is_number(cell)]
        is_header = not cells[0] or any(map(role_of, cells))  # as in "years:, 0.5, 1"
        if numbers and any(map(looks_like_period, cells)):
            return position
        if not is_header and any(map(_DECIMAL.search, numbers)):
            return position
    return None


def with_one_header(grid: Grid) -> Grid:
    """The grid with one heading for each column of a wide table; any other grid as it is."""
    start = first_data_row(grid.rows)
    if not start or start < 2 or not _is_dated(grid.rows[start][1]):
        return grid
    above = [cells for _, cells in grid.rows[:start]]
    if any(_heads_long_table(cells) for cells in above):
        return grid
    above = _with_legend_applied(above)
    if (main := _row_of_tenors(above)) is None:
        return grid
    # Below the tenors, a row that may be a faulty row of quotes stays, to be refused as one.
    faulty = [p for p in range(main + 1, start) if _may_hold_quotes(above[p])]
    lower = [above[p] for p in range(main + 1, start) if p not in faulty]
    upper = [cells for cells in above[:main] if any(cells[1:])]
    if not (lower or upper) and above[main] == grid.rows[main][1] and all(map(any, above)):
        return grid  # one row of headings, under plain titles
    width = max(len(cells) for cells in [above[main], *lower[-1:]])
    headings = _joined(_padded(above[main], width), upper, lower)
    if "date" not in find_roles(headings) and spelled_tenor(headings[0]):
        return grid  # a title, over a table that says nothing of tenors
    titles = [
        f"unit: {cell}" if _ABOUT_UNIT.match(cells[0]) else cell
        for cells in [*above[:main], *lower]
        for cell in dict.fromkeys(cells)
        if len(set(filter(None, cells[1:]))) < 2 or measure_of(cell) == Measure()
    ]
    rows = [(grid.rows[main][0], headings), *(grid.rows[p] for p in faulty), *grid.rows[start:]]
    return replace(grid, rows=rows, titles=titles)


def _with_legend_applied(above: list[list[str]]) -> list[list[str]]:
    """Lines that start with a heading are emptied, and the heading takes their description."""
    *rows, headings = above
    legend = {
        cells[0]: cells[1:]
        for cells in rows
        if cells[0] and cells[0] in headings[1:] and any(cells[1:]) and not role_of(cells[0])
    }
    explained = [_explained(heading, legend.get(heading, [])) for heading in headings]
    return [*([""] if cells[0] in legend else cells for cells in rows), explained]


def _row_of_tenors(above: list[list[str]]) -> int | None:
    """The lowest of the rows that name the most tenors."""
    counts = [_series_named(cells) for cells in above]
    best = max(range(len(above)), key=lambda position: (counts[position], position))
    if any(counts[-1]) and "date" in find_roles(above[-1]) and counts[best][0] <= 1 + counts[-1][0]:
        return len(above) - 1  # a header in its own right, under a title that speaks of a tenor
    return best if any(counts[best]) else None


def _joined(main: list[str], upper: list[list[str]], lower: list[list[str]]) -> list[str]:
    """Each tenor, with the words from the other rows that qualify it or tell it from its twin."""
    width = len(main)
    upper, lower = ([_padded(cells, width) for cells in rows] for rows in (upper, lower))
    headings = list(main)
    for column in range(1, width):  # a merged cell is written once, over its first column
        if not headings[column] and any(_qualifies(cells[column]) for cells in lower):
            headings[column] = headings[column - 1]
    given = {c: x for cells in [main, *upper, *lower] for c, x in enumerate(cells) if _is_given(x)}
    for cells in [*lower, *(_spread_right(cells) for cells in reversed(upper))]:
        if _REMARK.match(cells[0]):
            continue
        repeats = Counter(headings)
        different = Counter(heading for heading, _ in set(zip(headings, cells, strict=True)))
        for column, (heading, cell) in enumerate(zip(list(headings), cells, strict=True)):
            tells_apart = repeats[heading] > 1 and different[heading] > 1 and cell[:1].isalpha()
            is_telling = len(cell) <= _LONGEST_QUALIFIER and measure_of(cell) != Measure()
            if is_telling and cells not in lower:  # above the tenors, it may be part of a title
                is_telling = len(set(cells[1:])) > 1 and measure_of(cell).not_a_yield != "a price"
            if not heading:
                headings[column] = cell if cells in lower else ""
            elif spelled_tenor(heading) and (tells_apart or is_telling) and not role_of(heading):
                headings[column] = f"{heading} {_without_numbers(cell)}".strip()
    for cells in lower[-1:]:
        headings = [x if role_of(x) == "date" else h for h, x in zip(headings, cells, strict=True)]
    return [given.get(column, heading) for column, heading in enumerate(headings)]


def _explained(heading: str, descriptions: list[str]) -> str:
    """The heading's description in a legend, where only that gives a tenor."""
    if _is_given(heading) or spelled_tenor(heading) or other_series(heading):
        return heading
    if any(measure_of(text).not_a_yield for text in descriptions):
        return " ".join([heading, *descriptions])
    return next(filter(spelled_tenor, reversed(descriptions)), heading)


def _is_dated(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return (
        bool(filled)
        and looks_like_period(filled[0])
        and any(is_number(cell) or is_missing(cell) for cell in filled[1:])
    )


def _is_given(cell: str) -> bool:
    return isinstance(cell, GivenHeading)


def _heads_long_table(cells: list[str]) -> bool:
    roles = find_roles(cells)
    return len(roles) > 1 and not roles.keys().isdisjoint(MATURITY_ROLES)


def _series_named(cells: list[str]) -> tuple[int, int]:
    """How many cells give a tenor beyond doubt, and how many name a spread or the like."""
    if _ABOUT_FREQUENCY.match(cells[0]) and len(set(filter(None, cells[1:]))) == 1:  # P1D is daily
        return 0, 0
    return (
        sum(not name.is_doubtful for name in map(spelled_tenor, cells) if name),
        sum(bool(other_series(cell) and re.search("[0-9]", cell)) for cell in cells),
    )


def _may_hold_quotes(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if is_number(cell)]
    is_labelled = cells[0][:1].isalpha() and not re.search("[0-9]", cells[0])
    starts_with_digit = cells[0][:1].isdigit()
    return (
        starts_with_digit or any(map(_DECIMAL.search, numbers)) or bool(numbers and not is_labelled)
    )


def _qualifies(cell: str) -> bool:
    return role_of(cell) in ("rate", "price") or measure_of(cell) != Measure()


def _without_numbers(cell: str) -> str:
    return " ".join(word for word in cell.split() if not re.search("[0-9]", word))


def _padded(cells: list[str], width: int) -> list[str]:
    return [*cells, *[""] * width][:width]


def _spread_right(cells: list[str]) -> list[str]:
    """Each name of a group of columns, over all of them. The first cell is the row's own label."""
    spread = [""]
    for cell in cells[1:]:
        spread.append(cell or spread[-1])
    return spread
