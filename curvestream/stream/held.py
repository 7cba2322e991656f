"""The markets that an owner holds in memory: their ticks, their turns, and what is to be committed.

Nothing here writes to the store, so a tick's curve goes out at once.
"""

import heapq
import math
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence

from curvestream.engine.machine import OpenCurve
from curvestream.engine.memory import MarketMemory
from curvestream.messages.incoming import Received
from curvestream.storage.markets import MarketRow
from curvestream.storage.offsets import Claim, Partition
from curvestream.storage.rejects import Reject
from curvestream.stream.arrivals import Arrival, check_arrival
from curvestream.stream.claims import Claims, Reached
from curvestream.stream.commit import Share
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.slot import Slot
from curvestream.stream.working_copy import WorkingCopy

# Busy markets' turns fall on a grid, since curves cost much less when built one after another.
TURN_SECONDS = 0.1
_PUBLISHING_SECONDS = 0.004  # one call of `publish_due`, during which a quiet market's tick waits
_MOST_SLOTS = 2000
# Reading stops at this. Each busy market adds to it, since ticks then wait longer for a commit.
_MOST_UNCOMMITTED_BYTES, _UNCOMMITTED_BYTES_A_MARKET = 2_000_000, 16_000
# Busy markets together have no more of their live curves stored. `latest` gets them all.
_STORED_CURVES_A_SECOND = 50
# Ticks alone are committed after this long, which grows with the number of busy markets.
_TICKS_WAIT_SECONDS, _TICKS_WAIT_SECONDS_A_MARKET = 1.0, 0.004
_BUSY_MARKETS_A_COMMIT = 64  # about that many, since a commit competes for the interpreter
_COMMIT_SECONDS_A_MARKET, _LONGEST_GATHERING_SECONDS = 0.0015, 0.25


class HeldMarkets:
    """One thread may submit and publish while another commits."""

    def __init__(self, known: KnownMarkets) -> None:
        self.known, self.claims, self.clock = known, Claims(), time.monotonic
        self.publish: Callable[[Sequence[OpenCurve]], object] = lambda curves: None
        self.has_work = threading.Event()  # something should be committed without delay
        self._slots: dict[str, Slot] = {}
        self._turns: list[tuple[float, str]] = []  # a heap
        self._dirty: set[Slot] = set()  # they hold something that is not committed
        self._urgent: set[Slot] = set()
        self._built: list[OpenCurve] = []  # about to be published together
        self._lock = threading.RLock()
        # Locks are not fair. The reader holds this while it waits, so that it is not overtaken.
        self._turnstile = threading.Lock()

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

    # For the thread that commits.

    def hold(self, claims: Mapping[Partition, Claim]) -> None:
        with self._lock:
            self.claims.hold(claims)

    def committed(self, reached: Reached, began: float) -> None:
        with self._lock:
            self.claims.committed(reached, began)

    def enqueue(self, batch: Sequence[Received | Reject]) -> None:
        """Leave checked messages to the next commit, and publish nothing."""
        with self._lock:
            touched: dict[Slot, None] = {}
            for checked in batch:
                self._queue(checked, None, touched)
            self._dirty.update(touched)

    def slot(self, name: str) -> Slot:
        with self._lock:
            return self._slots.setdefault(name, Slot(name))

    def restart(self, slot: Slot, copy: WorkingCopy | None) -> None:
        """Give a market the copy that has just been read, or take away one that is outdated."""
        with self._lock:
            slot.copy = copy
            slot.restart(None)
            slot.effects.moved = copy is not None and copy.row.live_due_at is not None

    def cut(self, everything: bool) -> tuple[list[Slot], dict[str, Share], Reached]:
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

    def adopt(
        self, slot: Slot, copy: WorkingCopy, sent: MarketMemory | None, built: dict[str, OpenCurve]
    ) -> None:
        """Go on from what a commit has made of a market."""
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

    def review(self, versions: dict[str, int], due: Collection[MarketRow]) -> bool:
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
                self.wake(slot)
            return bool(abandoned)

    def wake(self, slot: Slot) -> None:
        """Have the next commit attend to a market that has no new message."""
        with self._lock:
            slot.needs_store = True
            self._dirty.add(slot)
            self._urgent.add(slot)
