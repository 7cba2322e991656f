"""Each market's row, which a transaction locks before it changes anything of that market."""

import datetime as dt
import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, replace
from sqlalchemy import ColumnElement, Connection, Table, bindparam, select

from curvestream.storage.bulk import in_parts, insert_missing
from curvestream.storage.tables import markets


class Health(Struct, frozen=True):
    """Figures of the last closed day, for monitoring."""

    fit_error_bp: float | None = None
    ess: float | None = None
    rmse_bp: dict[str, float | None] = {}  # by filter
    cusum: dict[str, float | None] = {}  # by kind, as a share of the threshold
    carried: bool = False
    set_aside: int = 0  # quotes


class MarketRow(Struct, frozen=True):
    name: str
    version: int = 0
    first_date: dt.date | None = None
    last_date: dt.date | None = None  # the latest day with a quote or a tick
    closed_through: dt.date | None = None
    stale_from: dt.date | None = None  # results from this day on await recomputing
    error: str | None = None  # why that failed
    health: Health | None = None
    updated_at: dt.datetime | None = None
    live_date: dt.date | None = None  # the day whose estimate is yet to be stored as its quotes
    live_due_at: dt.datetime | None = None  # when waiting ticks or a held curve get their turn
    reopened_to: dt.date | None = None  # days up to it were closed, and may still have results

    @property
    def newest_date(self) -> dt.date | None:
        """The latest day that a replay must reach."""
        return max(filter(None, (self.last_date, self.reopened_to)), default=None)

    @property
    def open_live_date(self) -> dt.date | None:
        """The day whose curve comes from the estimate, and not from a replay of its quotes."""
        is_open = self.live_date and self.live_date > (self.closed_through or dt.date.min)
        return self.live_date if is_open else None

    @property
    def stale_days(self) -> int:
        """Calendar days that await recomputing."""
        if self.stale_from is None:
            return 0
        return max(((self.newest_date or self.stale_from) - self.stale_from).days, 0) + 1


_NAMED = (
    select(markets)
    .where(markets.c.name.in_(bindparam("names", expanding=True)))
    # Every transaction locks in this order, so that none can deadlock.
    .order_by(markets.c.name)
)
_LOCKED = _NAMED.with_for_update()
_SAVE = markets.update().where(markets.c.name == bindparam("market"))
_DUE = select(markets.c.name, markets.c.live_due_at).where(markets.c.live_due_at.is_not(None))
_STALE = select(markets).where(markets.c.stale_from.is_not(None)).order_by(markets.c.updated_at)


def create_markets(db: Connection, names: Iterable[str]) -> None:
    if rows := [{"name": name, "version": 0} for name in sorted(names)]:
        db.execute(insert_missing(db, markets), rows)


def lock_markets(db: Connection, names: Iterable[str]) -> dict[str, MarketRow]:
    found = (db.execute(_LOCKED, {"names": some}) for some in in_parts(sorted(names)))
    return {row.name: _record(row) for rows in found for row in rows}


def save_markets(db: Connection, rows: Sequence[MarketRow], now: dt.datetime) -> list[MarketRow]:
    """Store the rows under new versions. These are random, so none repeats after a restore."""
    saved = [replace(row, version=secrets.randbits(62) + 1, updated_at=now) for row in rows]
    changes = [asdict(row) for row in saved]
    for change in changes:
        change["market"] = change.pop("name")
    if changes:
        db.execute(_SAVE, changes)
    return saved


def market_row(db: Connection, name: str) -> MarketRow | None:
    return next(map(_record, db.execute(_NAMED, {"names": [name]}).all()), None)


def market_rows(db: Connection) -> dict[str, MarketRow]:
    return {row.name: _record(row) for row in db.execute(select(markets))}


def stale_markets(db: Connection) -> list[MarketRow]:
    """Markets that await recomputing, the least recently written first."""
    return [_record(row) for row in db.execute(_STALE)]


def due_markets(db: Connection) -> dict[str, dt.datetime]:
    """Each market's `live_due_at`, if it has one."""
    return {row.name: row.live_due_at for row in db.execute(_DUE)}


def oldest_by_market(
    db: Connection, table: Table, *only: ColumnElement[bool]
) -> dict[str, dt.datetime]:
    """The earliest `received_at` of each market's rows in a table: a look-up each, and no scan."""
    own = select(table.c.received_at).where(table.c.market == markets.c.name, *only)
    earliest = own.order_by(table.c.received_at).limit(1).scalar_subquery()
    return {name: at for name, at in db.execute(select(markets.c.name, earliest)) if at}


def _record(row: Sequence[Any]) -> MarketRow:
    raw = MarketRow(*row)
    return replace(raw, health=msgspec.convert(raw.health, Health)) if raw.health else raw
