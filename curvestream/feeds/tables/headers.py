"""Whether a row is a header, and of which layout."""

import re

from curvestream.feeds.cells.dates import looks_like_date, looks_like_period
from curvestream.feeds.cells.headings import find_roles, role_of
from curvestream.feeds.cells.measures import measure_of
from curvestream.feeds.cells.numbers import is_number, parse_number
from curvestream.feeds.cells.tenors import numbered_tenors, other_series, spelled_tenor
from curvestream.feeds.cells.words import folded
from curvestream.feeds.files.grid import Grid, Row
from curvestream.feeds.tables.series_choice import choose_series, family_of
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable
from curvestream.markets.market import Market

_ROWS_SAMPLED = 5
_TWO_PARTS = re.compile(r"([0-9]{1,2}Y) ?([0-9]{1,2}M)", re.IGNORECASE)
_NO_MATURITIES = re.compile(r"freq|format|period|coll", re.IGNORECASE)  # though P1D is a day


def table_headed_by(grid: Grid, position: int, market: Market) -> QuoteTable | None:
    """The table that this row would head, without its rows."""
    header = grid.rows[position]
    headings, roles = header[1], find_roles(header[1])
    # Beside a ticker and a price, "rate" is that of a future; beside a CUSIP, it is the coupon.
    if "rate" in roles and {"cusip", "isin"} & set(map(folded, headings)) and "price" in roles:
        roles.setdefault("coupon", roles["rate"])
    if {"coupon", "maturity"} <= roles.keys():
        asks = _with_sides(roles, "price", headings)
        times = [c for c, heading in enumerate(headings) if folded(heading) == "time"]
        below = [cells for _, cells in grid.rows[position + 1 : position + 2]]
        if times and times[0] in _date_columns(below):
            roles.setdefault("date", times[0])
        return QuoteTable(grid.place, grid.origin, "bonds", header, roles, {}, asks=asks)
    if "coupon" in roles:  # its yields would pass for rates
        return None
    if any(map(looks_like_date, headings)):
        return None
    sampled = grid.rows[position + 1 : position + 1 + _ROWS_SAMPLED]
    below = [cells[: len(headings)] for _, cells in sampled]
    headings = [
        f"{heading} (spread)" if _is_difference(headings, column, below) else heading
        for column, heading in enumerate(headings)
    ]
    header = header[0], headings
    tenors, asks = _tenor_columns(headings, market)
    if len(tenors) < 2 and (table := _long_table(grid, header, below, market)):
        return table
    if not (tenors or _is_numbered(headings)):
        return None
    dates = [roles["date"]] if "date" in roles else _date_columns(below)
    roles = {"date": dates[0]} if dates and dates[0] not in tenors else {}
    if "date" not in roles and (not tenors or any(map(is_number, headings))):
        return None  # a row of a long table, such as "3M, 3.82"
    tenors = tenors or _numbered_columns(grid.place, header)
    if "date" not in roles and not any(is_number(cell) for cells in below for cell in cells):
        return None  # a line of notes that speaks of a tenor
    table = QuoteTable(grid.place, grid.origin, "wide", header, roles, tenors, asks=asks)
    return table if tenors else None


def _long_table(
    grid: Grid, header: Row, below: list[list[str]], market: Market
) -> QuoteTable | None:
    headings, roles = header[1], find_roles(header[1])
    rates = [c for c, heading in enumerate(headings) if role_of(heading) == "rate"]
    families = {c: measure_of(headings[c]).family for c in rates}
    fitting = [column for column, family in families.items() if family == family_of(market)]
    if fitting and all(families.values()):  # such as "zero" and "par"
        roles["rate"] = fitting[0]
    if "yield" in roles:
        roles.setdefault("rate", roles["yield"])
    asks = _with_sides(roles, "rate", headings)
    if "rate" not in roles:
        return None
    if roles.keys().isdisjoint(MATURITY_ROLES):
        has_tenor = bool(choose_series(headings, market).taken)
        if has_tenor or (named := _naming_column(headings, below)) is None:
            return None
        roles["tenor"] = named
    # Other unnamed dates may be those of settlement.
    for column in _date_columns(below):
        is_date = column == 0 or folded(headings[column]) in ("time", "month", "period")
        if is_date and column not in roles.values():
            roles.setdefault("date", column)
    return QuoteTable(grid.place, grid.origin, "long", header, roles, {}, asks=asks)


