"""Each market's row, which a transaction locks before it changes anything of that market."""

import datetime as dt
import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import astuple, replace
from sqlalchemy import ColumnElement, Connection, Table, bindparam, null, select

from curvestream.conventions.durations import parse_duration
from curvestream.markets.market import Market
from curvestream.messages.feed_status import FeedStatus
from curvestream.storage.bulk import in_parts, insert_missing, upsert_rows
from curvestream.storage.tables import markets

LAST_MOMENT = dt.datetime(9999, 1, 1, tzinfo=dt.UTC)


class Health(Struct, frozen=True):
    """Figures of the last closed day, for monitoring."""

    fit_error_bp: float | None = None
    ess: float | None = None
    rmse_bp: dict[str, float | None] = {}  # by filter
    cusum: dict[str, float | None] = {}  # by kind, as a share of the threshold
    carried: bool = False
    set_aside: int = 0  # quotes


class Deferred(Struct, frozen=True):
    """The market has messages that are stored but not applied."""

    replayed: tuple[dt.date, ...] = ()  # days that they make anew
    previewed_from: dt.date | None = None  # days whose curves show their ticks meanwhile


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
    live_date: dt.date | None = None  # the open day, if its curve comes from ticks
    live_due_at: dt.datetime | None = None  # since when its stored live curve lags its messages
    reopened_to: dt.date | None = None  # days up to it were closed, and may still have results
    feed: FeedStatus | None = None
    deferred: Deferred | None = None
    partition: str | None = None  # as `topic/number`, where its latest message came through Kafka

    @property
    def newest_date(self) -> dt.date | None:
        """The latest day that a replay must reach."""
        return max(filter(None, (self.last_date, self.reopened_to)), default=None)

    @property
    def is_behind(self) -> bool:
        """Whether its results lag its stored messages."""
        return self.stale_from is not None or self.deferred is not None

    @property
    def outdated_from(self) -> dt.date | None:
        """The first day whose results a reader should not yet trust."""
        waiting = (*self.deferred.replayed, self.last_date) if self.deferred else ()
        return min(filter(None, (self.stale_from, *waiting)), default=None)

    def is_stale(self, market: Market, now: dt.datetime) -> bool:
        """Whether the open day's ticks have stopped. It holds even while no worker runs."""
        if self.feed is None or self.live_date is None:
            return False
        since = min(self.feed.quoted_at, self.feed.heard_at)  # its sender's clock may be fast
        is_old = now - since >= parse_duration(market.stale_after)
        return is_old or self.feed.stale_at is not None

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
_LOCKED_VERSIONS = _LOCKED.with_only_columns(markets.c.name, markets.c.version)
_BEHIND = markets.c.stale_from.is_not(None) | markets.c.deferred.is_not(None)
_STALE = select(markets).where(_BEHIND).order_by(markets.c.updated_at)
_DUE = select(markets).where(markets.c.live_due_at <= bindparam("before"))
# Reading every market's health would cost more than all the rest.
_BRIEF = select(*(null() if column.name == "health" else column for column in markets.c))


def create_markets(db: Connection, names: Iterable[str]) -> None:
    if rows := [{"name": name, "version": 0} for name in sorted(names)]:
        db.execute(insert_missing(db, markets), rows)


def lock_markets(db: Connection, names: Iterable[str]) -> dict[str, MarketRow]:
    found = (db.execute(_LOCKED, {"names": some}) for some in in_parts(sorted(names)))
    return {row.name: _record(row) for rows in found for row in rows}


def lock_versions(db: Connection, names: Iterable[str]) -> dict[str, int]:
    """As `lock_markets`, for a caller that probably has the rows already."""
    found = (db.execute(_LOCKED_VERSIONS, {"names": some}) for some in in_parts(sorted(names)))
    return {name: version for rows in found for name, version in rows}


def save_markets(db: Connection, rows: Sequence[MarketRow], now: dt.datetime) -> list[MarketRow]:
    """Store the rows under new versions. These are random, so none repeats after a restore."""
    saved = [replace(row, version=secrets.randbits(62) + 1, updated_at=now) for row in rows]
    upsert_rows(db, markets, [astuple(row) for row in saved])
    return saved


def market_row(db: Connection, name: str) -> MarketRow | None:
    return next(map(_record, db.execute(_NAMED, {"names": [name]}).all()), None)


def market_rows(db: Connection) -> dict[str, MarketRow]:
    return {row.name: _record(row) for row in db.execute(select(markets))}


def brief_rows(db: Connection, names: Iterable[str] | None = None) -> list[MarketRow]:
    """The rows of those markets, or of all, without their `health`."""
    if names is None:
        return [_record(row) for row in db.execute(_BRIEF)]
    found = (db.execute(_BRIEF.where(markets.c.name.in_(s))) for s in in_parts(list(names)))
    return [_record(row) for rows in found for row in rows]


def market_versions(db: Connection) -> dict[str, int]:
    return dict(db.execute(select(markets.c.name, markets.c.version)).all())


def stale_markets(db: Connection) -> list[MarketRow]:
    """Markets whose results lag their stored messages, the least recently written first."""
    return [_record(row) for row in db.execute(_STALE)]


def due_markets(db: Connection, before: dt.datetime = LAST_MOMENT) -> list[MarketRow]:
    """Markets whose stored live curve has lagged their ticks since before then."""
    return [_record(row) for row in db.execute(_DUE, {"before": before})]


def oldest_by_market(
    db: Connection, table: Table, *only: ColumnElement[bool]
) -> dict[str, dt.datetime]:
    """The earliest `received_at` of each market's rows in a table: a look-up each, and no scan."""
    own = select(table.c.received_at).where(table.c.market == markets.c.name, *only)
    earliest = own.order_by(table.c.received_at).limit(1).scalar_subquery()
    return {name: at for name, at in db.execute(select(markets.c.name, earliest)) if at}


def _record(row: Sequence[Any]) -> MarketRow:
    return msgspec.convert(dict(zip(MarketRow.__struct_fields__, row, strict=True)), MarketRow)
