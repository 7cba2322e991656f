"""One transaction: what an owner has applied in memory, and the messages that it could not apply.

A message is left to the transaction if it needs the store: its market is not in memory, it concerns
a day that is not held, or it is a day's first tick. A market that another process has written is
read again, and takes its messages again.
"""

import datetime as dt
import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine import machine
from curvestream.engine.conflicts import check_conflicts
from curvestream.engine.machine import Applied, OpenCurve
from curvestream.engine.memory import Lack, MarketMemory
from curvestream.errors import Rejected
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Received
from curvestream.storage import markets as market_rows
from curvestream.storage import ticks
from curvestream.storage.bulk import Span
from curvestream.storage.events import NewEvent
from curvestream.storage.markets import Deferred, MarketRow
from curvestream.stream import undoing
from curvestream.stream.alerts import retract_timed
from curvestream.stream.effects import write_effects, write_live_curves
from curvestream.stream.opening import hold_live_day, previewed
from curvestream.stream.report import Report
from curvestream.stream.settings import propose_settings
from curvestream.stream.working_copy import WorkingCopy, hold_days, read_memories

_log = logging.getLogger(__name__)

_QUOTES_AT_ONCE = 2000  # between two looks at the deadline
_UNDOS_AT_ONCE = 100
_DEFERRED_ROWS_AT_ONCE = 200


@dataclass
class Share:
    """One market's part of a commit. `copy` holds the effects of the first `applied` messages."""

    copy: WorkingCopy | None
    messages: list[Received] = field(default_factory=list)
    applied: int = 0
    curve: OpenCurve | None = None  # to be stored
    needs_store: bool = True  # the transaction goes on where memory stopped, curve included
    curve_is_due: bool = True  # `publish_every` allows one
    curve_is_held: bool = False  # a newer one than `curve` has been published, and is not stored
    partition: str | None = None


