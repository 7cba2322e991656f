"""Whether a table's numbers are the yields that the market quotes. What is not is named."""

import re
from collections import defaultdict

from msgspec.structs import replace

from curvestream.conventions.conventions import SWAPS
from curvestream.errors import InputError
from curvestream.feeds.cells.headings import role_of
from curvestream.feeds.cells.measures import Measure, is_inflation_linked, measure_of
from curvestream.feeds.files.grid import NotATable
from curvestream.feeds.findings import Findings, flag, listed, quoted
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.tables.rows import DatedRow, DatedRows
from curvestream.feeds.tables.series_choice import (
    choose_series,
    family_of,
    quotes_real_yields,
    unlike_market,
)
from curvestream.feeds.tables.table import MATURITY_ROLES, QuoteTable
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.market import Market

_FAMILY_NAMES = {"zero": "zero rates", "par": "par yields"}
# In a column of kinds, a word such as "discount" or "price" may describe a sound yield.
_OTHER_KINDS = ("a breakeven", "a spread", "a forward", "a discount factor")
_OTHER_TITLE = re.compile(
    r"\b(forwards|(forward|fwd) (rate|curve)s?|discount factors?|break-?evens?|spreads)\b", re.I
)
# A title that speaks of yields too, or is a remark, does not say what all the numbers are.
_MIXED_TITLE = re.compile(r"\b(yields?|spot|par|zeros?( rates?)?(?![- ]coupon)|and|note)\b|&", re.I)
_ZERO_TITLE = re.compile(r"\b(spot|zero(.coupon)?) (curve|yield)|\bzero(.coupon)? rate", re.I)
_REAL_TITLE = re.compile(r"\breal (yield|rate|spot|par|zero)|\btips\b|inflation.(link|index)", re.I)


def wanted_rows(
    table: QuoteTable, dated: DatedRows, market: Market, findings: Findings
) -> tuple[DatedRows, list[Measure]]:
    """A long table without its rows of other series, and what the remaining rows measure."""
    naming = next(table.roles[role] for role in MATURITY_ROLES if role in table.roles)
    choice = choose_series((cells[naming] for _, _, cells in dated.rows), market)
    if choice.rivals:
        raise NotATable(
            f"{table.place}: {listed(choice.rivals)} belong to several curves; choose the rows "
            f"of one, as in {flag('--where', table.headings[naming], choice.rivals[0])}"
        )
    rows = _without(table, dated.rows, naming, choice.left_out, findings)
    measures = [name.measure for name in choice.taken.values()]
    for column, heading in enumerate(table.headings):
        if (role := role_of(heading)) in ("kind", "id") and column != naming:
            cells = dict.fromkeys(row[2][column] for row in rows)
            kinds = {
                cell: measure_of(cell)
                if role == "kind"
                else Measure(is_real=is_inflation_linked(cell))
                for cell in cells
            }
            if len({measure.family for measure in kinds.values()} - {None}) < 2 and len(kinds) > 1:
                # Beside "Note", a kind such as "Zero" is that of the bond, not of its rate.
                kinds = {cell: replace(measure, family=None) for cell, measure in kinds.items()}
            unread = {
                c: kind for c, m in kinds.items() if (kind := m.not_a_yield or "") in _OTHER_KINDS
            }
            unread |= unlike_market({c: m for c, m in kinds.items() if c not in unread}, market)
            rows = _without(table, rows, column, unread, findings)
            measures += [measure for cell, measure in kinds.items() if cell not in unread]
    return replace(dated, rows=rows), measures


def _without(
    table: QuoteTable, rows: list[DatedRow], column: int, unread: dict[str, str], findings: Findings
) -> list[DatedRow]:
    if not unread:
        return rows
    if not (kept := [row for row in rows if row[2][column] not in unread]):
        cell, kind = next(iter(unread.items()))
        raise NotATable(f"{table.place}: {quoted(cell)} is {kind}, and no row holds a yield")
    note_unread(table.place, "series", unread, findings)
    return kept


def check_meaning(
    table: QuoteTable,
    measures: list[Measure],
    market: Market,
    options: ReadOptions,
    findings: Findings,
) -> None:
    """Refuse a table whose title says that it holds no yields; note yields of another kind."""
    if kind := next((m.not_a_yield for m in measures if m.not_a_yield in _OTHER_KINDS), None):
        heading = table.headings[table.value_columns[0]]
        raise NotATable(f"{table.place}: {quoted(heading)} is {kind}, not a yield")
    sheet = table.place.partition(', sheet "')[2].removesuffix('"')
    titles = [title[:300] for title in [sheet, *table.titles] if title]
    for title in titles if not options.picks_data else ():
        if _OTHER_TITLE.search(title) and not _MIXED_TITLE.search(title):
            way_out = "--sheet" if sheet else "--column"
            raise NotATable(
                f"{table.place}: it is titled {quoted(title)}, so it holds no yields; "
                f"if it does, name them with {way_out}"
            )
    if market.quoting == SWAPS and (
        _is_of_zero_rates(table) or any(map(_ZERO_TITLE.search, titles))
    ):
        raise InputError(
            f"{table.place}: these are zero rates, not the par swap rates that {market.name} "
            "is quoted in; give a --market of zero rates, such as zero"
        )
    is_real = table.origin.is_real or any(measure.is_real for measure in measures)
    if (is_real or any(map(_REAL_TITLE.search, titles))) and not quotes_real_yields(market):
        findings.note(
            f"{table.place}: these {'are' if is_real else 'may be'} real yields, of "
            f"inflation-linked bonds, but they are taken as {market.name}"
        )
    for family in {measure.family for measure in measures} - {family_of(market)}:
        if family:
            findings.note(
                f"{table.place}: these are {_FAMILY_NAMES[family]}, but {market.name} takes them "
                f"as {_FAMILY_NAMES[family_of(market)]}"
            )


def _is_of_zero_rates(table: QuoteTable) -> bool:
    home = BUILTIN.get(table.origin.market or "")
    return home is not None and family_of(home) == "zero"


def note_unread(place: str, noun: str, unread: dict[str, str], findings: Findings) -> None:
    """One note for each kind. `unread` gives what each name is, or "" if that is unknown."""
    by_kind = defaultdict(list)
    for name, kind in unread.items():
        by_kind[kind].append(name)
    for kind, names in by_kind.items():
        if len(names) == 1:
            text = f"the {noun} {listed(names)} is not read" + (kind and f": it is {kind}")
        else:
            text = f"{listed(names, 12)} are not read" + (kind and f": each is {kind}")
        findings.note(f"{place}: {text}")
