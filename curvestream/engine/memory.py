"""What the state machine knows of a market, and the effects that it reports."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec import Struct

from curvestream.engine.live.state import LiveEstimate
from curvestream.engine.settings import SettingsHistory
from curvestream.errors import Rejected
from curvestream.markets.market import Market
from curvestream.messages.day_contents import StoredQuote
from curvestream.messages.incoming import Message, Received
from curvestream.messages.terms import Terms
from curvestream.models.alarm import Alarm
from curvestream.models.day_curve import DayCurve
lazy from curvestream.engine.live.day import LiveDay


class MarketDates(Struct, frozen=True):
    first_date: dt.date | None = None
    last_date: dt.date | None = None  # the latest day with a quote, or with a tick that counted
    closed_through: dt.date | None = None
    live_date: dt.date | None = None  # the open day, if its curve comes from ticks

    def is_open(self, date: dt.date) -> bool:
        return date > (self.closed_through or dt.date.min)


class MarketMemory(Struct, frozen=True, eq=False):
    """The part of a market that its next messages need. The store has the rest.

    A day that is in `days` has its estimate in `estimates`, if it has one. The newest estimate and
    its day are always there, and so is the estimate before a `LiveDay` that has none yet.
    """

    history: SettingsHistory
    dates: MarketDates = MarketDates()
    days: Mapping[dt.date, Mapping[str, StoredQuote]] = {}
    estimates: Mapping[dt.date, LiveEstimate] = {}
    # For days that tick; earlier changes drop them. The quotes keep the kernels from being loaded.
    live_days: Mapping[dt.date, "LiveDay"] = {}  # noqa: UP037
    terms: Mapping[str, Terms] = {}  # of bonds, by id
    undone_loads: frozenset[str] = frozenset()

    @property
    def newest_estimate(self) -> LiveEstimate | None:
        return self.estimates[max(self.estimates)] if self.estimates else None


class Lack(NamedTuple):
    """A day that the memory must be given: its quotes and estimate, or its `LiveDay` too."""

    date: dt.date
    live: bool = False


class Taken(NamedTuple):
    """A message that has been applied."""

    message: Message
    moment: dt.datetime
    changed: int = 0  # quotes
    effective: bool = True  # it changed a quote or closed a day
    day_was_open: bool = False


class MinuteCurve(NamedTuple):
    market: Market
    day: DayCurve


@dataclass
class Effects:
    """What must be stored for the messages of one market. `+=` adds those of later messages."""

    messages: int = 0  # that were not refused
    conflicts: list[tuple[Received, Rejected]] = field(default_factory=list)
    terms: dict[str, Terms] = field(default_factory=dict)

    taken: list[Taken] = field(default_factory=list)  # by which an undo makes a day again
    # Each quote that has changed, by day and instrument, as it was before.
    replaced: dict[tuple[dt.date, str], StoredQuote | None] = field(default_factory=dict)
    stale_days: set[dt.date] = field(default_factory=set)  # whose results must be computed
    has_emptied: bool = False  # a day may have lost all it had, and with it the market's last date

    # Ticks, and the marks between them by which their day can be replayed.
    tick_log: list[Message] = field(default_factory=list)
    loaded_ticks: list[Taken] = field(default_factory=list)
    estimates: set[dt.date] = field(default_factory=set)  # that have changed, or are gone
    # By day and end. None drops a minute.
    minutes: dict[tuple[dt.date, dt.datetime], MinuteCurve | None] = field(default_factory=dict)
    alarms: list[tuple[dt.date, Alarm, bool]] = field(default_factory=list)  # and if historical
    outcomes: Counter[str] = field(default_factory=Counter)  # of ticks
    moved: bool = False  # the live curve has changed
    failures: list[Exception] = field(default_factory=list)  # of the arithmetic

    def __iadd__(self, later: Effects) -> Effects:
        self.messages += later.messages
        self.conflicts += later.conflicts
        self.terms |= later.terms
        self.taken += later.taken
        for key, before in later.replaced.items():
            self.replaced.setdefault(key, before)
        self.stale_days |= later.stale_days
        self.has_emptied |= later.has_emptied
        self.tick_log += later.tick_log
        self.loaded_ticks += later.loaded_ticks
        self.estimates |= later.estimates
        self.minutes |= later.minutes
        self.alarms += later.alarms
        self.outcomes.update(later.outcomes)
        self.moved |= later.moved
        self.failures += later.failures
        return self
