"""A batch in which some markets tick: which ticks count now, which wait, and what is published.

The clock decides only when ticks go through the estimate, and never what comes of them: they go
in the order of their arrival, and before any later message of their market.
"""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Literal, TypeAlias

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.conventions.durations import parse_duration
from curvestream.engine.live.estimate import live_curve
from curvestream.engine.live.state import pack_estimate, unpack_estimate
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message
from curvestream.messages.validation import Refused
from curvestream.storage import ticks
from curvestream.storage.bulk import Span
from curvestream.storage.events import NewEvent
from curvestream.storage.minutes import save_minutes
from curvestream.storage.results import curve_result
from curvestream.stream.bookkeeping import Taken, count_in_loads
from curvestream.stream.intake import Received, consistent, take
from curvestream.stream.live.market import LiveMarket
from curvestream.stream.live.results import LiveResult, publish_live, retract_live
from curvestream.stream.report import Report
from curvestream.stream.settings import propose_settings
from curvestream.stream.working_copy import LiveState, WorkingCopy

_log = logging.getLogger(__name__)

# When ticks go through the estimate: as `publish_every` allows, at once, or in a later batch.
Pacing: TypeAlias = Literal["throttled", "at once", "later"]

_LONGEST_WAIT = dt.timedelta(seconds=1)  # so that alerts are prompt, however seldom curves are
_MOST_WAITING_TICKS = 200  # of one batch: a backlog gains nothing by waiting


