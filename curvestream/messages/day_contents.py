"""What a day's messages come to, in the order of their arrival."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message


class StoredQuote(NamedTuple):
    """One that was made from ticks has their time, and says for how long they had been missing."""

    quote: Quote
    historical: bool
    quoted_at: dt.datetime | None = None
    stale_seconds: float | None = None
    doubt_bp: float | None = None  # the estimate's standard error, if it had not ticked for long


def wanted_quotes(message: Message, held: Iterable[str]) -> dict[str, Quote | None]:
    """The message's word on each instrument, given those that its day holds. None withdraws."""
    wanted: dict[str, Quote | None] = dict.fromkeys(held if message.replace else ())
    return wanted | {q.instrument: None if q.withdrawn else q for q in message.quotes}


def changes_of(message: Message, held: Mapping[str, StoredQuote]) -> dict[str, StoredQuote | None]:
    """What the message changes in a day that holds these quotes. None withdraws."""
    silent, changes = message.silent, dict[str, StoredQuote | None]()
    origin = message.time, (silent.until - silent.since).total_seconds() if silent else None
    for instrument, quote in wanted_quotes(message, held).items():
        was = held.get(instrument)
        if quote is None:
            if was:
                changes[instrument] = None
            continue
        new = StoredQuote(quote, message.historical, *origin)
        if message.time and quote.bid_pct is not None:  # its sides lie one standard error away
            doubt_bp = round(100 * (quote.value - quote.bid_pct), 6)
            new = new._replace(quote=replace(quote, bid_pct=None, ask_pct=None), doubt_bp=doubt_bp)
        if was is None or was.quote != new.quote or was[2:] != new[2:]:
            changes[instrument] = new
    return changes


def closed_by(message: Message) -> dt.date | None:
    """The last day that the message closes."""
    if message.close:
        return message.date
    quoted = any(not quote.withdrawn for quote in message.quotes)
    return message.date - dt.timedelta(days=1) if quoted else None


@dataclass
class DayContents:
    quotes: dict[str, StoredQuote] = field(default_factory=dict)
    closes: dt.date | None = None  # the last day that these messages close

    @classmethod
    def of(cls, messages: Iterable[Message]) -> DayContents:
        contents = cls()
        for message in messages:
            contents.apply(message)
        return contents

    def apply(self, message: Message) -> bool:
        """True if the message changed anything."""
        closes, changes = self.closes, changes_of(message, self.quotes)
        for instrument, new in changes.items():
            if new is None:
                del self.quotes[instrument]
            else:
                self.quotes[instrument] = new
        if message.reopen and not self.quotes:
            self.closes = None
        self.closes = max(filter(None, (self.closes, closed_by(message))), default=None)
        return bool(changes) or self.closes != closes
