"""Tables of bond prices."""

import datetime as dt
import re
from collections.abc import Iterator
from functools import cache

from msgspec import UNSET
from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.feeds.cells.numbers import is_missing
from curvestream.feeds.findings import Findings
from curvestream.feeds.options import ReadOptions, Unit
from curvestream.feeds.tables.bond_cells import BondCells
from curvestream.feeds.tables.coupons import Coupon, settle_coupons
from curvestream.feeds.tables.days import PlacedQuote, QuotesByDay
from curvestream.feeds.tables.rows import DatedRow, DatedRows
from curvestream.feeds.tables.table import QuoteTable
from curvestream.feeds.tables.units import declared_unit
from curvestream.instruments.bond_day import implied_first_period
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.models.bonds.cash_flows import FACE

_UNUSABLE_KINDS = {
    "inflation-linked": r"\btips\b|inflation|index|linke[rd]|\bilb\b",
    "floating-rate": r"\bfrn\b|float|variable",
    "callable": r"(?<!non-)(?<!non )\bcallable",
}
_LOWEST_PRICE_PER_100 = 2
_NOT_CALLABLE = frozenset({"n", "no", "false", "0"})


def read_bonds(
    table: QuoteTable, dated: DatedRows, days: QuotesByDay, options: ReadOptions, findings: Findings
) -> Unit:
    """Add the table's quotes to `days`, and return the unit that the coupons were read in."""
    if "price" not in table.roles and not options.unpriced:
        raise InputError(
            f"{table.place}, line {table.header[0]}: bonds need a column of clean prices"
        )
    cells_of = BondCells(table, dated)
    usable = list(_usable_rows(table, dated, cells_of, days.market, options, findings))
    if 0 < max(cells_of.prices.values(), default=0) < _LOWEST_PRICE_PER_100:
        raise InputError(f"{table.place}: every price is below 2; give them for 100 of face value")
    unit = declared_unit(table, [table.headings[table.roles["coupon"]]], options, findings)
    doubted: list[Coupon] = []
    if unit is None:
        unit, doubted = settle_coupons(cells_of.each_coupon(usable), table.place)
    for coupon in doubted:
        advice = "write it with a percent sign, or give --unit percent"
        findings.problem(table.place, coupon.line, f"{coupon.doubt}; {advice}")
    doubted_bonds = {coupon.bond for coupon in doubted}

    quotes: list[tuple[DatedRow, Quote]] = []
    for row in usable:
        date, line, cells = row
        if not (options.covers(date) and days.accepts_date(date, table, line)):
            continue
        try:
            quote = cells_of.quote(cells, unit)
        except InputError as error:
            findings.problem(table.place, line, str(error))
            continue
        checked = replace(quote, clean_price=FACE) if quote.clean_price is UNSET else quote
        if fault := days.fault(checked, date):
            findings.problem(table.place, line, fault)
        elif quote.id not in doubted_bonds:
            quotes.append((row, quote))
    if "accrued" in table.roles:
        quotes = _with_first_periods(quotes, cells_of, table, days.market, findings)
    for (date, line, _), quote in quotes:
        days.add(date, PlacedQuote(quote, table.place, line, f'the price of bond "{quote.id}"'))
    return unit


def _usable_rows(
    table: QuoteTable,
    dated: DatedRows,
    cells_of: BondCells,
    market: Market,
    options: ReadOptions,
    findings: Findings,
) -> Iterator[DatedRow]:
    kind, call = table.roles.get("kind"), table.roles.get("call")
    settles, unusable_kind = cache(market.settlement_date), cache(_unusable_kind)
    for row in dated.rows:
        date, _, cells = row
        price = cells_of.price_cell(cells)
        maturity = cells_of.dates["maturity"].get(cells[table.roles["maturity"]])
        if kind is not None and (reason := unusable_kind(cells[kind])):
            pass
        elif call is not None and not (
            is_missing(cells[call]) or cells[call].lower() in _NOT_CALLABLE
        ):
            reason = "callable"
        elif not options.unpriced and (is_missing(price) or cells_of.prices.get(price) == 0):
            reason = "no price"
        elif maturity and date.year < dt.MAXYEAR and maturity <= settles(date):
            reason = "matured"
        else:
            yield row
            continue
        if options.covers(date):
            findings.left_out[reason] += 1


def _unusable_kind(cell: str) -> str | None:
    return next((k for k, words in _UNUSABLE_KINDS.items() if re.search(words, cell.lower())), None)


def _with_first_periods(
    quotes: list[tuple[DatedRow, Quote]],
    cells_of: BondCells,
    table: QuoteTable,
    market: Market,
    findings: Findings,
) -> list[tuple[DatedRow, Quote]]:
    """The quotes with the odd first coupons that their accrued interest implies."""
    regular: set[str | None] = set()  # a bond that has been regular stays so
    odd: set[str | None] = set()
    amended, misfits = [], []
    for row, quote in sorted(quotes, key=lambda pair: pair[0][0]):
        date, line, cells = row
        accrued, coupon_pct, maturity = cells_of.accrued(cells), quote.coupon_pct, quote.maturity
        is_open = quote.id not in regular and quote.accrual_start is None
        if is_open and coupon_pct and maturity and accrued is not None and accrued >= 0:
            try:
                period = implied_first_period(market, date, coupon_pct, maturity, accrued)
            except InputError as error:
                odd.add(quote.id)
                misfits.append((line, f'{error} (bond "{quote.id}")'))
                continue
            (odd if period else regular).add(quote.id)
            if period:
                quote = replace(quote, accrual_start=period[0], first_coupon=period[1])
        amended.append((row, quote))
    # Only new bonds have odd coupons. If most seem to, the column follows another convention.
    if len(odd - regular) > max(len(regular), 2):
        findings.note(
            f"{table.place}: the accrued interest does not follow the conventions of "
            f"{market.name}, so it is not used"
        )
        return quotes
    for line, cause in misfits:
        findings.problem(table.place, line, cause)
    return amended
