"""Whether a table's rates are percentages, decimals or basis points."""

import datetime as dt
import re
from collections import Counter, defaultdict
from itertools import pairwise

from curvestream.conventions.tenors import parse_tenor
from curvestream.errors import InputError
from curvestream.feeds.cells.headings import stated_unit
from curvestream.feeds.cells.numbers import Number, parse_numbers
from curvestream.feeds.cells.tenors import spelled_tenor
from curvestream.feeds.findings import Findings
from curvestream.feeds.options import ReadOptions, Unit
from curvestream.feeds.tables.rows import DatedRows
from curvestream.feeds.tables.table import QuoteTable

# As decimals, these bounds are -3% and 60%: below any Swiss rate and above any Turkish one. Even
# the Japanese curve, in percent, has had more than a sixth of its quotes outside them.
_DECIMAL_RANGE = -0.03, 0.6
_SHARE_THAT_DECIDES = 0.85
# Most of a table above this is more often basis points than hyperinflation.
_HIGHEST_USUAL_PCT = 150
# No curve's highest rate moves by this factor overnight; a change of unit moves it by 100.
_CHANGE_OF_UNIT = 50

# Only a title or footer that is about the unit counts: one may speak of a rise of 25 bp.
_ABOUT_UNIT = re.compile(
    r"^\W*(%|pct|percent|bps?)\W*$|\((%|bps?)\)"
    r"|\b(in|as|units?\W*|単位\W*) ?(%|per ?cent|prozent|bp|basis|decimal)",
    re.IGNORECASE,
)


def rates_in_percent(
    table: QuoteTable, dated: DatedRows, options: ReadOptions, findings: Findings
) -> tuple[Unit, dict[str, float]]:
    """The table's unit, and the rate in each distinct cell that holds one."""
    columns = table.value_columns
    rows = dated.rows
    if table.origin.unit:  # the rest of a publisher's long history is not needed as evidence
        rows = [row for row in rows if options.covers(row[0])]
    counts = Counter(cells[column] for _, _, cells in rows for column in columns)
    numbers = parse_numbers(counts)
    remarks = (cell for cell in [*table.titles, *dated.remarks] if _ABOUT_UNIT.search(cell[:300]))
    headings = [table.headings[column] for column in columns]
    unit = declared_unit(table, headings, options, findings) or stated_unit(remarks)
    if unit is None:
        _refuse_discount_factors(table, dated, numbers)
    is_certain = options.unit is not None or table.origin.unit == "percent"
    if not is_certain and (doubt := _doubt(counts, numbers, unit or "percent")):
        if unit != "percent":
            raise InputError(f"{table.place}: {doubt}")
        findings.note(f"{table.place}: read as percent, as the table says, though {doubt}")
    unit = unit or "percent"
    rates_pct = {cell: number.as_percent(unit) for cell, number in numbers.items()}
    if table.origin.unit is None:
        _note_change_of_unit(table, dated, rates_pct, findings)
    return unit, rates_pct


def declared_unit(
    table: QuoteTable, headings: list[str], options: ReadOptions, findings: Findings
) -> Unit | None:
    """The unit that the flag gives, or else the publisher, or else the headings."""
    known = table.origin.unit
    if options.unit and known and options.unit != known:
        findings.note(
            f"{table.place}: {table.origin.name} files are in {known}, "
            f"but this one is read with --unit {options.unit}"
        )
    return options.unit or known or stated_unit(headings)


def _doubt(counts: Counter[str], numbers: dict[str, Number], unit: Unit) -> str | None:
    """Why the size of the numbers speaks for another unit, if it does."""
    bare = [cell for cell in counts if (n := numbers.get(cell)) and n.unit is None and n.value]
    values = {cell: numbers[cell].value for cell in bare}
    total = sum(counts[cell] for cell in bare)
    low, high = _DECIMAL_RANGE
    small = [cell for cell in bare if low < values[cell] < high]
    large = [cell for cell in bare if values[cell] > _HIGHEST_USUAL_PCT]
    not_small = [cell for cell in bare if values[cell] > _HIGHEST_USUAL_PCT / 100]
    rivals: dict[Unit, list[tuple[Unit, list[str], float]]] = {
        "percent": [("decimal", small, _SHARE_THAT_DECIDES), ("bp", large, 0.5)],
        "decimal": [("percent", not_small, 0.5)],
    }
    for rival, suspects, share in rivals.get(unit, ()):
        if sum(counts[cell] for cell in suspects) > share * total:
            number = numbers[suspects[0]]
            return (
                f'"{suspects[0]}" could be {number.as_percent(unit):g}% or '
                f"{number.as_percent(rival):g}%; say which with --unit {unit} or --unit {rival}"
            )
    return None


def _refuse_discount_factors(
    table: QuoteTable, dated: DatedRows, numbers: dict[str, Number]
) -> None:
    """Numbers that start near 1 and only fall with maturity, on every day."""
    if not all(number.unit is None and 0 < number.value <= 1 for number in numbers.values()):
        return
    curves: defaultdict[dt.date, list[tuple[float, float]]] = defaultdict(list)
    naming = table.roles.get("tenor", table.roles.get("maturity", 0))
    for date, _, cells in dated.rows:
        for column in table.value_columns:
            name = spelled_tenor(table.tenors.get(column) or cells[naming])
            if name and cells[column] in numbers:
                curves[date].append((parse_tenor(name.label).years, numbers[cells[column]].value))
    by_maturity = [[value for _, value in sorted(curve)] for curve in curves.values()]
    if by_maturity and all(
        len(values) > 2 and values[0] > 0.9 and all(a > b for a, b in pairwise(values))
        for values in by_maturity
    ):
        raise InputError(
            f"{table.place}: the numbers fall from {by_maturity[0][0]:g} to "
            f"{by_maturity[0][-1]:g} with maturity, as discount factors do; if they are rates, "
            "give --unit percent"
        )


def _note_change_of_unit(
    table: QuoteTable, dated: DatedRows, rates_pct: dict[str, float], findings: Findings
) -> None:
    sizes = [abs(rate) for rate in rates_pct.values()]
    if not sizes or max(sizes) <= max(1, _CHANGE_OF_UNIT * min(sizes)):
        return
    columns = table.value_columns
    days: defaultdict[dt.date, list[float]] = defaultdict(list)
    for date, _, cells in dated.rows:
        days[date] += [abs(rates_pct[cells[c]]) for c in columns if cells[c] in rates_pct]
    highest = sorted((date, max(rates)) for date, rates in days.items() if len(rates) > 2)
    for (before, old), (after, new) in pairwise(highest):
        if max(old, new) > max(1, _CHANGE_OF_UNIT * min(old, new)):
            findings.note(
                f"{table.place}: the highest rate goes from {old:g}% on {before} to {new:g}% on "
                f"{after}; is part of the table in another unit?"
            )
            return
