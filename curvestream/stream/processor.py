"""Messages in, results and events out. `ingest`, `serve` and the worker all come through here."""

import datetime as dt
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.step import warm_up
from curvestream.markets.config import Markets
from curvestream.storage import markets as market_rows
from curvestream.storage import offsets
from curvestream.storage.events import NewEvent, append_events
from curvestream.storage.markets import MarketRow
from curvestream.storage.quotes import QuotesByDay, first_quoted_after, load_days
from curvestream.storage.settings import load_histories
from curvestream.storage.store import Store
from curvestream.stream import metrics
from curvestream.stream.arrivals import Arrival, CheckedBatch, check_arrivals, keep_rejects
from curvestream.stream.intake import take
from curvestream.stream.publishing import publish
from curvestream.stream.replay import Replay, start_of
from curvestream.stream.report import Report
from curvestream.stream.working_copy import WorkingCopy

__all__ = ["Arrival", "Processor", "Progress"]

_log = logging.getLogger(__name__)

# Calendar days that a batch replays while it holds its locks: for one market, and for all of
# them beyond the few that a live market needs. Whatever is deeper waits for `catch_up`.
_DEEPEST_INLINE, _MOST_INLINE, _ALWAYS_INLINE = 200, 2000, 10

_SLICE_DAYS = 120
_RETRY_SECONDS = 60
_MOST_COPIES = 2000


class Progress(NamedTuple):
    """One slice of a long replay."""

    report: Report
    row: MarketRow


