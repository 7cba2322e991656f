"""Tables of bond prices."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from functools import cache

from msgspec import UNSET
from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.feeds.cells.amounts import is_notional, parse_amount
from curvestream.feeds.cells.headings import role_of
from curvestream.feeds.cells.measures import is_inflation_linked
from curvestream.feeds.cells.numbers import is_missing
from curvestream.feeds.findings import Findings, flag, listed
from curvestream.feeds.options import ReadOptions, Unit
from curvestream.feeds.tables.bond_cells import BondCells
from curvestream.feeds.tables.coupons import Coupon, settle_coupons
from curvestream.feeds.tables.days import PlacedQuote, QuotesByDay
from curvestream.feeds.tables.rows import DatedRow, DatedRows
from curvestream.feeds.tables.table import QuoteTable
from curvestream.feeds.tables.units import declared_unit
from curvestream.instruments.bond_day import implied_first_period
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.market import Market
from curvestream.models.bonds.cash_flows import FACE

_UNUSABLE_KINDS = {
    "inflation-linked": r"\btips\b|inflation|index|linke[rd]|\bilb\b",
    "floating-rate": r"\bfrn\b|float|variable",
    "callable": r"(?<!non-)(?<!non )\bcallable",
}
_FLOATING_NAME = re.compile(r"\b(frn|tf|float\w*)\b", re.IGNORECASE)
_LINKED_NAME = re.compile(r"[ %]IL\b|\bIL ")  # as in "0 1/8% IL Treasury Gilt", but no ISIN
# For 100 of face value, the middle price of a table lies between these, and any bill's above the
# lower. Rates lie below it, and prices for 1,000 above the higher.
_USUAL_PRICES = 20, 300
_LONGEST_BILL = dt.timedelta(days=370)
_OTHER_SIZE = re.compile("amount|quantity|qty|position|holding|size|par", re.IGNORECASE)
_NOT_CALLABLE = frozenset({"n", "no", "false", "0"})


def read_bonds(
    table: QuoteTable, dated: DatedRows, days: QuotesByDay, options: ReadOptions, findings: Findings
) -> Unit:
    """Add the table's quotes to `days`, and return the unit that the coupons were read in."""
    if "price" not in table.roles and not options.unpriced:
        raise InputError(
            f"{table.place}, line {table.header[0]}: bonds need a column of clean prices; "
            f"name one of {listed(table.headings, 20)} with --column HEADING=price"
        )
    cells_of = BondCells(table, dated, options.face)
    usable = list(_usable_rows(table, dated, cells_of, days.market, options, findings))
    _check_scale(table, usable, cells_of, options)
    if cells_of.has_decimal_32nds:
        findings.note(f"{table.place}: no price ends above .317, so 99.16 is read as 99 16/32")
    unit = declared_unit(table, [table.headings[table.roles["coupon"]]], options, findings)
    doubted: list[Coupon] = []
    if unit is None:
        unit, doubted = settle_coupons(cells_of.each_coupon(usable), table.place)
    for coupon in doubted:
        advice = "write it with a percent sign, or give --unit percent"
        findings.problem(table.place, coupon.line, f"{coupon.doubt}; {advice}")
    doubted_bonds = {coupon.bond for coupon in doubted}

    quotes: list[tuple[DatedRow, Quote]] = []
    sound: set[object] = set()  # terms and prices, each of which is sound with any other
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
        terms = cells_of.cells_of_terms(cells), date.year
        if not (terms in sound and quote.clean_price in sound):
            if fault := days.fault(checked, date):
                findings.problem(table.place, line, fault)
                continue
            sound |= {terms, quote.clean_price}
        if _is_bill_rate(checked, date):
            cell = table.cell(cells, table.roles["price"])
            findings.problem(table.place, line, f"{cell} looks like a bill's rate, not its price")
        elif not doubted_bonds or cells_of.id(cells) not in doubted_bonds:
            quotes.append((row, quote))
    if "accrued" in table.roles:
        quotes = _with_first_periods(quotes, cells_of, table, days.market, findings)
    if options.unpriced:
        _add_notionals(quotes, table, findings)
    for (date, line, _), quote in quotes:
        days.add(
            date, PlacedQuote(quote, table.place, line, f'the price of bond "{quote.id}"'), table
        )
    return unit


