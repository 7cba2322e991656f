"""Messages on the quotes topic."""

import datetime as dt
from typing import Annotated

from msgspec import Meta, Struct

from curvestream.instruments.quote import Quote

MOST_QUOTES = 5000
MOST_BYTES = 1_000_000  # Kafka's own default limit


class Message(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Some or all of one market's quotes for one day."""

    market: str
    date: dt.date
    quotes: Annotated[tuple[Quote, ...], Meta(max_length=MOST_QUOTES)] = ()
    close: bool = False
    historical: bool = False
