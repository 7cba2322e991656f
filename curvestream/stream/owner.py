"""The owner of some markets: it keeps them in memory, publishes their curves, and commits.

`submit` and `publish_due` touch no store, so a tick's curve goes out at once. `commit` and
`catch_up` run beside them, in another thread if there is one. The worker, `serve` and `ingest` all
come through here.
"""

import datetime as dt
import heapq
import logging
import math
import threading
import time
from collections.abc import Callable, Collection, Iterable, Sequence

from curvestream.engine.live.ticks import warm_up_live
from curvestream.engine.machine import OpenCurve
from curvestream.engine.memory import MarketMemory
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
from curvestream.stream.arrivals import Arrival, check_arrival, conflict_of, keep_rejects
from curvestream.stream.claims import Claims, Reached
from curvestream.stream.commit import Share, Transaction
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.replay import LIVE_DAYS
from curvestream.stream.report import Report
from curvestream.stream.slot import Slot
from curvestream.stream.working_copy import WorkingCopy, read_memories

_log = logging.getLogger(__name__)

# One call of `catch_up`, during which commits wait.
SLICE_SECONDS = 0.5
_SLICE_DAYS = 120

# Busy markets' turns fall on a grid, since curves cost much less when built one after another.
TURN_SECONDS = 0.1
_PUBLISHING_SECONDS = 0.004  # one call of `publish_due`, during which a quiet market's tick waits
_ABANDONED_AFTER = dt.timedelta(seconds=1)  # a held curve has then lost its owner
_MOST_SLOTS = 2000
# Reading stops at this. Each busy market adds to it, since ticks then wait longer for a commit.
_MOST_UNCOMMITTED_BYTES, _UNCOMMITTED_BYTES_A_MARKET = 2_000_000, 16_000
# Busy markets together have no more of their live curves stored. `latest` gets them all.
_STORED_CURVES_A_SECOND = 50
# Ticks alone are committed after this long, which grows with the number of busy markets.
_TICKS_WAIT_SECONDS, _TICKS_WAIT_SECONDS_A_MARKET = 1.0, 0.004
_BUSY_MARKETS_A_COMMIT = 64  # about that many, since a commit competes for the interpreter
_COMMIT_SECONDS_A_MARKET, _LONGEST_GATHERING_SECONDS = 0.0015, 0.25


