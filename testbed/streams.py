"""Small markets to feed an owner with, and a store's results in a form that compares."""

import datetime as dt

import msgspec
import numpy as np
from msgspec.structs import replace
from sqlalchemy import select

from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message
from curvestream.storage import tables
from curvestream.storage.events import read_events
from curvestream.storage.reading import EVERY_DAY, rows_in
from curvestream.stream.arrivals import Arrival
from curvestream.stream.timekeeper import due_messages

YEARS = {"3M": 0.25, "1Y": 1, "2Y": 2, "5Y": 5, "7Y": 7, "10Y": 10, "30Y": 30}


def quick_markets(**changes):
    """The built-in markets with few particles."""
    return Markets({n: replace(m, **({"particles": 64} | changes)) for n, m in BUILTIN.items()})


def calm_days(count, market="zero", start="2023-01-02", seed=1, jump_on=None):
    """Closing messages of a smooth curve that moves 3 bp a day, and 80 bp on day `jump_on`."""
    generator = np.random.default_rng(seed)
    level, slope = np.cumsum(0.03 * generator.standard_normal((count, 2)), axis=0).T
    if jump_on is not None:
        level[jump_on:] += 0.8
    dates = np.busday_offset(start, np.arange(count), roll="forward").tolist()
    return [
        Message(
            market,
            date,
            tuple(
                Quote(tenor, rate_pct=round(float(4 + a + (b - 1) * np.exp(-years / 3)), 4))
                for tenor, years in YEARS.items()
            ),
            close=True,
        )
        for date, a, b in zip(dates, level, slope, strict=True)
    ]


def shifted(message, by_pct, only=None):
    """The message with all its rates, or one tenor's, moved."""
    quotes = tuple(
        replace(q, rate_pct=q.rate_pct + by_pct) if only in (None, q.tenor) else q
        for q in message.quotes
    )
    return replace(message, quotes=quotes)


def arrival(message, position=None, at=None):
    payload = message if isinstance(message, bytes) else msgspec.json.encode(message)
    return Arrival(payload, at or dt.datetime.now(dt.UTC), position)


def feed(owner, messages):
    """Process one batch, and whatever it leaves to be recomputed."""
    report = owner.process([arrival(message) for message in messages])
    while owner.catch_up():
        pass
    return report


def due(store, markets, now):
    """The closes and silences that the clock would send."""
    return [message for _, message in due_messages(store, markets, now)]


def events(store, after=0, types=None):
    with store.snapshot() as db:
        return [event.message for event in read_events(db, after, 100_000, types)]


def results(store, market="zero"):
    """Every current result, bit for bit, without revisions, times and retracted alerts."""
    skipped = {"revision", "published_at", "superseded_at", "historical"}
    found = {}
    with store.snapshot() as db:
        for table in tables.quotes, tables.curves, tables.states, tables.alerts, tables.cusum:
            rows = db.execute(rows_in(db, table, market, EVERY_DAY)).mappings()
            cells = [
                {n: c.tolist() if isinstance(c, np.ndarray) else c for n, c in row.items()}
                for row in rows
                if row.get("status") != "retracted"
            ]
            kept = [{n: c for n, c in row.items() if n not in skipped} for row in cells]
            found[table.name] = sorted(
                kept, key=lambda r: [r.get(k.name) or 0 for k in table.primary_key]
            )
    return found


def everything(store):
    """Every row of every table, to see that nothing was written."""
    with store.snapshot() as db:
        return {t.name: repr(db.execute(select(t)).all()) for t in tables.metadata.sorted_tables}
