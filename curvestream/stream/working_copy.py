"""A market as transactions see and change it, and how its memory is filled from the store."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.memory import Effects, MarketDates, MarketMemory
from curvestream.engine.settings import SettingsHistory
from curvestream.storage import estimates, quotes
from curvestream.storage.bulk import Span
from curvestream.storage.loads import undone_loads
from curvestream.storage.markets import MarketRow
from curvestream.storage.settings import load_histories
lazy from curvestream.engine.step import MarketState

# Days further apart than this are read separately, not with all that lies between them.
_LONGEST_GAP = dt.timedelta(days=14)


class DatedState(NamedTuple):
    """The state after every day up to `date`."""

    date: dt.date
    state: "MarketState"  # noqa: UP037 (the quotes keep the kernels from being loaded)


@dataclass
class WorkingCopy:
    """It is kept from one transaction to the next, for as long as the row has its version."""

    row: MarketRow
    memory: MarketMemory
    effects: Effects = field(default_factory=Effects)  # that are not written yet
    latest: DatedState | None = None  # where the last replay ended
    preview: MarketMemory | None = None  # with the ticks that are deferred
    proposed: bool = False  # this process's config has been merged into the stored settings
    changed_days: set[dt.date] = field(default_factory=set)  # by this transaction's messages

    @property
    def history(self) -> SettingsHistory:
        return self.memory.history

    def mark_stale(self, dates: Collection[dt.date]) -> None:
        if dates:
            self.changed_days.update(dates)
            self.row = replace(self.row, stale_from=min(self.row.stale_from or dt.date.max, *dates))


def read_memories(db: Connection, rows: Collection[MarketRow]) -> dict[str, MarketMemory]:
    """Each market's memory as the store has it. Only the day of its newest estimate is held."""
    names = [row.name for row in rows]
    if not names:
        return {}
    histories, undone = load_histories(db, names), undone_loads(db, names)
    newest = estimates.newest_estimates(db, names)
    days = quotes.load_days(db, [Span(n, date, date) for n in newest for date in newest[n]])
    memories = {}
    for row in rows:
        name, history = row.name, histories[row.name]
        has_terms = history and history[-1].market.quotes == "bonds"
        memories[name] = MarketMemory(
            history,
            MarketDates(row.first_date, row.last_date, row.closed_through, row.live_date),
            days={date: days[name][date] for date in newest[name]},
            estimates=newest[name],
            terms=quotes.load_terms(db, name) if has_terms else {},
            undone_loads=frozenset(undone[name]),
        )
    return memories


def hold_days(db: Connection, wanted: Iterable[tuple[WorkingCopy, Iterable[dt.date]]]) -> None:
    """Give each memory those of its days that it lacks, with their estimates."""
    lacking, spans, ticked = [], [], []
    for copy, dates in wanted:
        memory = copy.memory
        newest = max([memory.dates.last_date or dt.date.min, *memory.estimates])
        if own := sorted({date for date in dates if date <= newest} - memory.days.keys()):
            lacking.append((copy, own))
            spans += (found := _spans(copy.row.name, own))
            ticked += found if memory.estimates else []
    days, held = quotes.load_days(db, spans), estimates.load_estimates(db, ticked)
    for copy, own in lacking:
        name, memory = copy.row.name, copy.memory
        copy.memory = replace(
            memory,
            days={**memory.days, **{date: days[name][date] for date in own}},
            estimates={**held[name], **memory.estimates},
        )


def trimmed(memory: MarketMemory) -> MarketMemory:
    """With only the days that are likely to tick next. All its effects must have been written."""
    begun = [date for date in memory.live_days if date in memory.estimates]
    kept = {*begun[-2:], *([max(memory.estimates)] if memory.estimates else [])}
    if kept >= {*memory.days, *memory.estimates, *memory.live_days}:
        return memory
    return replace(
        memory,
        days={date: day for date, day in memory.days.items() if date in kept},
        estimates={date: estimate for date, estimate in memory.estimates.items() if date in kept},
        live_days={date: day for date, day in memory.live_days.items() if date in kept},
    )


def _spans(market: str, dates: Iterable[dt.date]) -> list[Span]:
    spans: list[Span] = []
    for date in dates:
        near = spans and date - spans[-1].last <= _LONGEST_GAP
        spans.append(Span(market, spans.pop().first if near else date, date))
    return spans
