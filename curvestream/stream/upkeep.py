"""Housekeeping that any process may do, every few minutes."""

import datetime as dt

from curvestream.storage.events import prune_events
from curvestream.storage.store import Store

TIDY_EVERY_SECONDS = 300


def tidy(store: Store, now: dt.datetime | None = None) -> None:
    """Drop what has expired by `now`, which is the database's time unless it is given."""
    more = True
    while more:
        with store.transaction() as db:
            more = prune_events(db, now or store.now(db))
