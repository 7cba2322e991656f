"""Stored quotes, and which of them the day's curve set aside."""

import datetime as dt
from typing import Any

from sqlalchemy import Connection

from curvestream.conventions.tenors import parse_tenor
from curvestream.engine.settings import settings_on
from curvestream.instruments.quote import Quote
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.views.table import Table

_COLUMNS = {
    "rates": ("maturity", "years", "rate_pct"),
    "bonds": ("maturity", "years", "id", "coupon_pct", "clean_price"),
}


def quotes_table(db: Connection, markets: Markets, name: str, period: Period) -> Table:
    """`published_at` is that of the curve that was made from them."""
    history = reading.settings_history(db, markets, name)
    columns = "date", *_COLUMNS[history[-1].market.quotes], "set_aside", "published_at"
    days = reading.quotes(db, name, period)
    verdicts = reading.set_aside(db, name, Period(min(days), max(days))) if days else {}
    rows = []
    for date, quotes in days.items():
        set_aside, published_at = verdicts.get(date, ((), None))
        years = _years(settings_on(history, date).market, date, quotes)
        for term, quote in sorted(zip(years, quotes, strict=True), key=_by_maturity):
            rows.append((date, *_cells(quote, term), quote.instrument in set_aside, published_at))
    return Table(columns, rows)


def _years(market: Market, date: dt.date, quotes: list[Quote]) -> list[float]:
    dates = [quote.maturity for quote in quotes if quote.maturity is not None]
    dated = iter(market.years_to(date, dates).tolist() if dates else ())
    return [parse_tenor(quote.tenor).years if quote.tenor else next(dated) for quote in quotes]


def _by_maturity(pair: tuple[float, Quote]) -> tuple[float, str]:
    return pair[0], pair[1].instrument


def _cells(quote: Quote, years: float) -> tuple[Any, ...]:
    if quote.id is None:
        return quote.instrument, years, quote.rate_pct
    return quote.maturity, years, quote.id, quote.coupon_pct, quote.clean_price
