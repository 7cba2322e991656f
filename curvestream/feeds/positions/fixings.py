"""A table of overnight rates by date, as the New York Fed, FRED, the ECB and others write it."""

import datetime as dt

from curvestream.errors import InputError
from curvestream.feeds.cells.dates import looks_like_date, parse_date, parse_stamp, settle_order
from curvestream.feeds.cells.headings import find_roles, stated_unit
from curvestream.feeds.cells.numbers import is_missing, is_number, parse_numbers
from curvestream.feeds.files.grid import Grid, Row
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.findings import Findings, listed, quoted
from curvestream.feeds.options import DateOrder, Unit
from curvestream.feeds.positions.grids import bare_heading, grids_in
from curvestream.instruments.quote import HIGHEST_COUPON_PCT, LOWEST_RATE_PCT

_RATES = "fixing", "fixings", "sofr", "estr", "str", "sonia", "rate", "obsvalue", "value"
# A decimal is a hundredth of the curve's overnight rate. A percentage is seldom below a tenth.
_DECIMAL_BELOW = 1 / 30


def read_fixings(
    file: InputFile,
    date: dt.date,
    overnight_pct: float,
    order: DateOrder | None,
    findings: Findings,
) -> dict[dt.date, float]:
    """In percent. `overnight_pct`, the curve's rate on `date`, tells if the file has decimals."""
    fixings: dict[dt.date, float] = {}
    for grid in grids_in(file):
        if not (table := _columns(grid)):
            continue
        heading, rows = table
        own_order = order or settle_order([cells[0] for _, cells in rows], None, grid.place)
        numbers = parse_numbers(cells[1] for _, cells in rows)
        dated = []
        for line, (day_cell, cell) in rows:
            day = parse_stamp(day_cell, own_order, None)
            if day and cell in numbers:
                dated.append((day, line, numbers[cell]))
            elif day and not is_missing(cell):
                findings.problem(grid.place, line, f"the fixing {quoted(cell)} is not a number")
            elif cell in numbers and day_cell[:1].isdigit():
                findings.problem(grid.place, line, f"{quoted(day_cell)} is not a date")

        unit: Unit | None = stated_unit([heading])
        recent = [abs(n.value) for day, _, n in dated if 0 <= (date - day).days < 10 and not n.unit]
        if not unit and recent and 0 < max(recent) < _DECIMAL_BELOW * abs(overnight_pct):
            unit = "decimal"
            findings.note(
                f"{grid.place}: read as decimals, since the curve starts at {overnight_pct:.2f}%"
            )
        for day, line, number in dated:
            rate_pct = number.as_percent(unit or "percent")
            if not LOWEST_RATE_PCT <= rate_pct <= HIGHEST_COUPON_PCT:
                findings.problem(grid.place, line, f"{rate_pct:g}% is not an overnight rate")
            elif fixings.setdefault(day, rate_pct) != rate_pct:
                raise InputError(
                    f"{grid.place}, line {line}: {day} has two fixings, {fixings[day]:g} and "
                    f"{rate_pct:g}; give a file of one index"
                )
    if not fixings:
        raise InputError(f"{file.place}: no fixings; expected a column of dates and one of rates")
    return fixings


def _columns(grid: Grid) -> tuple[str, list[Row]] | None:
    """The rates' heading, and each row's date and rate."""
    start = next((at for at, (_, cells) in enumerate(grid.rows) if _is_fixing(cells)), None)
    if start is None:
        return None
    above = [cells for _, cells in grid.rows[:start] if not any(map(_is_date, cells))]
    first = grid.rows[start][1]
    headings = [*(above[-1] if above else []), *[""] * len(first)][: len(first)]
    dates = [at for at, cell in enumerate(first) if _is_date(cell)]
    named = find_roles(headings).get("date")
    date = named if named in dates else dates[0]

    rows = grid.rows[start:]
    numeric = [at for at, cell in enumerate(first) if is_number(cell) and at not in dates]
    bare = {bare_heading(headings[at]): at for at in numeric}
    indices = [name for name in ("sofr", "estr", "sonia") if name in bare]
    rate = next((bare[name] for name in _RATES if name in bare), None)
    numeric = [at for at in numeric if headings[at]] or numeric  # not the row numbers of a frame
    if len(indices) > 1 or (rate is None and len(numeric) > 1):
        found = listed(headings[at] or f"column {at + 1}" for at in numeric)
        raise InputError(f"{grid.place}: any of {found} could be the fixings; keep one of them")
    rate = numeric[0] if rate is None else rate
    if "ratetype" in (names := list(map(bare_heading, headings))):  # the New York Fed's rates
        kind = names.index("ratetype")
        rows = [row for row in rows if row[1][kind : kind + 1] == ["SOFR"]] or rows
    for line, cells in rows:
        if any(map(is_number, cells[len(first) :])):
            raise InputError(f"{grid.place}, line {line}: it has more cells than the first row")
    return headings[rate], [(n, [c[date], c[rate]]) for n, c in rows if max(date, rate) < len(c)]


def _is_date(cell: str) -> bool:
    """A spreadsheet's day number counts, since no rate is so large."""
    return looks_like_date(cell) or parse_date(cell, None) is not None


def _is_fixing(cells: list[str]) -> bool:
    others = [cell for cell in cells if not _is_date(cell)]
    return len(others) < len(cells) and any(map(is_number, others))
