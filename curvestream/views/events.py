"""Where a reader of events starts."""

from collections.abc import Iterable
from typing import Literal

from sqlalchemy import Connection

from curvestream.errors import InputError
from curvestream.markets.config import Markets
from curvestream.storage import events
from curvestream.storage.reading import known_market

PublicType = Literal["curve", "state", "alert"]

KEPT = f"Events are kept for {events.KEPT_FOR.days} days"


class EventsGone(InputError):
    """Some of the events after that id cannot be read."""


def resume_after(db: Connection, markets: Markets, names: Iterable[str], after: int | None) -> int:
    """The id after which to read: with None the latest, and with 0 the one before the oldest."""
    for name in set(names) - markets.keys():
        known_market(db, markets, name)
    latest, expired = events.last_event_id(db), events.expired_through(db)
    after = latest if after is None else after or expired
    if expired <= after <= latest:
        return after
    why = "it is from another store, or this one was restored" if after > latest else KEPT.lower()
    raise EventsGone(f"cannot resume after {after}: {why}")
