"""The owner of some markets: it commits what they hold in memory, and computes what is left.

The worker, `serve` and `ingest` all come through here.
"""

import datetime as dt
import logging
import math
import threading
import time
from collections.abc import Callable, Collection, Iterable, Sequence

from curvestream.engine.live.ticks import warm_up_live
from curvestream.errors import Rejected
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Received
from curvestream.storage import markets as market_rows
from curvestream.storage import offsets
from curvestream.storage.markets import MarketRow
from curvestream.storage.offsets import Partition
from curvestream.storage.rejects import Reject
from curvestream.storage.store import Store
from curvestream.stream import metrics, recompute
from curvestream.stream.arrivals import Arrival, conflict_of, keep_rejects
from curvestream.stream.commit import Transaction
from curvestream.stream.held import HeldMarkets
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.replay import LIVE_DAYS
from curvestream.stream.report import Report
from curvestream.stream.slot import Slot
from curvestream.stream.working_copy import WorkingCopy, read_memories

_log = logging.getLogger(__name__)

# One call of `catch_up`, during which commits wait.
SLICE_SECONDS = 0.5
_SLICE_DAYS = 120
_ABANDONED_AFTER = dt.timedelta(seconds=1)  # a held curve has then lost its owner


class Owner:
    """Its methods raise `Unavailable` when the database fails.

    It has then forgotten all that was not committed, which must be submitted again.
    """

    def __init__(self, store: Store, markets: Markets) -> None:
        self.store, self.markets, self.known = store, markets, KnownMarkets(store, markets)
        self.held = HeldMarkets(self.known)
        # A worker sets these: who is told of stored results, and which markets are its own.
        self.on_commit: Callable[[Report], object] = lambda report: None
        self.owns: Callable[[MarketRow], bool] = lambda row: True
        self._recomputer = recompute.Recomputer(store)
        self._logged: set[str] = set()
        self._committing = threading.RLock()

    def claim(self, partitions: Collection[Partition]) -> dict[Partition, offsets.Claim]:
        """Become the owner of these partitions and no others. Says where to read each from."""
        self.held.forget()
        with self._committing, self.store.transaction() as db:
            claims = offsets.claim_partitions(db, partitions)
        self.held.hold(claims)
        return claims

    def process(self, arrivals: Sequence[Arrival]) -> Report:
        """Take raw messages and commit them, in one thread."""
        warm_up_live()
        with self._committing:
            self.known.read()
            self.held.submit(arrivals)
            return self.commit()

    def store_due(self) -> bool:
        """`publish_due` and a commit, in one thread. True if more is due at once."""
        with self._committing:
            seconds = self.held.publish_due()
            self.commit()
        return seconds <= 0

    def store_quotes(
        self, batch: Sequence[Received | Reject], whole: bool = False, ticks: bool = True
    ) -> Report:
        """Commit checked messages, and leave their days to `catch_up`.

        With `whole`, a conflict raises. Without `ticks`, those are deferred, so that nothing waits
        for the compiler.
        """
        if ticks and any(isinstance(one, Received) and one.message.time for one in batch):
            warm_up_live()
        with self._committing:
            self.known.read()
            self.held.enqueue(batch)
            return self.commit(compute=False, whole=whole, ticks=ticks)

    def commit(
        self, everything: bool = True, compute: bool = True, whole: bool = False, ticks: bool = True
    ) -> Report:
        """Write what has come, or only the partitions that hold something urgent or overdue."""
        report = Report()
        with self._committing:
            slots, shares, reached = self.held.cut(everything or not self.held.has_room())
            if not (shares or reached.offsets or reached.rejects):
                return report
            sent = {name: share.copy.memory for name, share in shares.items() if share.copy}
            began = time.monotonic()
            deadline = began + recompute.BATCH_SECONDS if ticks else -math.inf
            try:
                with metrics.timed("batch"), self.store.transaction() as db:
                    # Only the partitions' owner gets past this, and no other can until it commits.
                    offsets.check_claims(db, reached.claims, lock=True)
                    transaction = Transaction(db, self.known.latest, report, deadline)
                    transaction.lock(shares)
                    transaction.take(shares, now := self.store.now(db), whole)
                    rejects = reached.rejects + _conflicts(transaction.copies.values(), whole)
                    events = transaction.events
                    events += keep_rejects(db, rejects, self.known.latest, report)
                    if compute:
                        changed = transaction.changed_copies(shares)
                        events += self._recomputer.within(db, changed, report, now)
                    built = transaction.store_curves(shares)
                    offsets.save_offsets(db, reached.offsets)
                    recompute.save_rows(db, transaction.changed_copies(shares), events, report, now)
            except BaseException:
                self.held.forget()
                raise
            self._recomputer.too_slow.clear()
            self.held.committed(reached, began)
            for slot in slots:
                self.held.adopt(slot, transaction.copies[slot.name], sent.get(slot.name), built)
        self._count(report)
        if compute:
            self._log_once(report.notes)
        return report

    def catch_up(self) -> bool:
        """Notice what other processes have written, and do one short piece of what is left.

        False once there is nothing to do.
        """
        with self._committing:
            with self.store.snapshot() as db:
                self.held.claims.confirm(db)
                self.known.read(db)
                versions = market_rows.market_versions(db)
                stale = list(filter(self.owns, market_rows.stale_markets(db)))
                due = market_rows.due_markets(db, self.store.now() - _ABANDONED_AFTER)
            abandoned = self.held.review(
                versions, [r for r in due if self.owns(r) and not r.is_behind]
            )
            waiting = [r for r in stale if r.deferred or not self._recomputer.is_resting(r.name)]
            if waiting:  # live markets go first, and the others take turns
                row = min(waiting, key=lambda row: row.stale_days > LIVE_DAYS)
                self.advance_market(row.name, _SLICE_DAYS, SLICE_SECONDS)
            if abandoned:
                self.commit()
        return bool(waiting or abandoned)

    def advance_market(self, name: str, days: int, seconds: float) -> tuple[Report, MarketRow]:
        """Take some of a market's deferred messages, or else replay some of its stale days."""
        with self._committing:
            slot, report = self._current_slot(name), Report()
            assert slot.copy is not None
            if (before := slot.copy.row).deferred:
                warm_up_live()
                self.held.wake(slot)
                report += self.commit(everything=False)
            if (copy := slot.copy) is None:
                return report, before
            if copy.row.stale_from and not (before.deferred and report.deferred_taken):
                report += self._outside_a_commit(slot, self._recomputer.slice(copy, days, seconds))
            if copy.row.live_due_at and copy.row.live_date and not copy.row.is_behind:
                self.held.wake(slot)
                report += self.commit(everything=False)
            return report, copy.row

    def publish_newest(self, name: str) -> Report:
        """After `store_quotes`, publish a market's interim curves if it has far to catch up."""
        with self._committing:
            if (slot := self.held.slot(name)).copy is None:
                return Report()
            return self._outside_a_commit(slot, self._recomputer.newest(slot.copy))

    def _current_slot(self, name: str) -> Slot:
        """With a working copy that has the stored version."""
        slot = self.held.slot(name)
        with self.store.snapshot() as db:
            self.known.read(db)
            row = market_rows.market_row(db, name) or MarketRow(name)
            if slot.copy is None or slot.copy.row.version != row.version:
                self.held.restart(slot, WorkingCopy(row, read_memories(db, [row])[name]))
        return slot

    def _outside_a_commit(self, slot: Slot, report: Report | None) -> Report:
        if report is None:
            self.held.restart(slot, None)
            return Report()
        self._count(report)
        return report

    def _count(self, report: Report) -> None:
        metrics.count(report)
        self.on_commit(report)

    def _log_once(self, notes: Sequence[str]) -> None:
        for note in set(notes) - self._logged:
            _log.warning("%s", note)
            self._logged.add(note)


def _conflicts(copies: Iterable[WorkingCopy], whole: bool) -> list[Reject]:
    conflicts = [conflict_of(*conflict) for copy in copies for conflict in copy.effects.conflicts]
    if whole and conflicts:
        first = conflicts[0]
        raise Rejected(first.reason, f"{first.detail}. Nothing was stored.", first.market)
    return conflicts
