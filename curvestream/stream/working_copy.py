"""What a transaction knows of one market."""

import datetime as dt
from dataclasses import dataclass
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
    """It may be kept between transactions, and holds while the stored row has its version."""

    row: MarketRow
    history: SettingsHistory
    latest: DatedState | None = None
