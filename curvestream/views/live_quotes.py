"""The live estimate as quotes, for views of a day whose ticks are not yet stored as such."""

import datetime as dt
from collections.abc import Sequence

from sqlalchemy import Connection

from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.storage.bulk import Span
from curvestream.storage.estimates import load_estimates
from curvestream.storage.markets import market_row


def with_estimate(
    db: Connection, market: Market, date: dt.date, stored: Sequence[Quote]
) -> list[Quote]:
    """A day's stored quotes and, if it is still ticking, the estimate of its other instruments."""
    row = market_row(db, market.name)
    if row and row.live_date == date:
        found = load_estimates(db, [Span(market.name, date, date)])[market.name]
        if estimate := found.get(date):
            return [*stored, *estimate.quotes(market.instrument_on(date), stored)]
    return list(stored)
