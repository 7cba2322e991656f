"""What is written down so that a load can be undone: its messages, and its record."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sqlalchemy import Connection

from curvestream.engine.memory import Taken
from curvestream.instruments.quote import Quote
from curvestream.messages.day_contents import DayContents, closed_by, wanted_quotes
from curvestream.messages.incoming import Message
from curvestream.storage import received
from curvestream.storage.bulk import Span
from curvestream.storage.loads import LoadRow, load_rows, save_loads
from curvestream.storage.received import MarketDay


def write_down(db: Connection, taken: Sequence[Taken]) -> None:
    """Keep the messages that count now, or would if something else were taken back."""
    kept = list(_worth_keeping(db, taken))
    received.log_messages(db, ((each.message, each.moment, each.day_was_open) for each in kept))
    count_in_loads(db, kept)


@dataclass
class _DayLog:
    """A day's messages, and what has been said since the last that an undo could take back."""

    contents: DayContents = field(default_factory=DayContents)
    has_load: bool = False
    said: dict[str, Quote | None] = field(default_factory=dict)
    said_whole: bool = False
    said_closes: dt.date = dt.date.min

    def add(self, message: Message) -> bool:
        """True if the day would differ without the message, now or after an undo."""
        is_new = self.contents.apply(message)
        if message.load:
            self.has_load, self.said_whole = True, False
            self.said, self.said_closes = {}, dt.date.min
            return True
        before = self.said, self.said_whole, self.said_closes
        self.said = self.said | wanted_quotes(message, self.said)
        self.said_whole |= message.replace
        closes = closed_by(message) or dt.date.min
        self.said_closes = closes if message.reopen else max(self.said_closes, closes)
        return is_new or (
            self.has_load and before != (self.said, self.said_whole, self.said_closes)
        )


def _worth_keeping(db: Connection, taken: Sequence[Taken]) -> Iterator[Taken]:
    logs = _logs_to_consult(db, taken)
    for each in taken:
        message = each.message
        if message.load and message.load.routine and not each.effective:
            continue
        log = logs.get((message.market, message.date))
        if (log and log.add(message)) or each.effective or message.load:
            yield each


def _logs_to_consult(db: Connection, taken: Sequence[Taken]) -> dict[MarketDay, _DayLog]:
    """The days on which a message that has no load, and changed nothing, may still matter."""
    repeats = [each.message for each in taken if not (each.effective or each.message.load)]
    if not repeats:
        return {}
    days = {(message.market, message.date) for message in repeats}
    loaded = received.loaded_days(db, (Span(market, date, date) for market, date in days))
    loaded |= {(t.message.market, t.message.date) for t in taken if t.message.load}
    by_market = defaultdict(list)
    for market, date in (days & loaded) | {
        (m.market, m.date) for m in repeats if m.close or m.reopen
    }:
        by_market[market].append(date)
    logs = {}
    for market, dates in by_market.items():
        for date, messages in received.standing_messages(db, market, dates):
            logs[market, date] = log = _DayLog()
            for message in messages:
                log.add(message)
    return logs


def count_in_loads(db: Connection, kept: Sequence[Taken]) -> None:
    ids = {each.message.load.id for each in kept if each.message.load}
    stored, rows = load_rows(db, ids), dict[tuple[str, str], LoadRow]()
    for message, moment, changed, *_ in kept:
        if load := message.load:
            key, date = (load.id, message.market), message.date
            row = rows.get(key) or stored.get(key) or LoadRow(*key, load.what, moment, date, date)
            rows[key] = row._replace(
                first_date=min(row.first_date, date),
                last_date=max(row.last_date, date),
                quotes=row.quotes + len(message.quotes),
                changed=row.changed + changed,
            )
    save_loads(db, list(rows.values()))