class Transaction:
    """Call `lock`, `take`, `store_curves` and `finish`, in that order.

    Ticks and undos are taken until the `deadline`, by `time.monotonic`. The rest is deferred.
    """

    def __init__(
        self, db: Connection, markets: Markets, report: Report, deadline: float = math.inf
    ) -> None:
        self._db, self._markets, self._report, self._deadline = db, markets, report, deadline
        self._has_worked = False
        self._stored: dict[str, MarketRow] = {}
        self.copies: dict[str, WorkingCopy] = {}
        self.events: list[NewEvent] = []
        self.now = dt.datetime.min

    def lock(self, shares: dict[str, Share]) -> None:
        db = self._db
        market_rows.create_markets(db, [name for name, s in shares.items() if s.copy is None])
        versions = market_rows.lock_versions(db, shares)
        if len(versions) < len(shares):  # they were in memory, but a backup has been restored
            market_rows.create_markets(db, shares)
        outdated = [
            n for n, s in shares.items() if not s.copy or s.copy.row.version != versions.get(n)
        ]
        rows = market_rows.lock_markets(db, outdated)
        for name, memory in read_memories(db, rows.values()).items():
            share = shares[name]
            share.needs_store, share.curve_is_due = True, share.curve_is_due or bool(share.curve)
            share.copy, share.applied, share.curve = WorkingCopy(rows[name], memory), 0, None
            share.copy.effects.moved = rows[name].live_due_at is not None
            if not _is_replaying(share.copy):
                _adopt(share.copy, machine.reconciled(memory, dt.datetime.now(dt.UTC)))
        self.copies = {name: share.copy for name, share in shares.items() if share.copy}
        self._stored = {name: copy.row for name, copy in self.copies.items()}

    def take(self, shares: dict[str, Share], now: dt.datetime, whole: bool) -> None:
        """Apply the remaining messages, and write all effects. With `whole`, conflicts are found
        among the deferred ones too.
        """
        self.now = now
        left = {name: share.messages[share.applied :] for name, share in shares.items()}
        wanted = ((self.copies[name], {r.message.date for r in own}) for name, own in left.items())
        hold_days(self._db, wanted)
        for name, copy in self.copies.items():
            copy.changed_days = set()
            if left[name] or copy.row.deferred:
                self._take_new(copy, left[name], whole)
        self._write(*self.copies.values())

    def store_curves(self, shares: dict[str, Share]) -> dict[str, OpenCurve]:
        """Store the live curves. Returns those that were built here, and so are not published."""
        built, stored, emptied = {}, [], list[Span]()
        for name, share in shares.items():
            copy, curve, before = self.copies[name], share.curve, self._stored[name]
            live_date = (copy.preview or copy.memory).dates.live_date
            was_waiting = before.live_due_at and live_date not in copy.memory.live_days
            copy.effects.moved = bool(live_date and (copy.effects.moved or was_waiting))
            is_due = share.curve_is_due or (before.deferred and not copy.row.deferred)
            if live_date and copy.effects.moved and is_due and share.needs_store:
                if new := self._curve(copy):
                    built[name] = curve = new
                elif not copy.effects.moved:  # no tick that counts is left
                    curve, emptied = None, [*emptied, Span(name, live_date, live_date)]
            if curve and curve.date == live_date:
                stored.append((copy, curve))
            # If this process dies, the next one must know that a curve is owed.
            is_owed = copy.effects.moved or (share.curve_is_held and live_date)
            owed_since = (
                (self.now if curve else before.live_due_at or self.now) if is_owed else None
            )
            if owed_since != copy.row.live_due_at:
                copy.row = replace(copy.row, live_due_at=owed_since)
        self.events += write_live_curves(self._db, stored, emptied, self.now)
        return built

    def changed_copies(self, shares: dict[str, Share]) -> list[WorkingCopy]:
        changed = [copy for name, copy in self.copies.items() if copy.row is not self._stored[name]]
        for copy in changed:
            if (partition := shares[copy.row.name].partition) not in (None, copy.row.partition):
                copy.row = replace(copy.row, partition=partition)
        return changed

    def _take_new(self, copy: WorkingCopy, messages: list[Received], whole: bool) -> None:
        """Nothing overtakes a deferred message of the same market."""
        closed_through, row = copy.row.closed_through, copy.row
        if any(received.message.time and received.message.quotes for received in messages):
            self._propose(copy, closed_through)
        if copy.row.deferred:
            self._take_deferred(copy)
        if not copy.row.deferred:
            messages = messages[self._apply(copy, messages) :]
        if messages:
            self._defer(copy, _without_conflicts(copy, messages) if whole else messages)
        if copy.row.deferred and not row.deferred:  # an undo's replay usually ends at once
            self._take_deferred(copy)
        if copy.row is not row or any(taken.effective for taken in copy.effects.taken):
            self._propose(copy, closed_through)
        if copy.row.deferred and self._deadline > -math.inf:
            previewed(self._db, copy, messages)

    def _propose(self, copy: WorkingCopy, closed_through: dt.date | None) -> None:
        if note := propose_settings(self._db, copy, self._markets, closed_through, self.now):
            self._report.notes.append(note)

    def _defer(self, copy: WorkingCopy, messages: Sequence[Received]) -> None:
        ticks.defer(self._db, copy.row.name, [received.message for received in messages], self.now)
        copy.row = replace(copy.row, deferred=copy.row.deferred or Deferred())

    def _take_deferred(self, copy: WorkingCopy) -> None:
        db, name = self._db, copy.row.name
        while not self._is_out_of_time():
            rows = ticks.first_deferred(db, name, _DEFERRED_ROWS_AT_ONCE)
            if _is_replaying(copy) and not (rows and rows[0].again):
                self._end_replay(copy)
            if not rows:
                self._end_deferral(copy)
                return
            messages = [Received(m, row.received_at) for row in rows for m in row.messages]
            hold_days(db, [(copy, {received.message.date for received in messages})])
            if not (count := self._apply(copy, messages, rows[0].again)):
                return
            self._write(copy)  # the log must be in order before the next rows are chosen
            ticks.drop_deferred(db, rows, count)
            self._report.deferred_taken += count
            copy.row = replace(copy.row)

    def _end_replay(self, copy: WorkingCopy) -> None:
        assert copy.row.deferred is not None
        name, dates = copy.row.name, copy.row.deferred.replayed
        hold_days(self._db, [(copy, dates)])
        # A day of which only marks were left has no estimate.
        begun = {date: held for date, held in copy.memory.estimates.items() if held.has_begun}
        copy.effects.estimates |= copy.memory.estimates.keys() - begun.keys()
        live_date = copy.memory.dates.live_date
        dates_left = replace(copy.memory.dates, live_date=live_date if live_date in begun else None)
        copy.memory = replace(copy.memory, estimates=begun, dates=dates_left)
        self._write(copy)
        _adopt(copy, machine.reconciled(copy.memory, self.now))
        self._write(copy)
        self.events += retract_timed(self._db, name, dates, self._report, self.now)
        copy.row = replace(copy.row, deferred=replace(copy.row.deferred, replayed=()))
        copy.mark_stale(dates)

    def _end_deferral(self, copy: WorkingCopy) -> None:
        assert copy.row.deferred is not None
        previewed_from = copy.row.deferred.previewed_from
        copy.row, copy.preview = replace(copy.row, deferred=None), None
        copy.mark_stale([previewed_from] if previewed_from else [])
        copy.effects.moved = True

    def _apply(self, copy: WorkingCopy, messages: Sequence[Received], again: bool = False) -> int:
        """Returns how many were taken before the market had to wait."""
        done = 0
        while done < len(messages):
            first = messages[done].message
            may_wait = first.time or first.silent or (first.undo and done)
            if may_wait and self._is_out_of_time():
                break
            if first.undo or (first.reopen and not again):
                done += self._take_back(copy, messages[done : done + _UNDOS_AT_ONCE])
                if _is_replaying(copy):
                    break
                continue
            applied = machine.apply(copy.memory, _next_run(messages, done, again), again)
            _adopt(copy, applied)
            done, self._has_worked = done + applied.count, self._has_worked or applied.count > 0
            if applied.lack and not self._supply(copy, applied.lack):
                break
        return done

    def _take_back(self, copy: WorkingCopy, messages: Sequence[Received]) -> int:
        """Take the first run of undos or of withdrawals. Both need the whole log in the store."""
        if messages[0].message.undo:
            run = list(takewhile(lambda received: received.message.undo, messages))
            self._write(copy)
            undoing.undo_loads(self._db, copy, run, self._report, self.now)
        else:
            run = list(takewhile(lambda received: received.message.reopen, messages))
            applied = machine.apply(copy.memory, run)
            while applied.lack and not applied.count:
                _adopt(copy, applied)
                self._supply(copy, applied.lack, may_wait=False)
                applied = machine.apply(copy.memory, run)
            _adopt(copy, applied)
            run = run[: applied.count]
            self._write(copy)
            undoing.settle(self._db, copy, [received.message for received in run], self.now)
        copy.memory, copy.preview = read_memories(self._db, [copy.row])[copy.row.name], None
        copy.effects.has_emptied = True
        if not _is_replaying(copy):
            _adopt(copy, machine.reconciled(copy.memory, self.now))
        copy.effects.moved |= bool(copy.changed_days)
        self._has_worked = True
        return len(run)

    def _supply(self, copy: WorkingCopy, lack: Lack, may_wait: bool = True) -> bool:
        """False if the day's closing state must first be recomputed."""
        hold_days(self._db, [(copy, [lack.date])])
        if not lack.live:
            return True
        if self._deadline == -math.inf and may_wait:
            return False
        self._write(copy)
        return hold_live_day(self._db, copy, lack.date, self._deadline if may_wait else None)

    def _curve(self, copy: WorkingCopy) -> OpenCurve | None:
        memory = copy.preview if copy.row.deferred else copy.memory
        if memory is None or (date := memory.dates.live_date) is None:
            return None
        if date not in memory.live_days:
            if not self._supply(copy, Lack(date, live=True)):
                return None
            memory = copy.memory
        copy.effects.moved = False
        return checked_curve(memory)

    def _is_out_of_time(self) -> bool:
        """However slow the machine is, each transaction takes something."""
        is_late = self._has_worked and time.monotonic() > self._deadline
        return is_late or self._deadline == -math.inf

    def _write(self, *copies: WorkingCopy) -> None:
        self.events += write_effects(self._db, copies, self._report, self.now)


