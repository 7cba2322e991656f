"""What a day's messages come to, in the order of their arrival."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message


class StoredQuote(NamedTuple):
    quote: Quote
    historical: bool


def wanted_quotes(message: Message, held: Iterable[str]) -> dict[str, Quote | None]:
    """The message's word on each instrument, given those that its day holds. None withdraws."""
    wanted: dict[str, Quote | None] = dict.fromkeys(held if message.replace else ())
    return wanted | {q.instrument: None if q.withdrawn else q for q in message.quotes}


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
    def of(cls, messages: Iterable[Message]) -> "DayContents":
        contents = cls()
        for message in messages:
            contents.apply(message)
        return contents

    def apply(self, message: Message) -> bool:
        """True if the message changed anything."""
        closes, changed = self.closes, False
        for instrument, quote in wanted_quotes(message, self.quotes).items():
            held = self.quotes.get(instrument)
            if quote != (held and held.quote):
                changed = True
                if quote is None:
                    del self.quotes[instrument]
                else:
                    self.quotes[instrument] = StoredQuote(quote, message.historical)
        if message.reopen and not self.quotes:
            self.closes = None
        self.closes = max(filter(None, (self.closes, closed_by(message))), default=None)
        return changed or self.closes != closes
