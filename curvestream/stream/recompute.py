"""Computing the days that are stale: a few within a commit, and many in slices beside it."""

import datetime as dt
import logging
import math
import time
from collections.abc import Collection, Iterable, Sequence

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.storage import markets as market_rows
from curvestream.storage import reading, tables
from curvestream.storage.events import NewEvent, append_events
from curvestream.storage.markets import MarketRow
from curvestream.storage.quotes import StoredDays, first_quoted_after, load_days
from curvestream.storage.store import Store
from curvestream.stream import metrics
from curvestream.stream.publishing import publish, publish_interim
from curvestream.stream.replay import LIVE_DAYS, Replay, interim_replay, start_of
from curvestream.stream.report import Report
from curvestream.stream.working_copy import WorkingCopy

_log = logging.getLogger(__name__)

# A commit spends this long on ticks, as long on closed days, and as long on interim curves: well
# inside the 20 s for which PostgreSQL lets a transaction sit idle. The rest is left to slices.
BATCH_SECONDS = 2.0
_DEEPEST_IN_BATCH_DAYS = 200
_RETRY_SECONDS = 60


class Recomputer:
    """For one thread at a time."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._failed_at: dict[str, float] = {}
        self.too_slow: set[str] = set()  # markets that a failed commit's retry must not compute

    def is_resting(self, name: str) -> bool:
        """Whether computing this market has just failed."""
        return time.monotonic() < self._failed_at.get(name, -math.inf) + _RETRY_SECONDS

    def within(
        self, db: Connection, copies: Iterable[WorkingCopy], report: Report, now: dt.datetime
    ) -> list[NewEvent]:
        """Replay what a commit has time for. Markets that stay behind get interim curves."""
        stale = [copy for copy in copies if copy.row.stale_from and not copy.row.error]
        if not stale:
            return []
        deadline = time.monotonic() + BATCH_SECONDS
        replays = [Replay(copy, start_of(db, copy), deadline=deadline) for copy in stale]
        done = self._run_in_time(db, [replay for replay in replays if _fits_a_batch(replay)])
        with metrics.timed("store"):
            events = publish(db, done, report, now)
        deadline = time.monotonic() + BATCH_SECONDS
        interim = [replay for copy in stale if (replay := interim_replay(db, copy, deadline))]
        return events + publish_interim(db, self._run_in_time(db, interim), report, now)

    def slice(self, copy: WorkingCopy, days: int, seconds: float) -> Report | None:
        """Replay that many calendar days or seconds, whichever is less, holding no lock.

        None if the market has changed meanwhile. The copy is then of no more use.
        """
        row = copy.row
        with self._store.snapshot() as db:
            replay = Replay(copy, start_of(db, copy))
            first = _first_work(db, row, replay.start.date)
            if first and row.newest_date and (row.newest_date - first).days > days:
                replay.last = first + dt.timedelta(days=days)
            quotes = load_days(db, [replay.span])[row.name]
        replay.deadline = time.monotonic() + seconds
        return self._run_unlocked(replay, quotes)

    def newest(self, copy: WorkingCopy) -> Report | None:
        """As `slice`, for the interim curves of a market that has far to catch up."""
        if copy.row.stale_days <= _DEEPEST_IN_BATCH_DAYS:
            return Report()
        with self._store.snapshot() as db:
            if (replay := interim_replay(db, copy, math.inf)) is None:
                return Report()
            quotes = load_days(db, [replay.span])[copy.row.name]
        return self._run_unlocked(replay, quotes)

    def _run_unlocked(self, replay: Replay, quotes: StoredDays) -> Report | None:
        copy, report = replay.copy, Report()
        done = [replay] if self._run(replay, quotes) else []
        with self._store.transaction() as db:
            locked = market_rows.lock_markets(db, [copy.row.name]).get(copy.row.name)
            if locked is None or locked.version != copy.row.version:
                return None
            now, write = self._store.now(db), publish_interim if replay.curves_only else publish
            with metrics.timed("store"):
                save_rows(db, [copy], write(db, done, report, now), report, now)
        return report

    def _run_in_time(self, db: Connection, replays: list[Replay]) -> list[Replay]:
        """Run the shortest first, until their deadline. Returns those that have run."""
        live = load_days(db, [replay.span for replay in replays if replay.depth_days <= LIVE_DAYS])
        done = []
        for replay in sorted(replays, key=lambda replay: replay.depth_days):
            name = replay.copy.row.name
            if name in self.too_slow or time.monotonic() > replay.deadline:
                continue
            quotes = live if replay.depth_days <= LIVE_DAYS else load_days(db, [replay.span])
            if self._run(replay, quotes[name]):
                done.append(replay)
            if time.monotonic() > replay.deadline + BATCH_SECONDS:
                self.too_slow.add(name)  # one day alone may outlast the database's limit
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


def save_rows(
    db: Connection,
    copies: Collection[WorkingCopy],
    events: Sequence[NewEvent],
    report: Report,
    now: dt.datetime,
) -> None:
    """The last writes of a transaction: the markets' new versions, and its events."""
    rows = [copy.row for copy in copies]
    rows = [r if r.stale_from or not r.reopened_to else replace(r, reopened_to=None) for r in rows]
    for copy, row in zip(copies, market_rows.save_markets(db, rows, now), strict=True):
        copy.row = row
    append_events(db, events, now)
    report.events.update((event.type, event.market) for event in events)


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
