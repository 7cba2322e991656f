"""How a table was understood, in words, for --dry-run."""

from curvestream.feeds.findings import counted
from curvestream.feeds.options import Unit
from curvestream.feeds.tables.rows import DatedRows
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable
from curvestream.markets.market import Market

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first", None: "as written"}
_BOND_ROLES = "id", "coupon", "maturity", "price", "accrued", "accrual_start", "first_coupon"
_MOST_COLUMNS_SHOWN = 20


def describe(table: QuoteTable, form: str, dated: DatedRows, unit: Unit, market: Market) -> str:
    dates = [date for date, _, _ in dated.rows]
    span = ", " + " to ".join(map(str, sorted({min(dates), max(dates)}))) if dates else ""
    publisher = f"{table.origin.name}, " if table.origin.name else ""
    facts = {
        "format": f"{publisher}{form}",
        "market": market.name,
        "layout": f"{table.layout}, header on line {table.header[0]}",
        "columns": _columns(table),
        "unit": unit,
        "dates": _ORDERS[dated.order] if "date" in table.roles else "from --date",
        "rows": f"{counted(len(dates), 'row')}{span}",
    }
    return "\n".join([table.place, *(f"  {name:<8} {fact}" for name, fact in facts.items())])


def _columns(table: QuoteTable) -> str:
    if table.layout == "wide":
        meanings = table.tenors
    elif table.layout == "long":
        naming = next(table.roles[role] for role in MATURITY_ROLES if role in table.roles)
        meanings = {naming: "maturity", table.roles["rate"]: "rate"}
    else:
        meanings = {table.roles[role]: role for role in _BOND_ROLES if role in table.roles}
    meanings = meanings | {ask: f"ask of {meanings[bid]}" for bid, ask in table.asks.items()}
    shown = [
        meaning if table.headings[column] == meaning else f"{table.headings[column]} = {meaning}"
        for column, meaning in meanings.items()
    ]
    if len(shown) > _MOST_COLUMNS_SHOWN:
        shown[_MOST_COLUMNS_SHOWN - 2 : -1] = [f"… {len(shown) - _MOST_COLUMNS_SHOWN + 1} more …"]
    return ", ".join(shown)
