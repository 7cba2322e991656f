"""The tables of several files, merged: for each market and date, its ticks and then its close."""

import datetime as dt
import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

from msgspec.structs import replace

from curvestream.conventions.tenors import parse_tenor
from curvestream.feeds.findings import Findings, counted
from curvestream.feeds.limits import refuse_above
from curvestream.feeds.tables.days import BondRegister, PlacedQuote, QuotesByDay
from curvestream.feeds.tables.ticks import TableTick
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.messages.incoming import MOST_QUOTES, Message

_HISTORICAL_AFTER = dt.timedelta(days=7)
_TICKS_IN_A_MESSAGE = 1000


class MergedFiles:
    """One market's days. Where files differ, the later one counts, as in the stream."""

    def __init__(self, market: Market, findings: Findings) -> None:
        self._market, self._findings = market, findings
        self._days: defaultdict[dt.date, dict[str, PlacedQuote]] = defaultdict(dict)
        self.bonds = BondRegister(findings)
        self.ticks: list[TableTick] = []

    def add(self, days: QuotesByDay, whole_days: bool) -> None:
        changed: list[tuple[dt.date, PlacedQuote, PlacedQuote]] = []
        for date, day in days.settled().items():
            if whole_days:
                self._days[date].clear()
            earlier = self._days[date]
            changed += [
                (date, earlier[name], entry)
                for name, entry in day.items()
                if name in earlier and not entry.agrees_with(earlier[name])
            ]
            earlier.update(day)
            refuse_above(MOST_QUOTES, len(earlier), f"quotes on {date}", self._market.name)
        if changed:
            date, old, new = changed[0]
            self._findings.note(
                f"{new.place}: replaces {counted(len(changed), 'quote')} of earlier files, such as "
                f"{new.label} on {date} ({new.value:.10g} for {old.value:.10g} in {old.place})"
            )

    def messages(self, moment: dt.datetime) -> Iterator[Message]:
        recent = self._market.today(moment) - _HISTORICAL_AFTER
        return heapq.merge(self._ticks(recent), self._closes(recent), key=lambda m: m.date)

    def _ticks(self, recent: dt.date) -> Iterator[Message]:
        """In the order of their times. The last day stays open, as more of it may follow."""
        sound = (tick for tick in self.ticks if tick.quote.id not in self.bonds.disputed)
        ordered = sorted(sound, key=lambda tick: tick.time.timestamp())
        for (time, date, source), together in groupby(ordered, key=lambda tick: tick[:3]):
            quotes = tuple([tick.quote for tick in together])
            for start in range(0, len(quotes), _TICKS_IN_A_MESSAGE):
                some = quotes[start : start + _TICKS_IN_A_MESSAGE]
                yield Message(self._market.name, date, some, False, date < recent, time, source)

    def _closes(self, recent: dt.date) -> Iterator[Message]:
        orders: dict[tuple[str, ...], list[str]] = {}
        for date, day in sorted(self._days.items()):
            names = tuple(day)
            if names not in orders:  # most days quote the same instruments
                kept = (name for name in names if name not in self.bonds.disputed)
                orders[names] = sorted(kept, key=lambda name: _rank(day[name].quote))
            if quotes := tuple([day[name].quote for name in orders[names]]):
                yield Message(self._market.name, date, quotes, True, historical=date < recent)


def one_message_a_day(messages: Iterable[Message]) -> list[Message]:
    """What stands at the end of each market's day, once corrections and withdrawals are applied."""
    days: defaultdict[tuple[dt.date, str], list[Message]] = defaultdict(list)
    for message in messages:
        days[message.date, message.market].append(message)
    merged = []
    for _, day in sorted(days.items()):
        latest = {quote.instrument: quote for message in day for quote in message.quotes}
        if quotes := tuple(sorted((q for q in latest.values() if not q.withdrawn), key=_rank)):
            merged.append(replace(day[-1], quotes=quotes, close=True))
    return merged


def _rank(quote: Quote) -> tuple[float, str]:
    """Tenors from the shortest, then dates from the nearest: a file's order leaves no trace."""
    if quote.tenor:
        return parse_tenor(quote.tenor).years, ""
    return (quote.maturity or dt.date.max).toordinal(), quote.id or ""
