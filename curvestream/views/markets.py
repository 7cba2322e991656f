"""The markets that are configured or stored, and how fresh each is."""

import datetime as dt
from typing import Any

from msgspec.structs import astuple
from sqlalchemy import Connection

from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.markets.rules import Rule
from curvestream.storage.markets import MarketRow, market_rows
from curvestream.storage.settings import load_histories
from curvestream.stream.known_markets import known_markets
from curvestream.views.table import Table

COLUMNS = (
    *("market", "quotes", "quoting", "day_count", "curve", "filters"),
    *("first_date", "last_date", "age_days", "status", "description", "published_at"),
    *("quoted_at", "stale"),
)
RULE_COLUMNS = ("market", *Rule.__struct_fields__)


def markets_table(db: Connection, markets: Markets, now: dt.datetime) -> Table:
    """`age_days` counts business days from the last quote to today."""
    rows = market_rows(db)
    histories = load_histories(db, rows)
    known = markets | {name: history[-1].market for name, history in histories.items()}
    return Table(COLUMNS, [_row(known[n], rows.get(n) or MarketRow(n), now) for n in sorted(known)])


def rules_table(db: Connection, markets: Markets, name: str | None = None) -> Table:
    """The rules of one market or of all, with any that the config is about to bring."""
    known = known_markets(db, markets)
    shown = [known[one] for one in (sorted(known) if name is None else [name])]
    return Table(RULE_COLUMNS, [(m.name, *astuple(rule)) for m in shown for rule in m.rules])


def market_record(market: Market, row: MarketRow | None, now: dt.datetime) -> dict[str, Any]:
    return dict(zip(COLUMNS, _row(market, row or MarketRow(market.name), now), strict=True))


def _row(market: Market, row: MarketRow, now: dt.datetime) -> tuple[Any, ...]:
    age_days = row.last_date and market.days_since(row.last_date, now)
    return (
        *(market.name, market.quotes, market.quoting, market.day_count, market.curve),
        *(" ".join(market.filters), row.first_date, row.last_date, age_days, _status(row)),
        *(market.description, row.updated_at),
        *(row.feed and row.feed.quoted_at, row.is_stale(market, now)),
    )


def _status(row: MarketRow) -> str:
    if row.is_behind:
        return "failed" if row.error else "recomputing"
    if row.last_date is None:
        return "empty"
    return "closed" if row.last_date <= (row.closed_through or dt.date.min) else "open"
