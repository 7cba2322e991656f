"""Messages in, results and events out. `ingest`, `serve` and the worker all come through here."""

import datetime as dt
import logging
import math
import threading
import time
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.live.ticks import warm_up_live
from curvestream.markets.config import Markets
from curvestream.storage import markets as market_rows
from curvestream.storage import offsets, reading, tables
from curvestream.storage.events import NewEvent, append_events
from curvestream.storage.markets import MarketRow
from curvestream.storage.quotes import StoredDays, first_quoted_after, load_days
from curvestream.storage.store import Store
from curvestream.stream import metrics
from curvestream.stream.arrivals import Arrival, CheckedBatch, check_arrivals, keep_rejects
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.live.batch import LiveBatch, Pacing
from curvestream.stream.live.timetable import Timetable
from curvestream.stream.publishing import publish, publish_interim
from curvestream.stream.replay import LIVE_DAYS, Replay, interim_replay, start_of
from curvestream.stream.report import Report
from curvestream.stream.working_copy import MarketCache, WorkingCopy

__all__ = ["Arrival", "Processor", "Progress"]

_log = logging.getLogger(__name__)

# A batch computes for this long while it holds its locks, and as long again for interim curves:
# well inside the 20 s for which PostgreSQL lets it sit idle. The rest is left to `catch_up`.
BATCH_SECONDS = 2.0
_DEEPEST_IN_BATCH_DAYS = 200

# One call of `catch_up`, during which new messages wait.
SLICE_SECONDS = 0.5
_SLICE_DAYS = 120

_RETRY_SECONDS = 60


class Progress(NamedTuple):
    """One slice of a long replay."""

    report: Report
    row: MarketRow


