"""One market's quotes, gathered by date and instrument."""

import datetime as dt
import math
from collections import defaultdict

from msgspec import Struct

from curvestream.errors import Rejected
from curvestream.feeds.cells.headings import role_of
from curvestream.feeds.cells.numbers import is_number
from curvestream.feeds.findings import Findings, flag, listed
from curvestream.feeds.limits import refuse_above
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.messages.incoming import MOST_QUOTES
from curvestream.messages.validation import check_date, check_quote


class PlacedQuote(Struct, frozen=True, gc=False):
    """A quote and where it stands."""

    quote: Quote
    place: str
    line: int
    label: str  # the instrument, as the file spells it

    @property
    def value(self) -> float:
        return self.quote.value

    def agrees_with(self, other: PlacedQuote) -> bool:
        return math.isclose(self.value, other.value, rel_tol=0, abs_tol=1e-9)

    def seen_from(self, other: PlacedQuote) -> str:
        return f"on line {self.line}" + ("" if self.place == other.place else f" of {self.place}")


class BondRegister:
    """Each bond's terms, as first seen in any of the files."""

    def __init__(self, findings: Findings) -> None:
        self.disputed: set[str] = set()
        self._first: dict[str, PlacedQuote] = {}
        self._findings = findings

    def admits(self, bond: str, entry: PlacedQuote) -> bool:
        first = self._first.setdefault(bond, entry)
        new, old = entry.quote, first.quote
        if (new.coupon_pct, new.maturity) == (old.coupon_pct, old.maturity):
            return True
        if bond not in self.disputed:
            self.disputed.add(bond)
            self._findings.problem(
                entry.place,
                entry.line,
                f'bond "{bond}" has two sets of terms: {new.coupon_pct:g}% to {new.maturity} '
                f"here, but {old.coupon_pct:g}% to {old.maturity} {first.seen_from(entry)}",
            )
        return False


class QuotesByDay:
    """The quotes of one file, which must be sound and must not contradict each other."""

    def __init__(
        self, market: Market, bonds: BondRegister, moment: dt.datetime, findings: Findings
    ) -> None:
        self.market, self._bonds = market, bonds
        self.entries: defaultdict[dt.date, dict[str, PlacedQuote]] = defaultdict(dict)
        self._moment, self._findings = moment, findings
        self._disputed: set[tuple[dt.date, str]] = set()
        self._sound_dates: set[dt.date] = set()

    def accepts_date(self, date: dt.date, table: QuoteTable, line: int) -> bool:
        if date not in self._sound_dates:
            try:
                check_date(date, self.market, self._moment)
            except Rejected as error:
                self._findings.problem(table.place, line, error.detail.removeprefix("date: "))
                return False
            self._sound_dates.add(date)
        return True

    def fault(self, quote: Quote, date: dt.date) -> str | None:
        """Why the stream would reject this quote, if it would."""
        try:
            check_quote(quote, self.market, date)
        except Rejected as error:
            return error.detail
        return None

    def add(self, date: dt.date, entry: PlacedQuote, table: QuoteTable) -> None:
        if entry.quote.id and not self._bonds.admits(entry.quote.id, entry):
            return
        day, instrument = self.entries[date], entry.quote.instrument
        earlier = day.setdefault(instrument, entry)
        if earlier is entry:
            if len(day) > MOST_QUOTES:
                refuse_above(MOST_QUOTES, len(day), f"quotes on {date}", entry.place)
        elif not entry.agrees_with(earlier):
            advice = "" if self._disputed else _how_to_choose(table, earlier, entry)
            self._disputed.add((date, instrument))
            self._findings.problem(
                entry.place,
                entry.line,
                f"{entry.label} is {entry.value:.10g} on {date}, "
                f"but {earlier.label} is {earlier.value:.10g} {earlier.seen_from(entry)}{advice}",
            )

    def settled(self) -> dict[dt.date, dict[str, PlacedQuote]]:
        """Without the quotes that were given two values: neither can be trusted."""
        for date, instrument in self._disputed:
            del self.entries[date][instrument]
        return {date: day for date, day in self.entries.items() if day}


def _how_to_choose(table: QuoteTable, earlier: PlacedQuote, later: PlacedQuote) -> str:
    """The flag that would keep one of two values for a quote, as the end of a sentence."""
    if earlier.place != later.place:
        return "; choose a sheet with --sheet"
    if earlier.line == later.line:
        return f"; drop one column, as in {flag('--column', later.label, '')}"
    one, other = table.row_at(earlier.line), table.row_at(later.line)
    naming = {table.roles.get(role) for role in (*MATURITY_ROLES, "id")}
    different = [
        column
        for column, pair in enumerate(zip(one[: len(table.headings)], other, strict=False))
        if pair[0] != pair[1] and column not in (*naming, *table.value_columns)
    ]
    for column in sorted(different, key=lambda column: is_number(one[column])):
        heading = table.headings[column] or str(column + 1)
        if role_of(heading) not in ("date", "rate", "price", "bid", "ask"):
            values = listed(cells[column] for _, cells in table.rows if column < len(cells))
            example = flag("--where", heading, one[column])
            return f"; {heading[:60]} holds {values}: choose, as in {example}"
    return ""
