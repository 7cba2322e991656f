"""Each load's record in each market that it reached. Writers hold the market's lock."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, exists, select

from curvestream.storage.bulk import in_parts, upsert_rows
from curvestream.storage.tables import loads, received


class LoadRow(NamedTuple):
    id: str
    market: str
    what: str
    started_at: dt.datetime
    first_date: dt.date
    last_date: dt.date
    quotes: int = 0
    changed: int = 0  # of the quotes, with those that it withdrew by replacing a day
    undone_at: dt.datetime | None = None  # when that began


def load_rows(db: Connection, ids: Collection[str]) -> dict[tuple[str, str], LoadRow]:
    """By id and market."""
    found = (db.execute(select(loads).where(loads.c.id.in_(s))) for s in in_parts(list(ids)))
    return {(row.id, row.market): LoadRow(*row) for rows in found for row in rows}


def undone_loads(db: Connection, markets: Collection[str]) -> dict[str, set[str]]:
    """Their ids, by market."""
    query, found = select(loads.c.market, loads.c.id), defaultdict(set)
    for some in in_parts(list(markets)):
        undone = loads.c.market.in_(some), loads.c.undone_at.is_not(None)
        for market, load in db.execute(query.where(*undone)):
            found[market].add(load)
    return found


def save_loads(db: Connection, rows: Sequence[LoadRow]) -> None:
    upsert_rows(db, loads, rows)


def list_loads(db: Connection, market: str | None = None) -> list[tuple[LoadRow, bool]]:
    """Oldest first, each with whether any of it still stands."""
    own = received.c.load == loads.c.id, received.c.market == loads.c.market
    stands = loads.c.undone_at.is_(None) | exists().where(*own, received.c.undone_at.is_(None))
    query = select(loads, stands)
    if market is not None:
        query = query.where(loads.c.market == market)
    found = [(LoadRow(*cells), bool(stands)) for *cells, stands in db.execute(query)]
    return sorted(found, key=lambda pair: (pair[0].started_at, pair[0].market))
