"""When each market's waiting ticks are due. The store knows too, so nothing here can be lost."""

import datetime as dt
import math
import threading
from collections.abc import Iterable

from curvestream.storage.markets import MarketRow

# For one transaction, so that a tick in a quiet market never waits for a hundred busy ones.
_MOST_AT_ONCE = 8
# A worker that has fallen this far behind takes more, as large transactions cost less for each.
_BEHIND, _MOST_WHEN_BEHIND = dt.timedelta(seconds=0.5), 50
# A market that is this far overdue has lost the process that took its ticks.
_ABANDONED_AFTER = dt.timedelta(seconds=0.25)


class Timetable:
    def __init__(self) -> None:
        self._due_at: dict[str, dt.datetime] = {}
        self._lock = threading.Lock()

    def note(self, rows: Iterable[MarketRow]) -> None:
        """Call it with the rows that this process has committed."""
        with self._lock:
            for row in rows:
                if row.live_due_at is None:
                    self._due_at.pop(row.name, None)
                else:
                    self._due_at[row.name] = row.live_due_at

    def adopt(self, stored: dict[str, dt.datetime], now: dt.datetime) -> None:
        with self._lock:
            self._due_at |= {name: at for name, at in stored.items() if at < now - _ABANDONED_AFTER}

    def seconds_left(self, now: dt.datetime) -> float:
        with self._lock:
            return (min(self._due_at.values()) - now).total_seconds() if self._due_at else math.inf

    def pop_due(self, now: dt.datetime) -> set[str]:
        """Those that have waited longest. If their transaction fails, `adopt` finds them again."""
        with self._lock:
            due = sorted((at, name) for name, at in self._due_at.items() if at <= now)
            del due[_MOST_WHEN_BEHIND if due and due[0][0] < now - _BEHIND else _MOST_AT_ONCE :]
            for _, name in due:
                del self._due_at[name]
        return {name for _, name in due}
