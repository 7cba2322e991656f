"""A stored market's closed days, for calibration and backtests."""

import datetime as dt

from sqlalchemy import Connection

from curvestream.analytics.history import Past, published_past
from curvestream.markets.market import Market
from curvestream.storage import reading
from curvestream.storage.reading import Period


def stored_past(
    db: Connection, market: Market, first: dt.date | None, last: dt.date | None
) -> Past:
    period = Period(first or dt.date.min, last)
    return published_past(market, reading.curves(db, market.name, period))
