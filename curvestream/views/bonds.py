"""Bonds valued on a day's curve: model prices, yields, and which are rich or cheap."""

import datetime as dt
from typing import Any

from sqlalchemy import Connection

from curvestream.engine.settings import settings_on
from curvestream.errors import InputError
from curvestream.instruments.bond import Bond, BondValue
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.views.live_quotes import with_estimate
from curvestream.views.table import Table

COLUMNS = (*BondValue._fields, "set_aside", "published_at")


def bonds_table(db: Connection, markets: Markets, name: str, period: Period) -> Table:
    """The stored bonds of each day, on that day's published curve."""
    history = reading.settings_history(db, markets, name)
    bonds_on(history[-1].market, dt.date.min)
    curves = reading.curves(db, name, period)
    days = reading.quotes(db, name, Period(curves[0].date, curves[-1].date)) if curves else {}
    rows: list[tuple[Any, ...]] = []
    for published in curves:
        date, day = published.date, published.day
        set_aside = {outlier.instrument for outlier in day.set_aside}
        market, quotes = settings_on(history, date).market, days.get(date, [])
        if published.status == "provisional":
            quotes = with_estimate(db, market, date, quotes)
        values = bonds_on(market, date).values(quotes, day.curve)
        rows += [(*value, value.id in set_aside, published.published_at) for value in values]
    return Table(COLUMNS, rows)


def bonds_on(market: Market, date: dt.date) -> Bond:
    instrument = market.instrument_on(date)
    if not isinstance(instrument, Bond):
        raise InputError(f"{market.name} is quoted in rates, and has no conventions for bonds")
    return instrument