def checked_curve(memory: MarketMemory) -> OpenCurve | None:
    """A fault in one market's arithmetic stops no other."""
    try:
        return machine.open_curve(memory)
    except Exception:
        _log.exception(
            "%s: the live curve failed; its ticks are kept", memory.history[-1].market.name
        )
        return None


def _is_replaying(copy: WorkingCopy) -> bool:
    return bool(copy.row.deferred and copy.row.deferred.replayed)


def _adopt(copy: WorkingCopy, applied: Applied) -> None:
    copy.memory = applied.memory
    copy.effects += applied.effects


def _next_run(messages: Sequence[Received], start: int, again: bool) -> Sequence[Received]:
    """Up to the next message that takes others back, and with a bounded number of ticks."""
    ticks_left = _QUOTES_AT_ONCE
    for end in range(start, len(messages)):
        message = messages[end].message
        if ticks_left <= 0 or message.undo or (message.reopen and not again):
            return messages[start:end]
        ticks_left -= len(message.quotes) if message.time else 0
    return messages[start:]


def _without_conflicts(copy: WorkingCopy, messages: Sequence[Received]) -> list[Received]:
    terms, sound = dict(copy.memory.terms), []
    for received in messages:
        try:
            terms |= check_conflicts(copy.memory, terms, {}, received.message)
        except Rejected as error:
            copy.effects.conflicts.append((received, error))
        else:
            sound.append(received)
    return sound
