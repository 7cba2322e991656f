"""A market in its owner's memory, and when its ticks and its curves get their turn."""

import math
from dataclasses import dataclass, field

from curvestream.conventions.durations import parse_duration
from curvestream.engine import machine
from curvestream.engine.machine import OpenCurve
from curvestream.engine.memory import Effects, MarketMemory
from curvestream.messages.incoming import Received
from curvestream.storage.offsets import Partition
from curvestream.stream.commit import Share, checked_curve
from curvestream.stream.working_copy import WorkingCopy, trimmed

# Ticks are applied at least this often, so that alerts are prompt however seldom curves are.
_LONGEST_WAIT_SECONDS = 1.0


@dataclass(eq=False)
class Slot:
    """`copy` belongs to the thread that commits. The owner's lock guards the rest."""

    name: str
    copy: WorkingCopy | None = None
    memory: MarketMemory | None = None  # None while only a transaction can take its messages

    # Since the last commit. The first `applied` messages are in `memory` and `effects`.
    messages: list[Received] = field(default_factory=list)
    applied: int = 0
    effects: Effects = field(default_factory=Effects)
    needs_store: bool = False  # the next message must be left to a transaction
    partitions: set[Partition] = field(default_factory=set)
    curve: OpenCurve | None = None  # published, and not yet stored

    shown: OpenCurve | None = None  # the last that was published, while its day is live
    # By the owner's clock.
    published_at: float = -math.inf
    stored_at: float = -math.inf
    due_at: float | None = None

    @property
    def next_curve_at(self) -> float:
        history = self.copy.history if self.copy else ()
        every = parse_duration(history[-1].market.publish_every).total_seconds() if history else 0
        return self.published_at + every

    def add(self, received: Received, where: Partition | None) -> None:
        if not self.needs_store and self._is_for_the_store(received):
            self.apply()
            self.needs_store = True
        self.messages.append(received)
        if where:
            self.partitions.add(where)

    def next_turn(self, now: float) -> float | None:
        """When `advance` should next be called, if at all."""
        if self.applied < len(self.messages) and not self.needs_store:
            return min(self.next_curve_at, now + _LONGEST_WAIT_SECONDS)
        return self.next_curve_at if self.effects.moved else None

    def apply(self) -> None:
        """Apply the ticks that have come."""
        if self.memory is None or self.needs_store or self.applied == len(self.messages):
            return
        self.memory, effects, count, lack = machine.apply(
            self.memory, self.messages[self.applied :]
        )
        self.effects += effects
        self.applied, self.needs_store = self.applied + count, lack is not None

    def advance(self, now: float) -> OpenCurve | None:
        """Apply the ticks that have come, and build the live curve if `publish_every` allows."""
        self.apply()
        memory = self.memory
        if not self.effects.moved or now < self.next_curve_at or self.needs_store:
            return None
        if memory is None or ((date := memory.dates.live_date) and date not in memory.live_days):
            self.needs_store = True
            return None
        self.effects.moved = False
        if curve := checked_curve(memory):
            self.curve, self.shown, self.published_at = curve, curve, now
        return curve

    def cut(self, now: float, store_curve: bool) -> Share:
        """Hand all that has come since the last commit to the next."""
        self.apply()
        if self.copy and self.memory:
            self.copy.memory = self.memory
        if self.copy:
            self.copy.effects = self.effects
        # Quotes without a time, and silences, are not throttled.
        is_due = now >= self.next_curve_at or not all(
            received.message.time for received in self.messages[self.applied :]
        )
        share = Share(self.copy, self.messages, self.applied, None, self.needs_store, is_due)
        if self.partitions:
            where = min(self.partitions)
            share.partition = f"{where.topic}/{where.partition}"
        if self.curve and (store_curve or self.needs_store):
            share.curve, self.curve, self.stored_at = self.curve, None, now
        share.curve_is_held = self.curve is not None
        if self.needs_store:
            self.memory = None
        self.messages, self.applied, self.partitions = [], 0, set()
        self.effects, self.needs_store = Effects(moved=self.effects.moved), False
        return share

    def adopt(self, copy: WorkingCopy, sent: MarketMemory | None) -> None:
        """After a commit. If that has changed the memory, later messages are applied anew."""
        self.copy, copy.memory = copy, trimmed(copy.memory)
        if copy.memory is sent and self.memory is not None and not copy.row.deferred:
            return
        self.restart(None if copy.row.deferred or not copy.proposed else copy.memory)
        # A curve that waits for a recomputation is built when that ends.
        self.effects.moved = copy.effects.moved and not copy.row.is_behind
        if self.shown and self.shown.date != (copy.preview or copy.memory).dates.live_date:
            self.shown = None

    def restart(self, memory: MarketMemory | None) -> None:
        self.memory, self.applied, self.effects, self.curve = memory, 0, Effects(), None
        self.needs_store = any(map(self._is_for_the_store, self.messages))

    def _is_for_the_store(self, received: Received) -> bool:
        message = received.message
        return self.memory is None or not (message.time or message.silent) or message.close
