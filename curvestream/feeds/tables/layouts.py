"""Find the tables in a grid, wherever they start and however they are turned."""

import re
from collections.abc import Iterator

from msgspec.structs import replace

from curvestream.feeds.cells.dates import looks_like_date, looks_like_period
from curvestream.feeds.cells.headings import find_roles, role_of
from curvestream.feeds.cells.numbers import is_missing, is_number
from curvestream.feeds.cells.tenors import spelled_tenor
from curvestream.feeds.files.grid import Grid, NotATable, Row
from curvestream.feeds.findings import flag, listed, quoted
from curvestream.feeds.tables.header_rows import MOST_HEADER_ROWS, first_data_row, with_one_header
from curvestream.feeds.tables.headers import table_headed_by
from curvestream.feeds.tables.series_choice import choose_series
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable
from curvestream.markets.market import Market


def find_tables(grid: Grid, market: Market) -> Iterator[QuoteTable]:
    """Several, where tables stand side by side or files were joined end to end."""
    grid = with_one_header(_untransposed(grid))
    start, table = _first_header(grid, market)
    table = replace(table, unfinished_line=grid.unfinished_line)
    titles = top_titles = [
        *grid.titles,
        *(cell for _, cells in grid.rows[:start] for cell in cells),
    ]
    rows: list[Row] = []
    for position in range(start + 1, len(grid.rows)):
        cells = grid.rows[position][1]
        if cells == table.headings:
            continue
        telling = table.roles.get("date", 0)
        is_label = telling >= len(cells) or not cells[telling][:1].isdigit()
        if is_label and cells[0] and any(map(is_number, cells)):  # most likely a row of quotes
            is_label = "date" in find_roles(cells)
        following = table_headed_by(grid, position, market) if is_label else None
        if following and _can_follow(following):
            yield from _side_by_side(replace(table, rows=rows, titles=titles))
            title = [cell for _, above in rows[-1:] for cell in above if cell]
            titles = [*top_titles, *title] if len(title) == 1 else titles
            table, rows = replace(following, unfinished_line=grid.unfinished_line), []
        else:
            rows.append(grid.rows[position])
    yield from _side_by_side(replace(table, rows=rows, titles=titles))


def _can_follow(table: QuoteTable) -> bool:
    """Among rows of data, only a clear header starts a new table."""
    return "date" in table.roles and (
        len(table.tenors) > 1 or role_of(_date_heading(table)) == "date"
    )


def _date_heading(table: QuoteTable) -> str:
    return table.headings[table.roles["date"]]


def _first_header(grid: Grid, market: Market) -> tuple[int, QuoteTable]:
    """Of the rows above the first numbers, the one that explains the most columns."""
    found: dict[int, QuoteTable] = {}
    for position, (_, cells) in enumerate(grid.rows[:MOST_HEADER_ROWS]):
        if table := table_headed_by(grid, position, market):
            found[position] = table
        elif found and any(map(is_number, cells)):
            break
    if not found:
        raise NotATable(_why_no_table(grid, market))
    return max(found.items(), key=lambda item: len(item[1].roles) + len(item[1].tenors))


def _why_no_table(grid: Grid, market: Market) -> str:
    """What was found, and the flag that would settle it."""
    if not grid.rows:
        return f"{grid.place}: it is empty"
    start = first_data_row(grid.rows)
    line, headings = grid.rows[start - 1 if start else 0]
    place, choice = f"{grid.place}, line {line}", choose_series(headings, market)
    if choice.rivals:
        tenor = spelled_tenor(choice.rivals[0])
        return (
            f"{place}: {listed(choice.rivals)} belong to several curves; name the columns of one, "
            f"as in {flag('--column', choice.rivals[0], tenor.label if tenor else '10Y')}, or "
            "drop the others, as in --column 'DE *='"
        )
    is_long = not find_roles(headings).keys().isdisjoint(MATURITY_ROLES)
    others = {n: kind for n, kind in choice.left_out.items() if is_long or re.search("[0-9]", n)}
    if start and others:
        found = ", ".join(f"{quoted(name)} is {kind}" for name, kind in list(others.items())[:4])
        return (
            f"{place}: {found}, and no column is a yield at one tenor; if one is, say so with "
            f"{flag('--column', next(iter(others)), 'rate' if is_long else 'TENOR')}"
        )
    below = zip(headings, grid.rows[start][1] if start else [], strict=False)
    unknown = [name for name, cell in below if name and is_number(cell) and role_of(name) != "date"]
    unknown.sort(key=lambda name: role_of(name) not in ("rate", "price"))  # Close before Open
    example = (
        flag("--column", unknown[0], "rate" if is_long else "10Y")
        if unknown
        else "--column 1=date --column 2=10Y"
    )
    return (
        f"{place}: no header is understood in {listed(headings, 12)}; expected a date and a column "
        "for each tenor; or date, tenor, rate; or date, id, coupon, maturity, price. "
        f"Say what a column holds, as in {example}"
    )


def _side_by_side(table: QuoteTable) -> Iterator[QuoteTable]:
    """Terminals export "Date, 3M, Date, 6M", where each tenor has dates of its own."""
    starts = [c for c, heading in enumerate(table.headings) if role_of(heading) == "date"]
    ends = [*starts[1:], len(table.headings)]
    parts = [
        (start, tenors)
        for start, end in zip(starts, ends, strict=False)
        if (tenors := {c: label for c, label in table.tenors.items() if start < c < end})
    ]
    if len(parts) < 2:
        yield table
        return
    for start, tenors in parts:
        asks = {bid: ask for bid, ask in table.asks.items() if bid in tenors}
        yield replace(table, roles={"date": start}, tenors=tenors, asks=asks)


def _untransposed(grid: Grid) -> Grid:
    """A grid with dates across and tenors down, as a long table; any other as it is."""
    for position, (line, headings) in enumerate(grid.rows[:MOST_HEADER_ROWS]):
        if looks_like_date(headings[0]) or "rate" in find_roles(headings):
            break
        below = grid.rows[position + 1 :]
        across = [heading for heading in headings[1:] if heading]
        if across and below and spelled_tenor(below[0][1][0]) and looks_like_period(across[0]):
            if not all(is_number(cell) or is_missing(cell) for cell in below[0][1][1:2]):
                continue
            if any(map(spelled_tenor, below[0][1][1:])):  # a header, under a dated title
                continue
            rows = [*grid.rows[:position], (line, ["date", "tenor", "rate"])]
            for number, cells in below:
                if len(cells) == len(headings):
                    pairs = zip(headings[1:], cells[1:], strict=True)
                    rows += [(number, [date, cells[0], rate]) for date, rate in pairs if rate]
                elif any(cells[1:]):  # too short or too long, and to be refused as such
                    rows.append((number, [across[0], cells[0]]))
            return replace(grid, rows=rows)
    return grid
