"""Two-sided quotes, turned into their mids."""

from curvestream.feeds.cells.numbers import Number, is_missing, parse_numbers, parse_prices
from curvestream.feeds.findings import Findings
from curvestream.feeds.tables.rows import DatedRows
from curvestream.feeds.tables.table import QuoteTable

_SIGNS = {"percent": "%", "bp": "bp", "decimal": "", None: ""}


def put_mids(table: QuoteTable, dated: DatedRows, findings: Findings) -> None:
    """Write each mid over its bid. A side that is no number goes there instead, to be refused."""
    if not table.asks:
        return
    columns = [*table.asks, *table.asks.values()]
    sides = {cells[column] for _, _, cells in dated.rows for column in columns}
    if table.layout == "bonds":
        numbers = {cell: Number(price, None) for cell, price in parse_prices(sides).items()}
        sides_missing = {cell for cell, number in numbers.items() if not number.value}
    else:
        numbers, sides_missing = parse_numbers(sides), set()
    sides_missing |= set(filter(is_missing, sides))
    for position, (date, line, original) in enumerate(dated.rows):
        cells = list(original)
        for bid_column, ask_column in table.asks.items():
            pair = cells[bid_column], cells[ask_column]
            quoted = [cell for cell in pair if cell not in sides_missing]
            if bad := [cell for cell in quoted if cell not in numbers]:
                cells[bid_column] = bad[0]
            elif len(quoted) == 2 and numbers[pair[0]].unit == numbers[pair[1]].unit:
                bid, ask = numbers[pair[0]], numbers[pair[1]]
                cells[bid_column] = f"{(bid.value + ask.value) / 2:.14g}{_SIGNS[bid.unit]}"
            elif len(quoted) == 2:
                cells[bid_column] = " / ".join(pair)
            else:
                cells[bid_column] = ""
                if quoted and table.layout != "bonds":  # a bond is counted as having no price
                    findings.left_out["one-sided"] += 1
        dated.rows[position] = date, line, cells
    findings.note(f"{table.place}: the mid of bid and ask is taken")
