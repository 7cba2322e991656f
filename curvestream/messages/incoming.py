"""Messages on the quotes topic."""

import datetime as dt
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from curvestream.instruments.quote import Quote

MOST_QUOTES = 5000
MOST_BYTES = 1_000_000  # Kafka's own default limit
LONGEST_WHAT = 200

# Ticks may leave out their date. A message that has been checked always has one.
UNDATED = dt.date(1, 1, 1)

LoadId = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)]


class Load(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Messages that are undone together. A `routine` load leaves out those that change nothing."""

    id: LoadId
    what: Annotated[str, Meta(max_length=LONGEST_WHAT)] = ""
    routine: bool = False


class Silence(Struct, frozen=True, forbid_unknown_fields=True):
    """No usable tick has followed the one of `since`, up to `until`. The clock sends it."""

    since: Annotated[dt.datetime, Meta(tz=True)]
    until: Annotated[dt.datetime, Meta(tz=True)]


class Message(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Some or all of one market's quotes for one day. With a `time`, they are ticks."""

    market: str
    date: dt.date = UNDATED
    quotes: Annotated[tuple[Quote, ...], Meta(max_length=MOST_QUOTES)] = ()
    close: bool = False
    historical: bool = False
    time: dt.datetime | None = None
    source: Annotated[str, Meta(max_length=100)] | None = None
    load: Load | None = None
    replace: bool = False  # the day's other quotes are withdrawn
    reopen: bool = False  # if the day is left with no quotes, it no longer closes any day
    undo: LoadId | None = None  # takes back that load's messages of this day
    silent: Silence | None = None


class Received(NamedTuple):
    """A checked message, when it arrived, and from which topic, partition and offset."""

    message: Message
    moment: dt.datetime
    source: str | None = None
