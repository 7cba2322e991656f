"""Closing by the clock. The close is sent as a message, so that a replay needs no clock."""

import datetime as dt
from zoneinfo import ZoneInfo

from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message
from curvestream.storage.markets import market_rows
from curvestream.storage.store import Store

# While ticks come, their own times close the day: a backlog or a replay must not be cut short.
_SILENCE = dt.timedelta(seconds=10)


def due_closes(store: Store, markets: Markets, now: dt.datetime) -> list[Message]:
    """A close for each open day whose market's `close_time` has passed. Repeats do no harm."""
    timed = [market for market in markets.values() if market.close_time is not None]
    if not timed:
        return []
    with store.snapshot() as db:
        rows = market_rows(db)
    closes = []
    for market in timed:
        row = rows.get(market.name)
        if row and row.last_date and market.close_time is not None:
            is_open = row.last_date > (row.closed_through or dt.date.min)
            due = dt.datetime.combine(row.last_date, market.close_time, ZoneInfo(market.timezone))
            ticking = row.live_date and row.updated_at and now - row.updated_at < _SILENCE
            if is_open and now >= due and not ticking:
                closes.append(Message(market.name, row.last_date, close=True))
    return closes
