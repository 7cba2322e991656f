"""The closes and silences that the clock has made due, from the markets' rows."""

import datetime as dt
from collections.abc import Callable

from curvestream.engine.due import due_close, due_silence
from curvestream.markets.builtin import DEMO
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message
from curvestream.storage.markets import MarketRow, brief_rows
from curvestream.storage.store import Store

EVERY_SECONDS = 1


def due_messages(
    store: Store,
    markets: Markets,
    now: dt.datetime,
    owns: Callable[[MarketRow], bool] = lambda row: True,
) -> list[tuple[MarketRow, Message]]:
    """Repeats do no harm. A market with deferred messages may have ticks that its row lacks."""
    with store.snapshot() as db:
        rows = brief_rows(db)
    due = []
    for row in rows:
        market = markets.get(row.name) or DEMO.get(row.name)
        if market is None or row.deferred or not owns(row):
            continue
        is_open = row.last_date and row.last_date > (row.closed_through or dt.date.min)
        open_date = row.live_date or (row.last_date if is_open else None)
        silence = due_silence(market, row.feed, bool(row.live_date), row.closed_through, now)
        due += [(row, m) for m in (silence, due_close(market, open_date, row.feed, now)) if m]
    return due