class Processor:
    """Its methods raise `Unavailable` when the database fails; calling again loses nothing."""

    def __init__(self, store: Store, markets: Markets) -> None:
        self.store, self.markets = store, markets
        self.known = KnownMarkets(store, markets)
        self._cache = MarketCache()
        self._timetable = Timetable()
        self._failed_at: dict[str, float] = {}
        self._too_slow: set[str] = set()  # markets that a failed batch's retry must not compute
        self._logged: set[str] = set()
        self._lock = threading.RLock()

    def process(self, arrivals: Sequence[Arrival]) -> Report:
        """Take a batch in one transaction, skipping what the stored offsets have passed.

        It also takes the waiting ticks of some markets that are due.
        """
        warm_up_live()
        report = Report()
        with self._lock, metrics.timed("batch"):
            with self.store.transaction() as db:
                # 1. Lock the offsets, so that two workers cannot both take a message.
                reached = offsets.lock_offsets(
                    db, (a.position.where for a in arrivals if a.position)
                )
                batch = check_arrivals(arrivals, reached, self.known.read(db))
                # 2. Lock the markets, and store their quotes and ticks.
                copies, live, events, now = self._take(db, batch, report, "throttled")
                # 3. Replay their stale days, and store the results and the state.
                events += self._compute(db, copies.values(), report, now) + live.publish()
                # 4. Store the offsets and the outgoing events, and commit.
                offsets.save_offsets(db, reached)
                _finish(db, copies.values(), events, now)
            # 5. Update the cache and the metrics, now that the commit has succeeded.
            self._keep(copies.values())
            self._too_slow.clear()
        metrics.count(report)
        for note in set(report.notes) - self._logged:
            _log.warning("%s", note)
            self._logged.add(note)
        return report

    def store_quotes(
        self, batch: CheckedBatch, whole: bool = False, pacing: Pacing = "later"
    ) -> Report:
        """Take a batch and leave its days to `catch_up`. With `whole`, a conflict raises."""
        if pacing != "later" and any(received.message.time for received in batch.received):
            warm_up_live()
        report = Report()
        with self._lock:
            with self.store.transaction() as db:
                self.known.read(db)
                copies, live, events, now = self._take(db, batch, report, pacing, whole)
                _finish(db, copies.values(), events + live.publish(), now)
            self._keep(copies.values())
        metrics.count(report)
        return report

    def seconds_until_due(self) -> float:
        """How soon `publish_due` will have work."""
        return self._timetable.seconds_left(self.store.now())

    def publish_due(self) -> bool:
        """Publish some of the live curves that were held back, if their time has come."""
        if is_due := self.seconds_until_due() <= 0:
            self.process([])
        return is_due

    def catch_up(self) -> bool:
        """Replay a short slice of one stale market. False once there is nothing to do."""
        with self.store.snapshot() as db:
            stale = market_rows.stale_markets(db)
            self._timetable.adopt(market_rows.due_markets(db), self.store.now())
        published = self.publish_due()
        due = time.monotonic() - _RETRY_SECONDS
        waiting = [row for row in stale if self._failed_at.get(row.name, due) <= due]
        if waiting:  # live markets go first, and the others take turns
            row = min(waiting, key=lambda row: row.stale_days > LIVE_DAYS)
            self.replay_slice(row.name, _SLICE_DAYS, SLICE_SECONDS)
        return published or bool(waiting)

    def replay_slice(self, name: str, days: int, seconds: float = math.inf) -> Progress:
        """Replay a stale market for that many calendar days or seconds, whichever is less."""
        with self._lock:
            with self.store.snapshot() as db:
                row = market_rows.market_row(db, name) or MarketRow(name)
                if row.stale_from is None:
                    return Progress(Report(), row)
                copy = self._cache.copies(db, {name: row})[name]
                replay = Replay(copy, start_of(db, copy))
                first = _first_work(db, row, replay.start.date)
                if first and row.newest_date and (row.newest_date - first).days > days:
                    replay.last = first + dt.timedelta(days=days)
                quotes = load_days(db, [replay.span])[name]
            replay.deadline = time.monotonic() + seconds
            return self._run_unlocked(replay, quotes)

    def publish_newest(self, name: str) -> Report:
        """After `store_quotes`, publish a market's interim curves if it has far to catch up."""
        with self._lock:
            copy = self._cache.pop(name)
            if copy is None or copy.row.stale_days <= _DEEPEST_IN_BATCH_DAYS:
                return Report()
            with self.store.snapshot() as db:
                if (replay := interim_replay(db, copy, math.inf)) is None:
                    return Report()
                quotes = load_days(db, [replay.span])[name]
            return self._run_unlocked(replay, quotes).report

    def _run_unlocked(self, replay: Replay, quotes: StoredDays) -> Progress:
        """Compute outside any transaction, and store the outcome unless the market has changed."""
        copy, report = replay.copy, Report()
        done = [replay] if self._run(replay, quotes) else []
        with self.store.transaction() as db:
            locked = market_rows.lock_markets(db, [copy.row.name])[copy.row.name]
            if locked.version != copy.row.version:
                return Progress(report, locked)
            now, write = self.store.now(db), publish_interim if replay.curves_only else publish
            with metrics.timed("store"):
                _finish(db, [copy], write(db, done, report, now), now)
        self._cache.keep([copy])
        metrics.count(report)
        return Progress(report, copy.row)

    def _take(
        self,
        db: Connection,
        batch: CheckedBatch,
        report: Report,
        pacing: Pacing,
        whole: bool = False,
    ) -> tuple[dict[str, WorkingCopy], LiveBatch, list[NewEvent], dt.datetime]:
        """The markets that the batch changed, its ticks, its first events, and the time."""
        names = {received.message.market for received in batch.received}
        due = self._timetable.pop_due(self.store.now()) if pacing == "throttled" else set()
        copies = self._cache.lock(db, names | due)
        before, now = {name: copy.row for name, copy in copies.items()}, self.store.now(db)
        live = LiveBatch(db, copies, self.known.latest, report, now, pacing)
        conflicts = live.take(batch.received, {n for n in due if copies[n].row.live_due_at})
        events = keep_rejects(db, batch, conflicts, report, whole) + live.publish_alerts()
        changed = {name: copy for name, copy in copies.items() if copy.row is not before[name]}
        return changed, live, events, now

    def _keep(self, copies: Collection[WorkingCopy]) -> None:
        self._cache.keep(copies)
        self._timetable.note(copy.row for copy in copies)

    def _compute(
        self, db: Connection, copies: Iterable[WorkingCopy], report: Report, now: dt.datetime
    ) -> list[NewEvent]:
        """Replay what there is time for. Markets that stay behind get interim curves."""
        stale = [copy for copy in copies if copy.row.stale_from and not copy.row.error]
        deadline = time.monotonic() + BATCH_SECONDS
        replays = [Replay(copy, start_of(db, copy), deadline=deadline) for copy in stale]
        done = self._run_in_time(db, [replay for replay in replays if _fits_a_batch(replay)])
        with metrics.timed("store"):
            events = publish(db, done, report, now)
        deadline = time.monotonic() + BATCH_SECONDS
        interim = [replay for copy in stale if (replay := interim_replay(db, copy, deadline))]
        return events + publish_interim(db, self._run_in_time(db, interim), report, now)

    def _run_in_time(self, db: Connection, replays: list[Replay]) -> list[Replay]:
        """Run the shortest first, until their deadline. Returns those that have run."""
        live = load_days(db, [replay.span for replay in replays if replay.depth_days <= LIVE_DAYS])
        done = []
        for replay in sorted(replays, key=lambda replay: replay.depth_days):
            name = replay.copy.row.name
            if name in self._too_slow or time.monotonic() > replay.deadline:
                continue
            quotes = live if replay.depth_days <= LIVE_DAYS else load_days(db, [replay.span])
            if self._run(replay, quotes[name]):
                done.append(replay)
            if time.monotonic() > replay.deadline + BATCH_SECONDS:
                self._too_slow.add(name)  # one day alone may outlast the database's limit
        return done

    def _run(self, replay: Replay, quotes: StoredDays) -> bool:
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


def _first_work(db: Connection, row: MarketRow, after: dt.date) -> dt.date | None:
    """The first day that a replay must compute, or whose results it must withdraw."""
    quoted = first_quoted_after(db, row.name, after)
    if quoted and (row.closed_through or dt.date.min) < quoted < (row.stale_from or quoted):
        quoted = None  # the open day, which an earlier slice has done
    published = reading.dates(db, tables.curves, row.name, reading.Period(row.stale_from), 1)
    return min(filter(None, [quoted, *published]), default=None)


def _fits_a_batch(replay: Replay) -> bool:
    """A live market's new days do, and so does a recent correction in the batch that brings it."""
    is_new = replay.copy.row.stale_from in replay.copy.changed_days
    depth_days = max(replay.depth_days, replay.copy.row.stale_days - 1)  # withdrawn days too
    return depth_days <= (_DEEPEST_IN_BATCH_DAYS if is_new else LIVE_DAYS)


def _finish(
    db: Connection, copies: Collection[WorkingCopy], events: Sequence[NewEvent], now: dt.datetime
) -> None:
    rows = [copy.row for copy in copies]
    rows = [row if row.stale_from else replace(row, reopened_to=None) for row in rows]
    saved = market_rows.save_markets(db, rows, now)
    for copy, row in zip(copies, saved, strict=True):
        copy.row = row
    append_events(db, events, now)
