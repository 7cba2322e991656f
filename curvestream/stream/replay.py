"""A stretch of a market's days, run through the step from a checkpoint.

A new day and a correction are the same work: they differ in how far back the checkpoint lies.
"""

import datetime as dt
from dataclasses import dataclass, field

from sqlalchemy import Connection

from curvestream.engine.days import run_days
from curvestream.engine.state_format import pack, unpack
from curvestream.engine.step import DayResults, MarketState
from curvestream.storage.bulk import Span
from curvestream.storage.checkpoints import Checkpoint, checkpoint_before
from curvestream.storage.quotes import QuotesByDay, in_order
from curvestream.stream.metrics import timed
from curvestream.stream.working_copy import DatedState, WorkingCopy

_DAY = dt.timedelta(days=1)


@dataclass
class Replay:
    """The days after `start` up to `last`, which is `date.max` for all that are left."""

    copy: WorkingCopy
    start: DatedState
    last: dt.date = dt.date.max
    results: list[DayResults] = field(default_factory=list)
    marked_historical: set[dt.date] = field(default_factory=set)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    kept_from: dt.date = dt.date.min  # passing checkpoints before this day are no longer needed
    end: DatedState | None = None

    @property
    def span(self) -> Span:
        return Span(self.copy.row.name, self.start.date + _DAY, self.last)

    @property
    def stale(self) -> Span:
        """The part of the span whose results may change. The rest only rebuilds the state."""
        return self.span._replace(first=self.copy.row.stale_from or dt.date.max)

    def run(self, days: QuotesByDay) -> None:
        """Compute. It touches no database, so it can run outside a transaction."""
        row, stale = self.copy.row, self.stale
        previous = latest = self.start
        saved = {latest.date}
        ordered = in_order(days, row.closed_through)
        for day, state, results in run_days(self.copy.history, ordered, latest.state, timed=timed):
            date = day.date
            if results is not None and date >= stale.first:
                self.results.append(results)
                if day.historical:
                    self.marked_historical.add(date)
            if day.final:
                previous, latest = latest, DatedState(date, state)
                if _quarter(date) != _quarter(previous.date):
                    self._keep(latest, periodic=True)
                    saved.add(date)
        # With the one before the latest, the commonest correction replays a single day.
        for passing in (previous, latest) if self.last == dt.date.max else (latest,):
            if passing.date not in saved:
                self._keep(passing, periodic=False)
        self.kept_from, self.end = previous.date, latest

    def _keep(self, latest: DatedState, periodic: bool) -> None:
        name = self.copy.row.name
        self.checkpoints.append(Checkpoint(name, latest.date, periodic, pack(latest.state)))


def state_before(db: Connection, market: str, date: dt.date) -> DatedState:
    """The latest stored state from before that day, or else the state before any quote."""
    stored = checkpoint_before(db, market, date)
    state = stored and unpack(stored.state)
    return (
        DatedState(stored.date, state)
        if stored and state
        else DatedState(dt.date.min, MarketState())
    )


def start_of(db: Connection, copy: WorkingCopy) -> DatedState:
    """Where the replay of a stale market starts."""
    stale_from = copy.row.stale_from or dt.date.max
    if copy.latest is not None and copy.latest.date < stale_from:
        return copy.latest
    return state_before(db, copy.row.name, stale_from)


def _quarter(date: dt.date) -> tuple[int, int]:
    return date.year, (date.month - 1) // 3
