"""A market as one transaction sees and changes it."""

import datetime as dt
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from curvestream.engine.settings import SettingsHistory
from curvestream.storage.markets import MarketRow

if TYPE_CHECKING:
    from curvestream.engine.step import MarketState


class DatedState(NamedTuple):
    """The state after every day up to `date`."""

    date: dt.date
    state: "MarketState"


@dataclass
class WorkingCopy:
    """The processor caches it after the commit. It is valid until the row's version changes."""

    row: MarketRow
    history: SettingsHistory
    latest: DatedState | None = None  # where the last replay ended
    changed_days: set[dt.date] = field(default_factory=set)  # by this transaction's messages
