"""A stretch of a market's days, run through the step from a checkpoint.

A new day and a correction are the same work: they differ in how far back the checkpoint lies.
"""

import datetime as dt
from dataclasses import dataclass, field

from sqlalchemy import Connection

from curvestream.engine.settings import settings_on
from curvestream.engine.state_format import pack, unpack
from curvestream.engine.step import DayResults, MarketState, step
from curvestream.storage.bulk import Span
from curvestream.storage.checkpoints import Checkpoint, checkpoint_before
from curvestream.storage.quotes import Days
from curvestream.stream.book import Book, Head

_DAY = dt.timedelta(days=1)


@dataclass
class Replay:
    """The days after `start` up to `last`, which is `date.max` for all that are left."""

    book: Book
    start: Head
    last: dt.date = dt.date.max
    results: list[DayResults] = field(default_factory=list)
    marked_historical: set[dt.date] = field(default_factory=set)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    kept_from: dt.date = dt.date.min  # passing checkpoints before this day are no longer needed
    end: Head | None = None

    @property
    def span(self) -> Span:
        return Span(self.book.row.name, self.start.date + _DAY, self.last)

    @property
    def stale(self) -> Span:
        """The part of the span whose results may change. The rest only rebuilds the state."""
        return self.span._replace(first=self.book.row.stale_from or dt.date.max)

    def run(self, days: Days) -> None:
        """Compute. It touches no database, so it can run outside a transaction."""
        row, stale = self.book.row, self.stale
        previous = head = self.start
        saved = {head.date}
        for date in sorted(days):
            held = [days[date][instrument] for instrument in sorted(days[date])]
            final = date <= (row.closed_through or dt.date.min)
            settings = settings_on(self.book.history, date)
            state, results = step(settings, head.state, date, [h.quote for h in held], final)
            if results is not None and date >= stale.first:
                self.results.append(results)
                if any(h.historical for h in held):
                    self.marked_historical.add(date)
            if final:
                previous, head = head, Head(date, state)
                if _quarter(date) != _quarter(previous.date):
                    self._keep(head, periodic=True)
                    saved.add(date)
        # With the one before the head, the commonest correction replays a single day.
        for passing in (previous, head) if self.last == dt.date.max else (head,):
            if passing.date not in saved:
                self._keep(passing, periodic=False)
        self.kept_from, self.end = previous.date, head

    def _keep(self, head: Head, periodic: bool) -> None:
        name = self.book.row.name
        self.checkpoints.append(Checkpoint(name, head.date, periodic, pack(head.state)))


def head_before(db: Connection, market: str, date: dt.date) -> Head:
    """The latest stored state from before that day, or else the state before any quote."""
    stored = checkpoint_before(db, market, date)
    state = stored and unpack(stored.state)
    return Head(stored.date, state) if stored and state else Head(dt.date.min, MarketState())


def start_of(db: Connection, book: Book) -> Head:
    """Where the replay of a stale market starts."""
    stale_from = book.row.stale_from or dt.date.max
    if book.head is not None and book.head.date < stale_from:
        return book.head
    return head_before(db, book.row.name, stale_from)


def _quarter(date: dt.date) -> tuple[int, int]:
    return date.year, (date.month - 1) // 3
