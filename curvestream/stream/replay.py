"""A stretch of a market's days, run through the step from a checkpoint.

A new day and a correction are the same work: they differ in how far back the checkpoint lies.
"""

import datetime as dt
import math
import time
from dataclasses import dataclass, field

from sqlalchemy import Connection

from curvestream.engine.days import run_days
from curvestream.engine.state_format import pack, unpack
from curvestream.engine.step import DayResults, MarketState
from curvestream.models.alarm import Episode
from curvestream.storage.bulk import Span
from curvestream.storage.checkpoints import Checkpoint, checkpoint_before
from curvestream.storage.quotes import StoredDays, in_order
from curvestream.stream.metrics import timed
from curvestream.stream.working_copy import DatedState, WorkingCopy

# A live market's last checkpoint is at most this many calendar days old, long holidays included.
LIVE_DAYS = 14

_DAY = dt.timedelta(days=1)


@dataclass
class Replay:
    """The days after `start` up to `last`, which is `date.max` for all that are left."""

    copy: WorkingCopy
    start: DatedState
    last: dt.date = dt.date.max
    deadline: float = math.inf  # by `time.monotonic`: no day but the first begins after it
    curves_only: bool = False

    # What `run` finds.
    results: list[DayResults] = field(default_factory=list)
    marked_historical: set[dt.date] = field(default_factory=set)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    kept_from: dt.date = dt.date.min  # before this day, only periodic checkpoints are needed
    end: DatedState | None = None
    open_episodes: tuple[Episode, ...] = ()  # on the eve of the first stale day

    @property
    def span(self) -> Span:
        return Span(self.copy.row.name, self.start.date + _DAY, self.last)

    @property
    def stale(self) -> Span:
        """The part of the span whose results may change. The rest only rebuilds the state."""
        return self.span._replace(first=self.copy.row.stale_from or dt.date.max)

    @property
    def still_stale_from(self) -> dt.date | None:
        """The first day that is left to a later replay."""
        return None if self.last == dt.date.max else max(self.stale.first, self.last + _DAY)

    @property
    def depth_days(self) -> int:
        """Calendar days from the start to the market's newest day."""
        row = self.copy.row
        first = max(self.start.date, row.first_date or dt.date.min)
        return ((row.last_date or first) - first).days

    def run(self, days: StoredDays) -> None:
        """Compute, with no database. At the deadline, `last` becomes the day reached."""
        stale_from, newest = self.stale.first, max(days, default=None)
        previous = latest = self.start
        saved, self.open_episodes = {latest.date}, latest.state.episodes
        ordered = in_order(days, self.copy.row.closed_through)
        for day, state, results in run_days(
            self.copy.history, ordered, latest.state, curves_only=self.curves_only, timed=timed
        ):
            if day.date < stale_from:
                self.open_episodes = state.episodes
            elif results is not None:
                self.results.append(results)
                if day.historical:
                    self.marked_historical.add(day.date)
            if day.final:
                previous, latest = latest, DatedState(day.date, state)
                if _quarter(day.date) != _quarter(previous.date):
                    self._keep(latest, periodic=True)
                    saved.add(day.date)
            if day.date != newest and time.monotonic() > self.deadline:
                self.last = day.date
                break
        # Keeping the day before too means that a correction of the last close replays one day.
        for recent in (previous, latest) if self.last == dt.date.max else (latest,):
            if recent.date not in saved:
                self._keep(recent, periodic=False)
        self.kept_from, self.end = previous.date, latest

    def _keep(self, dated: DatedState, periodic: bool) -> None:
        name = self.copy.row.name
        self.checkpoints.append(Checkpoint(name, dated.date, periodic, pack(dated.state)))


def state_before(db: Connection, market: str, date: dt.date) -> DatedState:
    """The latest stored state from before that day, or else the state before any quote."""
    stored = checkpoint_before(db, market, date)
    if stored and (state := unpack(stored.state)):
        return DatedState(stored.date, state)
    return DatedState(dt.date.min, MarketState())


def start_of(db: Connection, copy: WorkingCopy, date: dt.date = dt.date.max) -> DatedState:
    """The latest state from before that day, and from before the market's stale days."""
    date = min(date, copy.row.stale_from or date)
    if copy.latest is not None and copy.latest.date < date:
        return copy.latest
    return state_before(db, copy.row.name, date)


def interim_replay(db: Connection, copy: WorkingCopy, deadline: float) -> Replay | None:
    """A stand-in for the newest curves of a live market whose past is being recomputed.

    It starts from the state that the market had before the correction, or from no state if this
    version cannot read that. None if the market was not live, or no recent day has changed.
    """
    row = copy.row
    if row.stale_from is None or row.last_date is None:
        return None
    stored = checkpoint_before(db, row.name, row.last_date)
    if not stored or (row.last_date - stored.date).days > LIVE_DAYS:
        return None
    state = unpack(stored.state)
    nearly_done = state is not None and stored.date < row.stale_from
    if nearly_done or max(copy.changed_days, default=stored.date) <= stored.date:
        return None
    start = DatedState(stored.date, state or MarketState())
    return Replay(copy, start, deadline=deadline, curves_only=True)


def _quarter(date: dt.date) -> tuple[int, int]:
    return date.year, (date.month - 1) // 3
