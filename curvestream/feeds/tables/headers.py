"""Whether a row is a header, and of which layout."""

from curvestream.feeds.cells.dates import looks_like_date
from curvestream.feeds.cells.headings import find_roles, role_of
from curvestream.feeds.cells.numbers import is_number, parse_number
from curvestream.feeds.cells.tenors import numbered_tenors, spelled_tenor
from curvestream.feeds.cells.words import folded
from curvestream.feeds.files.grid import Grid, Row
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable

_ROWS_SAMPLED = 5


def table_headed_by(grid: Grid, position: int) -> QuoteTable | None:
    """The table that this row would head, without its rows."""
    header = grid.rows[position]
    headings, roles = header[1], find_roles(header[1])
    # Beside a ticker and a price, "rate" is that of a future; beside a CUSIP, it is the coupon.
    if "rate" in roles and {"cusip", "isin"} & set(map(folded, headings)) and "price" in roles:
        roles.setdefault("coupon", roles["rate"])
    if {"id", "coupon", "maturity"} <= roles.keys():
        return QuoteTable(grid.place, grid.origin, "bonds", header, roles, {})
    if "coupon" in roles:  # its yields would pass for rates
        return None
    if any(map(looks_like_date, headings)):
        return None
    sampled = grid.rows[position + 1 : position + 1 + _ROWS_SAMPLED]
    below = [cells[: len(headings)] for _, cells in sampled]
    tenors = _tenor_columns(headings)
    if "rate" in roles and not roles.keys().isdisjoint(MATURITY_ROLES) and len(tenors) < 2:
        # Only the first column may go unnamed: another may hold the dates of settlement.
        if "date" not in roles and 0 not in roles.values() and 0 in _date_columns(below):
            roles["date"] = 0
        return QuoteTable(grid.place, grid.origin, "long", header, roles, {})
    if not (tenors or _is_numbered(headings)):
        return None
    dates = [roles["date"]] if "date" in roles else _date_columns(below)
    roles = {"date": dates[0]} if dates and dates[0] not in tenors else {}
    if "date" not in roles and (not tenors or any(map(is_number, headings))):
        return None  # a row of a long table, such as "3M, 3.82"
    tenors = tenors or _numbered_columns(grid.place, header)
    return QuoteTable(grid.place, grid.origin, "wide", header, roles, tenors) if tenors else None


def _tenor_columns(headings: list[str]) -> dict[int, str]:
    """Plain tenors; or else tenors that all come with the same words, as in "EUR OIS 3M"."""
    spelled = {c: tenor for c, text in enumerate(headings) if (tenor := spelled_tenor(text))}
    wordings = [tenor.other_words for tenor in spelled.values()]
    wording = "" if "" in wordings or len(set(wordings)) != 1 else wordings[0]
    return {c: tenor.label for c, tenor in spelled.items() if tenor.other_words == wording}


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
    return sorted({c for cells in rows for c, cell in enumerate(cells) if looks_like_date(cell)})
