"""What a load holds for each market, and what it would do to the days that are stored."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from msgspec import Struct
from sqlalchemy import Connection

from curvestream.messages.day_contents import DayContents
from curvestream.messages.incoming import Message
from curvestream.storage.bulk import Span
from curvestream.storage.quotes import load_days
from curvestream.stream.large_changes import much_changed_days

_SAMPLE_MESSAGES, _SAMPLE_QUOTES = 5, 14


class SampleRow(Struct, frozen=True):
    """The first quotes of a message: rates in percent, or clean prices. Null withdraws."""

    date: dt.date
    time: dt.datetime | None
    quotes: dict[str, float | None]


class MarketPreview(Struct, frozen=True):
    """Of its `days`, `stored_days` had quotes before, and `much_changed_days` change by a lot."""

    market: str
    quotes: int
    ticks: int
    days: int
    first_date: dt.date
    last_date: dt.date
    stored_days: int
    much_changed_days: int
    last_rows: list[SampleRow]


def preview_load(db: Connection, messages: Sequence[Message]) -> list[MarketPreview]:
    """Of checked messages that are not stored yet."""
    by_market = defaultdict(list)
    for message in messages:
        by_market[message.market].append(message)
    return [_market(db, name, own) for name, own in by_market.items()]


def _market(db: Connection, name: str, messages: list[Message]) -> MarketPreview:
    dates = {message.date for message in messages}
    stored = load_days(db, [Span(name, min(dates), max(dates))])[name]
    after = {date: DayContents(dict(stored[date])) for date in dates if stored.get(date)}
    for message in messages:
        if message.date in after and message.time is None:
            after[message.date].apply(message)
    before = {
        (date, instrument): stored[date].get(instrument)
        for date, day in after.items()
        for instrument in stored[date].keys() | day.quotes.keys()
    }
    changed = much_changed_days(before, {date: day.quotes for date, day in after.items()})
    ticks = sum(len(message.quotes) for message in messages if message.time)
    return MarketPreview(
        name,
        quotes=sum(len(message.quotes) for message in messages) - ticks,
        ticks=ticks,
        days=len(dates),
        first_date=min(dates),
        last_date=max(dates),
        stored_days=len(after),
        much_changed_days=changed,
        last_rows=[_sample(message) for message in messages[-_SAMPLE_MESSAGES:]],
    )


def _sample(message: Message) -> SampleRow:
    quotes = {
        q.instrument: None if q.withdrawn else q.value for q in message.quotes[:_SAMPLE_QUOTES]
    }
    return SampleRow(message.date, message.time, quotes)