class LiveBatch:
    """The markets are locked. Call `take`, `publish_alerts`, and after closed days `publish`."""

    def __init__(
        self,
        db: Connection,
        copies: dict[str, WorkingCopy],
        markets: Markets,
        report: Report,
        now: dt.datetime,
        pacing: Pacing,
    ) -> None:
        self._db, self._copies, self._markets = db, copies, markets
        self._report, self._now, self._pacing = report, now, pacing
        self._conflicts: list[tuple[Received, Refused]] = []
        self._updated: dict[str, LiveMarket] = {}
        self._retractions: list[NewEvent] = []
        self._urgent: set[str] = set()  # quotes without a time are not throttled

    def take(self, batch: Sequence[Received], due: set[str]) -> list[tuple[Received, Refused]]:
        """As `intake.take`, ticks included. The `due` markets are brought up to date too."""
        by_market: dict[str, list[Received]] = defaultdict(list, {name: [] for name in due})
        for received in batch:
            by_market[received.message.market] += _apart(received)
        ticking = {name: own for name, own in by_market.items() if self._ticks(name, own)}
        for name in by_market.keys() - ticking.keys():
            self._copies[name].live = None  # the day that it has cached may be about to change
        self._take_quotes(
            [received for received in batch if received.message.market not in ticking]
        )

        self._load([name for name in ticking if self._copies[name].live is None])
        now = {name for name, own in ticking.items() if name in due or self._goes_now(name, own)}
        waiting = ticks.pop_waiting(self._db, [n for n in now if self._copies[n].row.live_due_at])
        taken = {name: self._update(name, waiting[name], ticking[name]) for name in sorted(now)}
        ticks.keep_ticks(self._db, taken, self._now)
        left = {name: self._leave(name, own) for name, own in ticking.items() if name not in now}
        ticks.add_waiting(self._db, {name: own for name, own in left.items() if own})
        undone = [
            Span(n, day, day) for n, copy in self._copies.items() for day in copy.unticked_days
        ]
        self._retractions = (
            retract_live(self._db, undone, self._report, self._now) if undone else []
        )
        return self._conflicts

    def publish_alerts(self) -> list[NewEvent]:
        """They go before those of the close, so that a rule's alert has its tick's time."""
        alerts = [alert for market in self._updated.values() for alert in market.alerts]
        raised = publish_live(self._db, [], alerts, self._report, self._now) if alerts else []
        return self._retractions + raised

    def publish(self) -> list[NewEvent]:
        """Store the estimates that have changed, with their minutes and curves."""
        curves, rows = list[LiveResult](), []
        for name, market in self._updated.items():
            copy, due_at = market.copy, None
            if copy.live and copy.live.unpublished and (due_at := self._held_until(copy)) is None:
                curves += self._curve(market)
            copy.row = replace(copy.row, live_due_at=due_at)
            if state := copy.live:
                copy.live = state._replace(updated_at=self._now)
                times = self._now, state.published_at, state.unpublished
                rows.append(ticks.EstimateRow(name, *times, pack_estimate(state.estimate)))
        ticks.save_estimates(self._db, rows)
        save_minutes(self._db, [m for market in self._updated.values() for m in market.minutes])
        return publish_live(self._db, curves, [], self._report, self._now)

    def _ticks(self, name: str, messages: list[Received]) -> bool:
        row = self._copies[name].row
        return bool(row.live_date or row.live_due_at) or any(r.message.time for r in messages)

    def _load(self, names: list[str]) -> None:
        for name, row in ticks.load_estimates(self._db, names).items():
            if estimate := unpack_estimate(row.state):
                times = row.updated_at, row.published_at, row.unpublished
                self._copies[name].live = LiveState(estimate, None, *times)

    def _goes_now(self, name: str, messages: list[Received]) -> bool:
        """Ticks that already wait are left for their turn, so that a batch stays short."""
        copy = self._copies[name]
        if self._pacing == "at once" or not all(received.message.time for received in messages):
            return True
        if self._pacing == "later":
            return False
        return len(messages) > _MOST_WAITING_TICKS or (
            copy.row.live_due_at is None and self._next_update(copy) <= self._now
        )

    def _next_update(self, copy: WorkingCopy) -> dt.datetime:
        if copy.live is None or copy.live.updated_at is None:
            return self._now
        return min(copy.live.updated_at, self._now) + min(_publish_every(copy), _LONGEST_WAIT)

    def _held_until(self, copy: WorkingCopy) -> dt.datetime | None:
        last = copy.live and copy.live.published_at
        if not last or self._pacing == "at once" or copy.row.name in self._urgent:
            return None
        allowed = last + _publish_every(copy)
        return allowed if last <= self._now < allowed else None

    def _leave(self, name: str, messages: list[Received]) -> list[Message]:
        copy, sound = self._copies[name], self._sound(name, messages)
        due_at = self._next_update(copy)
        if sound and (copy.row.live_due_at is None or due_at < copy.row.live_due_at):
            copy.row = replace(copy.row, live_due_at=due_at)
        return sound

    def _update(self, name: str, waiting: list[Message], new: list[Received]) -> list[Message]:
        """Take a market's messages in order. Returns its ticks."""
        copy = self._copies[name]
        market = LiveMarket(self._db, copy, partial(self._take_made, new), self._report)
        self._updated[name], taken = market, list(waiting)
        copy.row = replace(copy.row, live_due_at=None)
        if waiting:
            market.take_ticks(waiting)
        for timed, run in groupby(new, lambda received: received.message.time is not None):
            if not timed:
                self._take_untimed(market, list(run))
            elif sound := self._sound(name, list(run)):
                market.take_ticks(sound)
                taken += sound
        return taken

    def _take_untimed(self, market: LiveMarket, messages: list[Received]) -> None:
        end = next((at for at, r in enumerate(messages) if market.is_ended_by(r.message)), None)
        for part in messages[:end], [] if end is None else messages[end:]:
            if part and market.is_ended_by(part[0].message):
                market.end_day()
            copy = market.copy
            earlier, copy.changed_days = copy.changed_days, set()
            self._take_quotes(part)
            market.note_quotes(copy.changed_days)
            self._urgent |= {copy.row.name} if copy.changed_days else set()
            copy.changed_days |= earlier

    def _take_made(self, cause: list[Received], message: Message) -> None:
        """A close that ticks lead to, which does not count among the messages that came."""
        made = cause[-1]._replace(message=message) if cause else Received(message, self._now)
        # It is made under the stored settings, whatever this process's config proposes.
        stored = self._copies[message.market].history[-1].market
        markets = Markets().with_stored({message.market: stored})
        self._conflicts += take(self._db, self._copies, markets, [made], self._report, self._now)
        self._report.messages -= 1

    def _take_quotes(self, messages: list[Received]) -> None:
        if messages:
            arguments = self._copies, self._markets, messages, self._report, self._now
            self._conflicts += take(self._db, *arguments)

    def _sound(self, name: str, messages: list[Received]) -> list[Message]:
        copy, market = self._copies[name], self._markets[name]
        taken = list(consistent(self._db, copy, market, {}, messages, self._conflicts))
        sound = [received.message for received in taken]
        if loaded := [Taken(r.message, r.moment, 0, True) for r in taken if r.message.load]:
            count_in_loads(self._db, loaded)
        self._report.messages += len(sound)
        history, closed_through = copy.history, copy.row.closed_through
        if sound and (
            note := propose_settings(self._db, copy, self._markets, closed_through, self._now)
        ):
            self._report.notes.append(note)
        if copy.history is not history:  # a new version tells other processes
            copy.row, copy.live = replace(copy.row), copy.live and copy.live._replace(day=None)
        return sound

    def _curve(self, market: LiveMarket) -> Iterator[LiveResult]:
        """The live curve. After the close it makes only the running minute."""
        day, copy = market.day(), market.copy
        copy.live = state = market.state._replace(published_at=self._now, unpublished=False)
        try:
            curve = live_curve(day, state.estimate)
        except Exception:
            _log.exception("%s: the live curve failed; its ticks are kept", copy.row.name)
            return
        if curve and state.estimate.in_minute:
            market.add_minute(state.estimate.minute_end, curve)
        if curve and copy.row.open_live_date:
            result = curve_result(day.market, day.date, curve, False)
            yield LiveResult(result, state.estimate.historical)


def _apart(received: Received) -> list[Received]:
    """Ticks that say `close` are ticks, and then a close."""
    message = received.message
    if not (message.time and message.close):
        return [received]
    close = Message(message.market, message.date, close=True, historical=message.historical)
    close = replace(close, load=message.load)
    return [received._replace(message=part) for part in (replace(message, close=False), close)]


def _publish_every(copy: WorkingCopy) -> dt.timedelta:
    return parse_duration(copy.history[-1].market.publish_every)
