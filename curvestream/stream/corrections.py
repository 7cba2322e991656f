"""`undo`, `withdraw` and `confirm`: each reads the store, and sends ordinary messages.

A message covers one day, so none is large, and each may be delivered twice.
"""

import datetime as dt
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.conventions.tenors import parse_tenor
from curvestream.errors import NothingThere
from curvestream.instruments.quote import Quote
from curvestream.messages.day_contents import DayContents
from curvestream.messages.incoming import Load, Message
from curvestream.messages.loads import start_load
from curvestream.storage import reading, received, ticks
from curvestream.storage.markets import market_row
from curvestream.storage.reading import EVERY_DAY, Period
from curvestream.stream.channels import Channel, SizedMessage
from curvestream.stream.posting import PostStatus
from curvestream.stream.undo_plan import LeftQuote, find_load, is_of, left_quotes

_MOST_NAMED = 20  # in an error
_MOST_LEFT_NAMED = 1000
_QUOTES_IN_A_MESSAGE = 2000  # the longest quotes then fit in a message


class Correction(Struct, frozen=True):
    """`load` is the one that was undone, or else the one by which this can be undone."""

    load: str
    what: str
    days: int
    quotes: int
    status: PostStatus
    left: int = 0
    left_quotes: Sequence[LeftQuote] = ()  # the first thousand
    lost_days: int = 0  # whose ticks had expired, so that they lost other sources' ticks too


def lost_days_note(done: Correction) -> str:
    return (
        f"the ticks of {done.lost_days:,} of its days had expired, so those days have lost "
        "every source's ticks, and the closes made of them: send them again"
    )


def undo(channel: Channel, load: str | None = None) -> Correction:
    """Take back a load: by default, the latest that stands. One that is undone stays so."""
    channel.catch_up()
    messages: list[SizedMessage] = []
    left: list[LeftQuote] = []
    days: set[dt.date] = set()
    changed = lost = 0
    with channel.store.snapshot() as db:
        rows = find_load(db, load)
        for row in rows:
            dates = received.days_of_load(db, row.id, row.market)
            days.update(dates if row.undone_at else [*dates, row.last_date])
            # There is always a message, so that an interrupted undo is finished.
            dates = sorted({*dates, row.last_date})
            for date, log in received.standing_messages(db, row.market, dates):
                held = DayContents.of(log).quotes
                restored = DayContents.of(m for m in log if not is_of(m, row.id)).quotes
                changed += len({name for name, _ in held.items() ^ restored.items()})
                left += left_quotes(log, row.id)
                has_ticked = any(message.time and is_of(message, row.id) for message in log)
                lost += has_ticked and ticks.have_expired(db, row.market, date, row.started_at)
                size = sum(len(message.quotes) for message in log)
                messages.append(SizedMessage(Message(row.market, date, undo=row.id), size))
    status = channel.send(messages)
    named = left[:_MOST_LEFT_NAMED]
    return Correction(rows[0].id, rows[0].what, len(days), changed, status, len(left), named, lost)


def withdraw(
    channel: Channel, market: str, first: dt.date, last: dt.date, at: Sequence[str] = ()
) -> Correction:
    """Withdraw the quotes of those days, or only those of the instruments `at`."""
    channel.catch_up()
    with channel.store.snapshot() as db:
        reading.known_market(db, channel.markets, market)
        bare = [] if at else [day for day in _bare_closes(db, market) if first <= day <= last]
        days = _chosen_quotes(db, market, Period(first, last), at, may_lack=bool(bare))
        days |= {date: [] for date in bare}
    load = start_load(f"withdraw {', '.join(at)}".strip())
    nulls = {date: [quote.withdrawal for quote in quotes] for date, quotes in days.items()}
    return _send_quotes(channel, load, market, nulls, reopen=True)


