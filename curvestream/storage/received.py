"""The messages that made each day what it is. Without an undone load's, they make it again."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import msgspec
from sqlalchemy import Connection, select

from curvestream.messages.incoming import Message
from curvestream.storage.bulk import Span, grouped, in_parts, insert_rows, within_span
from curvestream.storage.markets import oldest_by_market
from curvestream.storage.tables import received

type MarketDay = tuple[str, dt.date]

_DAYS_AT_ONCE = 50
_THINNED_AT_ONCE = 5000

_STANDING = received.c.undone_at.is_(None)
_EXPIRING = received.c.may_expire.is_not(None)
_LOADED_DAYS = (
    select(received.c.market, received.c.date)
    .where(within_span(received), _STANDING, received.c.load.is_not(None))
    .distinct()
)


def log_messages(db: Connection, messages: Iterable[tuple[Message, dt.datetime, bool]]) -> None:
    """Each comes with the time of its arrival, and whether its day was open then."""
    rows = [
        (
            m.market,
            m.date,
            moment,
            m,
            m.load and m.load.id,
            None,
            (is_open and _is_plain(m)) or None,
        )
        for m, moment, is_open in messages
    ]
    insert_rows(db, received, rows)


def _is_plain(message: Message) -> bool:
    """It gives quotes and does no more, and no undo can take it back."""
    does_more = message.load or message.close or message.replace or message.reopen
    return not (does_more or message.time or any(quote.withdrawn for quote in message.quotes))


def oldest_expiring(db: Connection) -> dict[str, dt.datetime]:
    return oldest_by_market(db, received, _EXPIRING)


def thin_messages(db: Connection, market: str, before: dt.datetime) -> bool:
    """Drop some old updates of open days that later ones overwrote. True if there may be more.

    What is left makes each day as before, with or without any load.
    """
    old = received.c.market == market, received.c.received_at < before, _EXPIRING
    query = select(received.c.id, received.c.message).where(*old).order_by(received.c.received_at)
    rows = sorted(db.execute(query.limit(_THINNED_AT_ONCE)), key=lambda row: -row.id)
    quoted: set[tuple[dt.date, str]] = set()
    kept, overwritten = list[int](), list[int]()
    for number, document in rows:
        message = msgspec.convert(document, Message)
        own = {(message.date, quote.instrument) for quote in message.quotes}
        (overwritten if own <= quoted else kept).append(number)
        quoted |= own
    db.execute(received.delete().where(received.c.id.in_(overwritten)))
    db.execute(received.update().where(received.c.id.in_(kept)).values(may_expire=None))
    return len(rows) == _THINNED_AT_ONCE


def standing_messages(
    db: Connection, market: str, dates: Sequence[dt.date]
) -> Iterator[tuple[dt.date, list[Message]]]:
    """Each of those days with its messages that are not undone, in the order of their arrival."""
    for start in range(0, len(dates), _DAYS_AT_ONCE):
        some, found = dates[start : start + _DAYS_AT_ONCE], defaultdict(list)
        query = select(received.c.id, received.c.date, received.c.message).where(
            received.c.market == market, received.c.date.in_(some), _STANDING
        )
        for _, date, document in sorted(db.execute(query), key=lambda row: row.id):
            found[date].append(msgspec.convert(document, Message))
        yield from ((date, found[date]) for date in some)


def newest_first(db: Connection, market: str) -> Iterator[tuple[dt.date, list[Message]]]:
    """As `standing_messages`, for as many of the market's days as the caller takes."""
    days = select(received.c.date).where(received.c.market == market, _STANDING).distinct()
    days, before = days.order_by(received.c.date.desc()).limit(_DAYS_AT_ONCE), dt.date.max
    while dates := db.scalars(days.where(received.c.date < before)).all():
        yield from standing_messages(db, market, dates)
        before = dates[-1]


def loaded_days(db: Connection, spans: Iterable[Span]) -> set[MarketDay]:
    """The days on which a load stands."""
    found = (db.execute(_LOADED_DAYS, parameters) for parameters in grouped(spans))
    return {(market, date) for rows in found for market, date in rows}


def days_of_load(db: Connection, load: str, market: str) -> list[dt.date]:
    """Those that are not undone, oldest first."""
    query = select(received.c.date).where(received.c.load == load, received.c.market == market)
    return sorted(db.scalars(query.where(_STANDING).distinct()))


def undo_made_of_ticks(
    db: Connection, market: str, dates: Sequence[dt.date], now: dt.datetime
) -> list[Message]:
    """Take back the closing quotes that ticks have made on those days, and return them."""
    own = received.c.market == market, received.c.date.in_(dates), received.c.load.is_(None)
    rows = db.execute(select(received.c.id, received.c.message).where(*own, _STANDING))
    made = {number: msgspec.convert(m, Message) for number, m in rows if m.get("time")}
    for some in in_parts(list(made)):
        db.execute(received.update().where(received.c.id.in_(some)).values(undone_at=now))
    return list(made.values())


def mark_undone(
    db: Connection, load: str, market: str, dates: Sequence[dt.date], now: dt.datetime
) -> list[Message]:
    """Returns the messages that stood until now."""
    own = received.c.load == load, received.c.market == market, received.c.date.in_(dates)
    update = received.update().where(*own, _STANDING).values(undone_at=now)
    return [msgspec.convert(m, Message) for m in db.scalars(update.returning(received.c.message))]
