"""A market as one transaction sees and changes it, and the cache between transactions."""

import datetime as dt
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import Connection

from curvestream.engine.settings import SettingsHistory
from curvestream.storage.markets import MarketRow, create_markets, lock_markets
from curvestream.storage.settings import load_histories

if TYPE_CHECKING:
    from curvestream.engine.live.day import LiveDay
    from curvestream.engine.live.state import LiveEstimate
    from curvestream.engine.step import MarketState


_MOST_CACHED_MARKETS = 2000


class DatedState(NamedTuple):
    """The state after every day up to `date`."""

    date: dt.date
    state: "MarketState"


class LiveState(NamedTuple):
    """A market's estimate as it is stored, and its day once that has been computed."""

    estimate: "LiveEstimate"
    day: "LiveDay | None" = None
    updated_at: dt.datetime | None = None
    published_at: dt.datetime | None = None
    unpublished: bool = False


@dataclass
class WorkingCopy:
    row: MarketRow
    history: SettingsHistory
    latest: DatedState | None = None  # where the last replay ended
    live: LiveState | None = None  # if it has been read
    proposed: bool = False  # this process's config has had its say
    changed_days: set[dt.date] = field(default_factory=set)  # by this transaction's messages
    unticked_days: set[dt.date] = field(default_factory=set)  # their ticks have just been undone


class MarketCache:
    """The working copies last committed. One is valid while the stored row has its version."""

    def __init__(self) -> None:
        self._kept: OrderedDict[str, WorkingCopy] = OrderedDict()

    def lock(self, db: Connection, names: set[str]) -> dict[str, WorkingCopy]:
        """Lock those markets until the transaction ends, creating any that are new."""
        create_markets(db, names - self._kept.keys())
        rows = lock_markets(db, names)
        if len(rows) < len(names):  # the cache knew them, but a backup has been restored
            create_markets(db, names)
            rows = lock_markets(db, names)
        return self.copies(db, rows)

    def copies(self, db: Connection, rows: dict[str, MarketRow]) -> dict[str, WorkingCopy]:
        """Fresh working copies, so that a transaction that fails leaves the cache as it was."""
        copies = {
            name: WorkingCopy(row, kept.history, kept.latest, kept.live, kept.proposed)
            for name, row in rows.items()
            if (kept := self._kept.get(name)) and kept.row.version == row.version
        }
        unknown = rows.keys() - copies.keys()
        histories = load_histories(db, unknown)
        return copies | {name: WorkingCopy(rows[name], histories[name]) for name in unknown}

    def keep(self, copies: Iterable[WorkingCopy]) -> None:
        """Call it after the commit."""
        for copy in copies:
            self._kept[copy.row.name] = copy
            self._kept.move_to_end(copy.row.name)
        while len(self._kept) > _MOST_CACHED_MARKETS:
            self._kept.popitem(last=False)

    def pop(self, name: str) -> WorkingCopy | None:
        """The very copy that was committed, which still knows its changed days."""
        return self._kept.pop(name, None)