class Processor:
    """Both methods raise `Unavailable` when the database fails; calling again loses nothing."""

    def __init__(self, store: Store, markets: Markets) -> None:
        self.store, self.markets = store, markets
        self._copies: OrderedDict[str, WorkingCopy] = OrderedDict()
        self._failed_at: dict[str, float] = {}
        self._turn = threading.RLock()

    def process(self, arrivals: Sequence[Arrival]) -> Report:
        """Take a batch in one transaction, skipping what the stored offsets have passed."""
        warm_up()
        report = Report()
        with self._turn, metrics.timed("batch"):
            with self.store.transaction() as db:
                # 1. Hold the partitions, so that a worker that has lost them repeats nothing.
                reached = offsets.lock_offsets(
                    db, (a.position.where for a in arrivals if a.position)
                )
                batch = check_arrivals(arrivals, reached, self.markets)
                # 2. Hold the markets, and store their quotes.
                copies, events, now = self._take(db, batch, report)
                # 3. Replay their stale days, and store the results and the state.
                events += self._replay_inline(db, copies.values(), report, now)
                # 4. Record how far we are and what is to be announced, and commit.
                offsets.save_offsets(db, reached)
                _finish(db, copies.values(), events, now)
            # 5. Only now is any of it true.
            self._remember(copies.values())
        metrics.count(report)
        for note in report.notes:
            _log.info("%s", note)
        return report

    def store_quotes(self, batch: CheckedBatch, whole: bool = False) -> Report:
        """Take a batch and leave all computing to `catch_up`. With `whole`, a conflict raises."""
        report = Report()
        with self._turn:
            with self.store.transaction() as db:
                copies, events, now = self._take(db, batch, report, whole)
                _finish(db, copies.values(), events, now)
            self._remember(copies.values())
        metrics.count(report)
        return report

    def catch_up(self) -> bool:
        """Replay a short slice of one stale market. False once there is nothing to do."""
        with self.store.snapshot() as db:
            stale = market_rows.stale_markets(db)
        due = time.monotonic() - _RETRY_SECONDS
        name = next((r.name for r in stale if self._failed_at.get(r.name, due) <= due), None)
        if name is not None:
            self.replay_slice(name, _SLICE_DAYS)
        return name is not None

    def replay_slice(self, name: str, days: int) -> Progress:
        """Compute with no lock held, and store the outcome unless the market has moved since."""
        report = Report()
        with self._turn:
            with self.store.snapshot() as db:
                row = market_rows.market_row(db, name) or MarketRow(name)
                if row.stale_from is None:
                    return Progress(report, row)
                copy = self._open(db, {name: row})[name]
                replay = Replay(copy, start_of(db, copy))
                first = first_quoted_after(db, name, replay.start.date)
                if first and row.last_date and (row.last_date - first).days > days:
                    replay.last = first + dt.timedelta(days=days)
                quotes = load_days(db, [replay.span])[name]
            done = [replay] if self._run(replay, quotes) else []
            with self.store.transaction() as db:
                locked = market_rows.lock_markets(db, [name])[name]
                if locked.version != row.version:
                    return Progress(report, locked)
                now = self.store.now(db)
                with metrics.timed("store"):
                    _finish(db, [copy], publish(db, done, report, now), now)
            self._remember([copy])
        metrics.count(report)
        return Progress(report, copy.row)

    def _take(
        self, db: Connection, batch: CheckedBatch, report: Report, whole: bool = False
    ) -> tuple[dict[str, WorkingCopy], list[NewEvent], dt.datetime]:
        """The copies that the batch changed, the events of its rejects, and the time."""
        names = {received.message.market for received in batch.received}
        market_rows.create_markets(db, names - self._copies.keys())
        rows = market_rows.lock_markets(db, names)
        if len(rows) < len(names):  # the database was restored under us
            market_rows.create_markets(db, names)
            rows = market_rows.lock_markets(db, names)
        copies, now = self._open(db, rows), self.store.now(db)
        conflicts = take(db, copies, self.markets, batch.received, report, now)
        events = keep_rejects(db, batch, conflicts, report, whole)
        return {n: copy for n, copy in copies.items() if copy.row is not rows[n]}, events, now

    def _replay_inline(
        self, db: Connection, copies: Iterable[WorkingCopy], report: Report, now: dt.datetime
    ) -> list[NewEvent]:
        replays, allowance = [], _MOST_INLINE
        for copy in copies:
            row = copy.row
            if row.stale_from is None or row.error is not None:
                continue
            replay = Replay(copy, start_of(db, copy))
            first = max(replay.start.date, row.first_date or dt.date.min)
            depth = ((row.last_date or first) - first).days
            if depth <= max(_ALWAYS_INLINE, min(_DEEPEST_INLINE, allowance)):
                replays.append(replay)
                allowance -= depth
        quotes = load_days(db, [replay.span for replay in replays])
        done = [replay for replay in replays if self._run(replay, quotes[replay.span.market])]
        with metrics.timed("store"):
            return publish(db, done, report, now)

    def _run(self, replay: Replay, quotes: QuotesByDay) -> bool:
        """A fault in one market's arithmetic marks that market, and stops no other."""
        copy = replay.copy
        try:
            replay.run(quotes)
        except Exception as error:
            _log.exception("%s: computing failed; its quotes are kept", copy.row.name)
            copy.row = replace(copy.row, error=f"{type(error).__name__}: {error}")
            self._failed_at[copy.row.name] = time.monotonic()
            return False
        return True

    def _open(self, db: Connection, rows: dict[str, MarketRow]) -> dict[str, WorkingCopy]:
        """Copies to write in. Each is a copy, so a transaction that fails spoils nothing."""
        copies = {
            name: WorkingCopy(row, kept.history, kept.latest)
            for name, row in rows.items()
            if (kept := self._copies.get(name)) and kept.row.version == row.version
        }
        unknown = rows.keys() - copies.keys()
        histories = load_histories(db, unknown)
        return copies | {name: WorkingCopy(rows[name], histories[name]) for name in unknown}

    def _remember(self, copies: Iterable[WorkingCopy]) -> None:
        for copy in copies:
            self._copies[copy.row.name] = copy
            self._copies.move_to_end(copy.row.name)
        while len(self._copies) > _MOST_COPIES:
            self._copies.popitem(last=False)


def _finish(
    db: Connection, copies: Collection[WorkingCopy], events: Sequence[NewEvent], now: dt.datetime
) -> None:
    saved = market_rows.save_markets(db, [copy.row for copy in copies], now)
    for copy, row in zip(copies, saved, strict=True):
        copy.row = row
    append_events(db, events, now)
