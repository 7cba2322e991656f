"""How good a market's feed has been: each day's quality, what was set aside, and the rejects."""

import datetime as dt
from typing import Any

from msgspec import Struct
from sqlalchemy import Connection, select

from curvestream.markets.config import Markets
from curvestream.storage import reading, tables
from curvestream.storage.markets import market_row
from curvestream.views.markets import market_record

_RECENT_DAYS = 120
_MOST_DOUBTED_DAYS = 20
_MOST_QUOTES_A_DAY = 12
_MOST_REJECTS = 20


class DayQuality(Struct, frozen=True):
    date: dt.date
    quality: str


class DoubtedDay(DayQuality, frozen=True):
    status: str
    quoted_at: dt.datetime | None
    count: int
    set_aside: list[dict[str, Any]]  # the first few `Outlier`s


class ListedReject(Struct, frozen=True):
    """Without the message, which may hold anything and so is not for the read token."""

    id: int
    received_at: dt.datetime
    market: str | None
    reason: str
    detail: str
    source: str | None
    resent_at: dt.datetime | None


class FeedView(Struct, frozen=True):
    about: dict[str, Any]  # the market's row in `markets_table`
    recent: list[DayQuality]  # oldest first; the other lists start with the newest
    doubted: list[DoubtedDay]
    rejects: list[ListedReject]


def feed_view(db: Connection, markets: Markets, name: str, now: dt.datetime) -> FeedView:
    market, curves = reading.known_market(db, markets, name), tables.curves.c
    days = (
        select(curves.date, curves.quality)
        .where(curves.market == name, curves.superseded_at.is_(None), curves.status != "withdrawn")
        .order_by(curves.date.desc())
    )
    recent = db.execute(days.limit(_RECENT_DAYS)).all()
    doubted = days.add_columns(curves.status, curves.quoted_at, curves.set_aside)
    doubted = doubted.where(curves.quality != "ok").limit(_MOST_DOUBTED_DAYS)
    return FeedView(
        market_record(market, market_row(db, name), now),
        [DayQuality(*row) for row in reversed(recent)],
        [
            DoubtedDay(
                date, quality, status, quoted_at, len(outliers), outliers[:_MOST_QUOTES_A_DAY]
            )
            for date, quality, status, quoted_at, outliers in db.execute(doubted)
        ],
        _rejects(db, name),
    )


def _rejects(db: Connection, name: str) -> list[ListedReject]:
    """A message too broken to name its market may have been meant for this one."""
    stored = tables.rejects.c
    query = select(*stored[ListedReject.__struct_fields__])
    query = query.where((stored.market == name) | stored.market.is_(None))
    rows = db.execute(query.order_by(stored.id.desc()).limit(_MOST_REJECTS))
    return [ListedReject(*row) for row in rows]
