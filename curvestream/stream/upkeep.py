"""Housekeeping that any process may do, every few minutes."""

import datetime as dt
from collections.abc import Callable
from functools import partial

from sqlalchemy import Connection

from curvestream.conventions.durations import parse_duration
from curvestream.storage import received, ticks
from curvestream.storage.estimates import expire_estimates
from curvestream.storage.events import prune_events
from curvestream.storage.rejects import expire_rejects
from curvestream.storage.settings import load_histories
from curvestream.storage.store import Store

TIDY_EVERY_SECONDS = 300


def tidy(store: Store, now: dt.datetime | None = None) -> None:
    """Drop what has expired by `now`, which is the database's time unless it is given."""
    with store.snapshot() as db:
        now = now or store.now(db)
        kinds = [
            (_drop_ticks, ticks.oldest_ticks(db)),
            (received.thin_messages, received.oldest_expiring(db)),
        ]
        histories = load_histories(db, {name for _, oldest in kinds for name in oldest})
    _in_parts(store, partial(prune_events, now=now))
    _in_parts(store, partial(expire_rejects, now=now))
    for drop, oldest in kinds:
        for name, since in oldest.items():
            before = now - parse_duration(histories[name][-1].market.keep_ticks)
            if since < before:
                _in_parts(store, partial(drop, market=name, before=before))


def _drop_ticks(db: Connection, market: str, before: dt.datetime) -> bool:
    expire_estimates(db, market, before)
    return ticks.drop_ticks(db, market, before)


def _in_parts(store: Store, drop_some: Callable[[Connection], bool]) -> None:
    more = True
    while more:
        with store.transaction() as db:
            more = drop_some(db)
