"""The live estimate as quotes, for views of a day whose ticks are not yet stored as such."""

import datetime as dt
from collections.abc import Sequence

from sqlalchemy import Connection

from curvestream.engine.live.state import unpack_estimate
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.storage.markets import market_row
from curvestream.storage.ticks import load_estimates


def with_estimate(
    db: Connection, market: Market, date: dt.date, stored: Sequence[Quote]
) -> list[Quote]:
    """A day's stored quotes and, if it is still ticking, the estimate of its other instruments."""
    row = market_row(db, market.name)
    if row and row.open_live_date == date:
        held = load_estimates(db, [market.name]).get(market.name)
        if estimate := held and unpack_estimate(held.state):
            return [*stored, *estimate.quotes(market.instrument_on(date), stored)]
    return list(stored)