def _add_notionals(
    quotes: list[tuple[DatedRow, Quote]], table: QuoteTable, findings: Findings
) -> None:
    """Add up each bond's lots. One that cannot be read makes the sum NaN: it still has a price."""
    column = next((c for c, heading in enumerate(table.headings) if is_notional(heading)), None)
    if column is None:
        for heading in filter(_OTHER_SIZE.fullmatch, table.headings):
            findings.note(
                f"{table.place}: each bond is valued for 100 of face value; if {heading} is the "
                f"face value held, give {flag('--column', heading, 'notional')}"
            )
        return
    mark = "," if any("," in row[2][table.roles["coupon"]] for row, _ in quotes) else "."
    unread = []
    for (date, line, cells), quote in quotes:
        amount, key = (
            parse_amount(cells[column], table.headings[column], mark),
            (date, quote.instrument),
        )
        if amount is None:
            amount = math.nan
            unread.append(f"line {line}: {table.cell(cells, column)} is not an amount")
        findings.notionals[key] = findings.notionals.get(key, 0) + amount
    if unread:
        more = f", nor are {len(unread) - 1:,} more" if len(unread) > 1 else ""
        findings.note(f"{table.place}, {unread[0]}{more}; such a bond has no pv or dv01")


def _check_scale(
    table: QuoteTable, rows: list[DatedRow], cells_of: BondCells, options: ReadOptions
) -> None:
    """Refuse a column whose numbers cannot be prices for 100 of face value."""
    lowest, highest = _USUAL_PRICES
    if all(not price or lowest <= price <= highest for price in cells_of.prices.values()):
        return
    priced = sorted(
        (price, line)
        for _, line, cells in rows
        if (price := cells_of.prices.get(cells_of.price_cell(cells), 0)) > 0
    )
    if not priced:
        return
    middle, line = priced[len(priced) // 2]
    place = f"{table.place}, line {line}: {table.cell(table.row_at(line), table.roles['price'])}"
    if middle > highest:
        face = 10 ** round(math.log10(middle * (options.face or 100) / 100))
        raise InputError(
            f"{place} is too high for 100 of face value, as most prices here are; "
            f"say what they are for, as in --face {face}"
        )
    # Long strips cost this little, but coupons alone are worth more.
    has_coupons = any(coupon and coupon.value for coupon in (cells_of.coupon(r[2]) for r in rows))
    if priced[-1][0] < (lowest if has_coupons else 2):
        if options.face and options.face > 100:
            raise InputError(
                f"{place} is too low for --face {options.face:g}, as every price here is"
            )
        raise InputError(
            f"{place} is too low for 100 of face value, as every price here is; if they are "
            "rates, give prices instead, and if they are for 1 of face value, give --face 1"
        )


def _is_bill_rate(quote: Quote, date: dt.date) -> bool:
    is_low = isinstance(quote.clean_price, float) and quote.clean_price < _USUAL_PRICES[0]
    return is_low and not quote.coupon_pct and (quote.maturity or date) - date <= _LONGEST_BILL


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
    by_name = _kinds_by_name(table, dated, market)
    for row in dated.rows:
        date, line, cells = row
        price = cells_of.price_cell(cells)
        maturity = cells_of.dates["maturity"].get(cells[table.roles["maturity"]])
        if reason := (kind is not None and unusable_kind(cells[kind])) or by_name.get(line):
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


def _kinds_by_name(table: QuoteTable, dated: DatedRows, market: Market) -> dict[int, str]:
    """By line, the bonds that their id or description shows to be of no use to a curve."""
    kinds: dict[int, str] = {}
    for column in [c for c, heading in enumerate(table.headings) if role_of(heading) == "id"]:
        names = {cells[column] for _, _, cells in dated.rows}
        if found := {name: kind for name in names if (kind := _kind_in_name(name))}:
            kinds |= {
                line: found[cells[column]]
                for _, line, cells in dated.rows
                if cells[column] in found
            }
    # A user's own market of nothing but linkers is a curve of real yields.
    return {} if len(kinds) == len(dated.rows) and market.name not in BUILTIN else kinds


def _kind_in_name(name: str) -> str | None:
    if is_inflation_linked(name) or _LINKED_NAME.search(name):
        return "inflation-linked"
    return "floating-rate" if _FLOATING_NAME.search(name) else None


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