def _with_sides(roles: dict[str, int], role: str, headings: list[str]) -> dict[int, int]:
    """Where no column has this role, give it to the bids; return their column of asks, if any."""
    other_kind = "price" if role == "rate" else "yield|rate"
    own = find_roles(["" if re.search(other_kind, folded(text)) else text for text in headings])
    sides = [own[side] for side in ("bid", "ask") if side in own]
    if role in roles or not sides:
        return {}
    roles[role] = sides[0]
    return {sides[0]: sides[1]} if len(sides) == 2 else {}


def _naming_column(headings: list[str], below: list[list[str]]) -> int | None:
    """The first column whose cells are tenors or series codes, whatever its heading."""
    for column, heading in enumerate(headings):
        cells = [row[column] for row in below if column < len(row)]
        named = [cell for cell in cells if spelled_tenor(cell) or other_series(cell)]
        is_mostly_named = 2 * len(named) > len(cells) and any(map(spelled_tenor, named))
        if is_mostly_named and not _NO_MATURITIES.search(heading):
            return column
    return None


def _is_difference(headings: list[str], column: int, below: list[list[str]]) -> bool:
    """10Y3M is a tenor, unless its numbers are those under 10Y less those under 3M."""
    if not (parts := _TWO_PARTS.fullmatch(headings[column])):
        return False
    labels = [name and name.label for name in map(spelled_tenor, headings)]
    legs = [
        name.label for name in map(spelled_tenor, parts.groups()) if name and name.label in labels
    ]
    columns = [column, *map(labels.index, legs)]
    rows = [[parse_number(row[c]) for c in columns] for row in below if max(columns) < len(row)]
    values = [[number.value for number in row if number] for row in rows]
    errors = [
        (min(abs(own - (long - short)), abs(own / 100 - (long - short))), abs(own - long))
        for own, long, short in (row for row in values if len(row) == 3)
    ]
    return bool(errors) and all(4 * as_spread < as_tenor > 0.1 for as_spread, as_tenor in errors)


def _tenor_columns(headings: list[str], market: Market) -> tuple[dict[int, str], dict[int, int]]:
    """The tenor of each column that is read, and the column of asks beside each one of bids."""
    taken = choose_series(headings, market).taken
    series = {c: taken[heading] for c, heading in enumerate(headings) if heading in taken}
    bids = {name.label: c for c, name in series.items() if name.measure.side == "bid"}
    asks = {
        bids[name.label]: c
        for c, name in series.items()
        if name.measure.side == "ask" and name.label in bids
    }
    paired = set(asks.values())
    return {c: name.label for c, name in series.items() if c not in paired}, asks


def _is_numbered(headings: list[str]) -> bool:
    """A corner, then bare maturities: how pandas writes a frame of curves."""
    corner = folded(headings[0]).rstrip(":")
    if corner and role_of(corner) not in ("date", *MATURITY_ROLES):
        return False
    counts = [number.value for text in headings[1:] if (number := parse_number(text))]
    return bool(counts) and counts == sorted(set(counts))


def _numbered_columns(place: str, header: Row) -> dict[int, str]:
    line, headings = header
    role = role_of(headings[0])
    unit = role if role in ("Y", "M", "D") else None
    labels = numbered_tenors(headings[1:], unit, f"{place}, line {line}")
    return {column: labels[text] for column, text in enumerate(headings) if text in labels}


def _date_columns(rows: list[list[str]]) -> list[int]:
    return sorted({c for cells in rows for c, cell in enumerate(cells) if looks_like_period(cell)})