class Owner:
    """Its methods raise `Unavailable` when the database fails.

    It has then forgotten all that was not committed, which must be submitted again.
    """

    def __init__(self, store: Store, markets: Markets) -> None:
        self.store, self.markets, self.known = store, markets, KnownMarkets(store, markets)
        self.claims, self.clock = Claims(), time.monotonic
        # A worker sets these: where live curves go, who is told of stored ones, and its markets.
        self.publish: Callable[[Sequence[OpenCurve]], object] = lambda curves: None
        self.on_commit: Callable[[Report], object] = lambda report: None
        self.owns: Callable[[MarketRow], bool] = lambda row: True
        self.has_work = threading.Event()  # something should be committed without delay
        self._recomputer = recompute.Recomputer(store)
        self._slots: dict[str, Slot] = {}
        self._turns: list[tuple[float, str]] = []  # a heap
        self._dirty: set[Slot] = set()  # they hold something that is not committed
        self._urgent: set[Slot] = set()
        self._built: list[OpenCurve] = []  # about to be published together
        self._logged: set[str] = set()
        self._lock, self._committing = threading.RLock(), threading.RLock()
        # Locks are not fair. The reader holds this while it waits, so that it is not overtaken.
        self._turnstile = threading.Lock()

    # In memory.

    def submit(self, arrivals: Sequence[Arrival]) -> None:
        """Take raw messages. A quiet market's curve is published before this returns."""
        with self._turnstile, self._lock:
            touched, may_reread = dict[Slot, None](), True
            for arrival in arrivals:
                position = arrival.position
                if position is None or self.claims.is_new(position, len(arrival.payload)):
                    checked = check_arrival(arrival, self.known, may_reread)
                    may_reread &= not (
                        isinstance(checked, Reject) and checked.reason == "unknown_market"
                    )
                    self._queue(checked, position and position.where, touched)
            self._attend(touched)
            self._flush()

    def _queue(
        self, checked: Received | Reject, where: Partition | None, touched: dict[Slot, None]
    ) -> None:
        if isinstance(checked, Reject):
            self.claims.reject(where, checked)
            self.has_work.set()
            return
        name = checked.message.market
        slot = self._slots.get(name) or self._slots.setdefault(name, Slot(name))
        slot.add(checked, where)
        touched[slot] = None

    def _attend(self, touched: Collection[Slot]) -> None:
        """A quiet market goes at once. A busy one's ticks are applied together, at its turn."""
        self._dirty.update(touched)
        now = self.clock()
        for slot in touched:
            if slot.needs_store or (slot.due_at is None and now >= slot.next_curve_at):
                self._advance(slot, now, is_quiet=True)
            elif slot.due_at is None:
                self._schedule(slot, now)

    def publish_due(self) -> float:
        """Give some busy markets their turn. Returns the seconds until the next one's."""
        with self._turnstile, self._lock:
            now = began = self.clock()
            while self._turns and self._turns[0][0] <= now < began + _PUBLISHING_SECONDS:
                due_at, name = heapq.heappop(self._turns)
                if (slot := self._slots.get(name)) and slot.due_at == due_at:
                    slot.due_at = None
                    self._advance(slot, now, is_quiet=False)
                    now = self.clock()
            self._flush()
            return self._turns[0][0] - now if self._turns else math.inf

    def has_room(self) -> bool:
        """Whether more messages may be submitted. If not, the next commit makes room."""
        most = _MOST_UNCOMMITTED_BYTES + len(self._turns) * _UNCOMMITTED_BYTES_A_MARKET
        if is_full := self.claims.uncommitted_bytes >= most:
            self.has_work.set()
        return not is_full

    @property
    def least_commit_seconds(self) -> float:
        """Among many busy markets, commits are gathered, so that they leave time for curves."""
        return min(len(self._turns) * _COMMIT_SECONDS_A_MARKET, _LONGEST_GATHERING_SECONDS)

    def shown(self, name: str) -> OpenCurve | None:
        """The market's newest curve, if that is a live one which came from this memory."""
        slot = self._slots.get(name)
        return slot.shown if slot else None

    def forget(self) -> None:
        """Drop every market, and every claim on a partition."""
        with self._lock:
            self.claims.hold({})
            self._slots, self._turns, self._dirty, self._urgent = {}, [], set(), set()

    def _advance(self, slot: Slot, now: float, is_quiet: bool) -> None:
        if curve := slot.advance(now):
            self._built.append(curve)
            self._dirty.add(slot)
        effects = slot.effects
        is_final = effects.alarms or effects.stale_days or effects.conflicts
        if slot.needs_store or is_final or (curve and (is_quiet or self._may_store(slot, now))):
            self._dirty.add(slot)
            if slot.needs_store or is_final or is_quiet or len(self._turns) < 5:
                self._urgent.add(slot)
        self._schedule(slot, now)

    def _flush(self) -> None:
        """The commit is woken last, or it would delay these curves."""
        if built := self._built:
            self._built = []
            self.publish(built)
        if self._urgent:
            self.has_work.set()

    def _schedule(self, slot: Slot, now: float) -> None:
        if slot.needs_store or (due_at := slot.next_turn(now)) is None:
            return
        due_at = math.ceil(max(due_at, now) / TURN_SECONDS) * TURN_SECONDS
        if slot.due_at is None or due_at < slot.due_at:
            slot.due_at = due_at
            heapq.heappush(self._turns, (due_at, slot.name))

    @property
    def _ticks_wait_seconds(self) -> float:
        return max(_TICKS_WAIT_SECONDS, len(self._turns) * _TICKS_WAIT_SECONDS_A_MARKET)

    def _may_store(self, slot: Slot, now: float) -> bool:
        return now - slot.stored_at >= len(self._turns) / _STORED_CURVES_A_SECOND

    # In the store.

    def claim(self, partitions: Collection[Partition]) -> dict[Partition, offsets.Claim]:
        """Become the owner of these partitions and no others. Says where to read each from."""
        self.forget()
        with self._committing, self.store.transaction() as db:
            claims = offsets.claim_partitions(db, partitions)
        with self._lock:
            self.claims.hold(claims)
        return claims

    def process(self, arrivals: Sequence[Arrival]) -> Report:
        """Take raw messages and commit them, in one thread."""
        warm_up_live()
        with self._committing:
            self.known.read()
            self.submit(arrivals)
            return self.commit()

    def store_due(self) -> bool:
        """`publish_due` and a commit, in one thread. True if more is due at once."""
        with self._committing:
            seconds = self.publish_due()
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
            with self._lock:
                touched: dict[Slot, None] = {}
                for checked in batch:
                    self._queue(checked, None, touched)
                self._dirty.update(touched)
            return self.commit(compute=False, whole=whole, ticks=ticks)

    def commit(
        self, everything: bool = True, compute: bool = True, whole: bool = False, ticks: bool = True
    ) -> Report:
        """Write what has come, or only the partitions that hold something urgent or overdue."""
        report = Report()
        with self._committing:
            slots, shares, reached = self._cut(everything or not self.has_room())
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
                self.forget()
                raise
            self._recomputer.too_slow.clear()
            with self._lock:
                self.claims.committed(reached, began)
            for slot in slots:
                self._adopt(slot, transaction.copies[slot.name], sent.get(slot.name), built)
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
                self.claims.confirm(db)
                self.known.read(db)
                versions = market_rows.market_versions(db)
                stale = list(filter(self.owns, market_rows.stale_markets(db)))
                due = market_rows.due_markets(db, self.store.now() - _ABANDONED_AFTER)
            abandoned = self._review(versions, [r for r in due if self.owns(r) and not r.is_behind])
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
                self._wake(slot)
                report += self.commit(everything=False)
            if (copy := slot.copy) is None:
                return report, before
            if copy.row.stale_from and not (before.deferred and report.deferred_taken):
                report += self._outside_a_commit(slot, self._recomputer.slice(copy, days, seconds))
            if copy.row.live_due_at and copy.row.live_date and not copy.row.is_behind:
                self._wake(slot)
                report += self.commit(everything=False)
            return report, copy.row

    def publish_newest(self, name: str) -> Report:
        """After `store_quotes`, publish a market's interim curves if it has far to catch up."""
        with self._committing:
            if (slot := self._slots.get(name)) is None or slot.copy is None:
                return Report()
            return self._outside_a_commit(slot, self._recomputer.newest(slot.copy))

    def _cut(self, everything: bool) -> tuple[list[Slot], dict[str, Share], Reached]:
        """A partition's offset passes all its markets at once, so they are committed together."""
        with self._lock:
            slots, _ = self._chosen(everything)
        for slot in slots:
            with self._turnstile:  # a quiet market's tick gets in between two markets
                pass
            with self._lock:
                slot.apply()
        with self._lock:
            self.has_work.clear()
            now, urgent = self.clock(), self._urgent
            slots, partitions = self._chosen(everything)
            shares = {s.name: s.cut(now, s in urgent or self._may_store(s, now)) for s in slots}
            self._dirty -= {slot for slot in slots if slot.curve is None}
            self._urgent, reached = urgent - slots, self.claims.cut(partitions)
            if self._urgent or self.claims.overdue(self._ticks_wait_seconds):
                self.has_work.set()
            return list(slots), shares, reached

    def _chosen(self, everything: bool) -> tuple[set[Slot], set[Partition]]:
        now, waiting = self.clock(), self.claims.overdue(0)
        if everything:
            return set(self._dirty), set(waiting)
        held = {s for s in self._dirty if not s.partitions and self._may_store(s, now)}
        slots = held | {slot for slot in self._urgent if not slot.partitions}
        due = {where for slot in self._urgent for where in slot.partitions}
        due.update(self.claims.overdue(self._ticks_wait_seconds)[:2])
        most = math.ceil(len(waiting) * _BUSY_MARKETS_A_COMMIT / max(len(self._turns), 1))
        partitions = set([where for where in waiting if where in due][:most])
        while True:
            partitions |= {where for slot in slots for where in slot.partitions}
            if not (more := {s for s in self._dirty - slots if s.partitions & partitions}):
                return slots, partitions
            slots |= more

    def _adopt(
        self, slot: Slot, copy: WorkingCopy, sent: MarketMemory | None, built: dict[str, OpenCurve]
    ) -> None:
        with self._lock:
            if self._slots.get(slot.name) is not slot:  # its partition has been taken away
                return
            slot.adopt(copy, sent)
            now = self.clock()
            if curve := built.get(slot.name):
                slot.shown, slot.published_at = curve, now
                self._built.append(curve)
            if slot.needs_store:
                self._advance(slot, now, is_quiet=True)
            else:
                self._schedule(slot, now)
            self._flush()

    def _review(self, versions: dict[str, int], due: Collection[MarketRow]) -> bool:
        """Drop what others have outdated, and take up curves that a dead owner held back."""
        with self._lock:
            for name, slot in list(self._slots.items()):
                is_idle = slot not in self._dirty and slot.due_at is None
                if slot.copy and slot.copy.row.version != versions.get(name):
                    slot.copy = slot.shown = None
                    slot.restart(None)
                    self._advance(slot, self.clock(), is_quiet=True)
                elif is_idle and len(self._slots) > _MOST_SLOTS:
                    del self._slots[name]
            slots = [self._slots.setdefault(row.name, Slot(row.name)) for row in due]
            abandoned = [slot for slot in slots if slot.copy is None]
            self._flush()
            for slot in abandoned:
                self._wake(slot)
            return bool(abandoned)

    def _current_slot(self, name: str) -> Slot:
        """With a working copy that has the stored version."""
        with self._lock:
            slot = self._slots.setdefault(name, Slot(name))
        with self.store.snapshot() as db:
            self.known.read(db)
            row = market_rows.market_row(db, name) or MarketRow(name)
            if slot.copy is None or slot.copy.row.version != row.version:
                copy = WorkingCopy(row, read_memories(db, [row])[name])
                with self._lock:
                    slot.copy = copy
                    slot.restart(None)
                    slot.effects.moved = row.live_due_at is not None
        return slot

    def _outside_a_commit(self, slot: Slot, report: Report | None) -> Report:
        if report is None:
            with self._lock:
                slot.copy = None
                slot.restart(None)
            return Report()
        self._count(report)
        return report

    def _count(self, report: Report) -> None:
        metrics.count(report)
        self.on_commit(report)

    def _wake(self, slot: Slot) -> None:
        """Have the next commit attend to a market that has no new message."""
        with self._lock:
            slot.needs_store = True
            self._dirty.add(slot)
            self._urgent.add(slot)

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
