"""Messages on the quotes topic."""

import datetime as dt
from typing import Annotated

from msgspec import Meta, Struct

from curvestream.instruments.quote import Quote

MOST_QUOTES = 5000
MOST_BYTES = 1_000_000  # Kafka's own default limit

# Ticks may leave out their date. A message that has been checked always has one.
UNDATED = dt.date(1, 1, 1)


class Message(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Some or all of one market's quotes for one day. With a `time`, they are ticks."""

    market: str
    date: dt.date = UNDATED
    quotes: Annotated[tuple[Quote, ...], Meta(max_length=MOST_QUOTES)] = ()
    close: bool = False
    historical: bool = False
    time: dt.datetime | None = None
    source: Annotated[str, Meta(max_length=100)] | None = None