def confirm(channel: Channel, market: str, date: dt.date, at: Sequence[str] = ()) -> Correction:
    """Force in the quotes that were set aside that day, or only those of the instruments `at`."""
    channel.catch_up()
    with channel.store.snapshot() as db:
        reading.known_market(db, channel.markets, market)
        quoted = _chosen_quotes(db, market, Period(date, date), at)[date]
        curves = reading.curves(db, market, Period(date, date))
        set_aside = {outlier.instrument for curve in curves for outlier in curve.day.set_aside}
        is_carried = any(curve.day.carried for curve in curves)
        doubted = [q for q in quoted if is_carried or q.confirmed or q.instrument in set_aside]
        if counted := [q.instrument for q in quoted if at and q not in doubted]:
            others = f"these were: {_listed(sorted(set_aside))}" if set_aside else "nothing was"
            raise NothingThere(f"at: {_listed(counted)} was not set aside on {date}; {others}")
        if not doubted:
            raise NothingThere(f"nothing was set aside on {date}; {_days_in_doubt(db, market)}")
    load = start_load(f"confirm {', '.join(at)}".strip())
    confirmed = [replace(quote, confirmed=True) for quote in doubted]
    return _send_quotes(channel, load, market, {date: confirmed})


def _send_quotes(
    channel: Channel,
    load: Load,
    market: str,
    days: dict[dt.date, list[Quote]],
    reopen: bool = False,
) -> Correction:
    messages = [
        Message(
            market, date, tuple(quotes[at : at + _QUOTES_IN_A_MESSAGE]), load=load, reopen=reopen
        )
        for date, quotes in days.items()
        for at in range(0, len(quotes) or 1, _QUOTES_IN_A_MESSAGE)
    ]
    status = channel.send([SizedMessage(message, len(message.quotes)) for message in messages])
    return Correction(load.id, load.what, len(days), sum(map(len, days.values())), status)


def _bare_closes(db: Connection, market: str) -> list[dt.date]:
    """Days after the last quote whose messages still close a day, as a mistyped `close` does."""
    bare = []
    for date, log in received.newest_first(db, market):
        contents = DayContents.of(log)
        if contents.quotes:
            break
        bare += [date] if contents.closes else []
    return bare


def _chosen_quotes(
    db: Connection, market: str, period: Period, at: Sequence[str], may_lack: bool = False
) -> dict[dt.date, list[Quote]]:
    """Each day's quotes of the instruments `at`, or of all. Every name must match some."""
    days = reading.quotes(db, market, period)
    when = (
        f"on {period.last}"
        if period.first == period.last
        else f"from {period.first} to {period.last}"
    )
    if not (days or may_lack):
        row = market_row(db, market)
        has = row and row.last_date and f"its quotes run from {row.first_date} to {row.last_date}"
        if row and row.live_date and row.live_date in (period.first, period.last):
            has = f"the ticks of {row.live_date} become quotes at its close, so undo their load"
        raise NothingThere(f"{market} has no quotes {when}; {has or 'it has none at all'}")
    quoted = dict.fromkeys(quote.instrument for quotes in days.values() for quote in quotes)
    wanted = {name if name in quoted else _spelt_as_stored(name) for name in at} or quoted.keys()
    if missing := sorted(wanted - quoted.keys()):
        raise NothingThere(
            f"at: {market} has no quote for {_listed(missing)} {when}; it has {_listed([*quoted])}"
        )
    chosen = {date: [q for q in quotes if q.instrument in wanted] for date, quotes in days.items()}
    return {date: quotes for date, quotes in chosen.items() if quotes}


def _spelt_as_stored(name: str) -> str:
    try:
        return parse_tenor(name).label
    except ValueError:
        return name


def _days_in_doubt(db: Connection, market: str) -> str:
    days = reading.set_aside(db, market, EVERY_DAY)
    latest = sorted((str(date) for date, (names, _) in days.items() if names), reverse=True)[:5]
    return f"the latest days with any are {_listed(latest)}" if latest else "nor on any other day"


def _listed(names: Sequence[str]) -> str:
    more = ", ..." if len(names) > _MOST_NAMED else ""
    return ", ".join(name[:64] for name in names[:_MOST_NAMED]) + more
