"""A file's bonds or swaps, each day's valued on that day's stored curve."""

import datetime as dt
from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.analytics import valuation
from curvestream.analytics.valuation import ValuedPositions
from curvestream.conventions.conventions import SWAPS
from curvestream.engine.settings import settings_on
from curvestream.errors import InputError
from curvestream.feeds.files.grid import NotATable
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.findings import Findings, quoted
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.positions.fixings import read_fixings
from curvestream.feeds.positions.grids import grids_in
from curvestream.feeds.positions.swaps import PlacedSwap, SwapTable, read_swaps, swap_table
from curvestream.feeds.reading import days_of_one_market, read_quotes
from curvestream.feeds.tables.selection import Selection
from curvestream.instruments.swap_book import Fixings, SwapBook
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.markets.positions import for_bonds, for_swaps
from curvestream.messages.results import PublishedCurve
from curvestream.models.bonds.cash_flows import FACE
from curvestream.storage import reading
from curvestream.storage.reading import Period

_EXPECTED = "Bonds need coupon and maturity. Swaps need start, maturity, fixed_pct and notional."


class ValuedDay(Struct, frozen=True):
    published: PublishedCurve
    positions: ValuedPositions


class Holdings:
    """Reads the files. `days` then values them, and adds to `findings` and `warnings`."""

    def __init__(
        self,
        db: Connection,
        markets: Markets,
        files: Sequence[InputFile],
        options: ReadOptions,
        as_of: dt.datetime | None,
        conventions: str | None,
    ) -> None:
        self._db, self._markets, self._files = db, markets, files
        self._options, self.as_of = options, as_of
        self._own = reading.known_market(db, markets, conventions) if conventions else None
        self._places = ", ".join(file.place for file in files[:5])
        self._swaps = _swap_tables(files, options)
        self.columns = valuation.SWAP_COLUMNS if self._swaps else valuation.BOND_COLUMNS
        self.findings = Findings(options.skip_bad)
        self.warnings: list[str] = []

    def days(self, fixings: InputFile | None) -> Iterator[ValuedDay]:
        return self._swap_days(fixings) if self._swaps else self._bond_days()

    def _swap_days(self, fixings_file: InputFile | None) -> Iterator[ValuedDay]:
        options, findings = self._options, self.findings
        if options.market is None:
            raise InputError(f"{self._places}: give the curve for these swaps, with --market")
        history = reading.settings_history(self._db, self._markets, options.market)
        period = Period(options.date or options.first, options.date or options.last, self.as_of)
        curves = self._curves(options.market, period)
        if not curves:
            raise self._no_curve(options.market, options.date or options.first or options.last)
        fixings: Fixings = {}
        if fixings_file:
            last = curves[-1]
            overnight_pct = float(last.day.curve.forward_pct[0])
            fixings = read_fixings(
                fixings_file, last.date, overnight_pct, options.date_order, findings
            )
        market = for_swaps(self._own or settings_on(history, curves[0].date).market)
        placed = self._placed_swaps(market, curves[0].date)
        for published in curves:
            then = settings_on(history, published.date).market
            market = self._noted("swaps", for_swaps(self._own or then), then.quoting == SWAPS)
            book, faults = SwapBook.of(
                [one.swap for one in placed], market, published.instrument, fixings
            )
            for at, fault in faults.items():
                one = placed[at]
                findings.problem(one.place, one.line, f"swap {quoted(one.swap.id)} {fault}")
            findings.refuse_problems()
            if book.swaps:
                yield ValuedDay(published, valuation.value_swaps(book, published))

    def _placed_swaps(self, market: Market, date: dt.date) -> list[PlacedSwap]:
        first: dict[str, PlacedSwap] = {}
        for table in self._swaps:
            for one in read_swaps(table, market, date, self._options, self.findings):
                if "id" not in table.roles and len(self._swaps) > 1:
                    one = replace(one, swap=replace(one.swap, id=f"{one.place}, {one.swap.id}"))
                if (other := first.setdefault(one.swap.id, one)) is not one:
                    where = "" if other.place == one.place else f" of {other.place}"
                    text = f"the id {quoted(one.swap.id)} is on line {other.line}{where} too"
                    self.findings.problem(one.place, one.line, text)
        if not first:
            self.findings.refuse_problems()
            raise InputError("\n".join([f"{self._places}: no swaps", *self.findings.problems]))
        return list(first.values())

    def _bond_days(self) -> Iterator[ValuedDay]:
        db, options, markets = self._db, self._options, Markets(self._markets)
        latest = None
        if name := options.market:  # as in other reading, a stored market needs no config file
            market = reading.known_market(db, markets, name)
            markets[name] = replace(for_bonds(self._own or market), name=name)
            latest = reading.curves(db, name, Period(None, options.last, self.as_of))
        undated = latest[0].date if latest else None
        options = replace(options, unpriced=True, date_if_none=undated)
        try:
            parsed = read_quotes(self._files, options, markets, dt.datetime.now(dt.UTC))
        except NotATable as error:
            raise InputError(f"{error}\n{_EXPECTED}") from None
        self.findings = parsed.findings
        days = days_of_one_market(parsed, options, self._places)

        name = days[0].market
        stored = self._curves(name, Period(days[0].date, days[-1].date, self.as_of))
        curves = {published.date: published for published in stored}
        if missing := [day.date for day in days if day.date not in curves]:
            more = f" and {len(missing) - 1:,} more of the file's days" if len(missing) > 1 else ""
            if len(missing) == len(days):
                raise self._no_curve(name, f"{missing[0]}{more}")
            self.warnings.append(
                f"{name} has no stored curve for {missing[0]}{more}, whose bonds are left out"
            )
        history = reading.settings_history(db, self._markets, name)
        notionals = parsed.findings.notionals
        for day in days:
            if published := curves.get(day.date):
                then = settings_on(history, day.date).market
                market = self._noted("bonds", for_bonds(self._own or then), then.quotes == "bonds")
                held = {
                    q.instrument: notionals.get((day.date, q.instrument), FACE) for q in day.quotes
                }
                valued = valuation.value_bonds(day.quotes, held, market, published)
                if valued.ids:
                    yield ValuedDay(published, valued)

    def _curves(self, name: str, period: Period) -> list[PublishedCurve]:
        """A stored curve does not say that it came from bonds, and its risk depends on that."""
        quotes = reading.known_market(self._db, self._markets, name).quotes
        return [
            replace(curve, conventions=replace(curve.conventions, quotes=quotes))
            for curve in reading.curves(self._db, name, period)
        ]

    def _noted(self, what: str, market: Market, is_quoted: bool) -> Market:
        """Say which conventions were assumed for positions that the market does not quote."""
        if not (is_quoted or self._own):
            accrual = market.accrual if what == "bonds" else market.day_count
            self.findings.note(
                f"the {what} follow the conventions of {market.name} ({market.coupons_per_year} "
                f"a year, {accrual}); --conventions MARKET chooses others"
            )
        return market

    def _no_curve(self, name: str, days: object) -> InputError:
        when = f" for {days}" if days else ""
        if self.as_of:
            return InputError(f"{name} had no curve{when} as of {self.as_of:%Y-%m-%dT%H:%M:%SZ}")
        return InputError(f"{name} has no stored curve{when}; ingest its quotes first")


def _swap_tables(files: Sequence[InputFile], options: ReadOptions) -> list[SwapTable]:
    """Empty if the files hold bonds, or anything else that the reader of bonds will refuse."""
    tables: list[SwapTable] = []
    selection, others = Selection(options), []
    for file in files:
        found = len(tables)
        try:
            for grid in grids_in(file, options.sheet):
                if table := swap_table(selection.applied(grid)):
                    tables.append(table)
        except NotATable:
            pass
        others += [file.place] if len(tables) == found else []
    if tables:
        selection.refuse_unused()
        if others:
            raise InputError(f"{others[0]}: it holds no swaps, as the other files do")
    return tables
