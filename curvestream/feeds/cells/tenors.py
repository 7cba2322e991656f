"""Tenors as people write them: 3 mo, 2-Year, 10 ans, Y10, "US 10Y yield (%)"."""

import re
from collections.abc import Collection
from functools import lru_cache

from msgspec import Struct

from curvestream.conventions.tenors import parse_tenor
from curvestream.errors import InputError
from curvestream.feeds.cells.numbers import parse_number
from curvestream.feeds.cells.words import folded, vocabulary

UNITS = vocabulary(
    {
        "Y": "y yr yrs year years j jahr jahre jaar a an ans ano anos anno anni 年 년",
        "M": "m mo mos mon mth mths month months monat monate mois mes meses mese mesi maand "
        "maanden ヶ月 か月 カ月 个月 月 개월",
        "W": "w wk wks week weeks woche wochen semaine semaines semana semanas 週 週間 周",
        "D": "d day days tag tage jour jours dia dias 日 天",
    }
)
_COUNTS = vocabulary(
    {"1": "one", "2": "two", "3": "three", "4": "four", "5": "five", "6": "six", "7": "seven"}
    | {"9": "nine", "10": "ten", "12": "twelve", "15": "fifteen", "20": "twenty", "30": "thirty"}
)
# Words that say no more than "this is the rate".
_FILLERS = frozenset(
    {"p", "x", "rate", "rates", "yield", "yields", "yld", "tenor", "maturity", "constant"}
    | {"in", "pct", "percent", "bp", "bps", "decimal"}
    | {"t", "bill", "tbill", "note", "bond", "treasury", "cmt", "deposit", "depo", "swap"}
)
_COUNTED_IN_MONTHS = frozenset({1, 2, 3, 4, 6, 9, 12, 15, 18, 21, 24, 30, 36, 48, 60, 72, 84, 96})
_LONGEST = 300


class Spelled(Struct, frozen=True):
    label: str
    other_words: str  # "eur ois" in "EUR OIS 3M"


@lru_cache(maxsize=4096)
def spelled_tenor(cell: str) -> Spelled | None:
    if len(cell) > _LONGEST or re.match(r"-[0-9.]", cell):
        return None
    text = re.sub(r"\b(o/n|overnight)\b|^on$", "1d", folded(cell))
    text = re.sub(r"(?<=[0-9])[,_](?=[0-9])", ".", text)
    tokens = [_COUNTS.get(t, t) for t in re.findall(r"[0-9]*\.?[0-9]+|[^\W0-9_]+", text)]
    if len(tokens) == 2 and tokens[0] in UNITS:  # Y10
        tokens.reverse()
    parts, others = [], []
    while tokens:
        token = tokens.pop(0)
        if token[-1].isdigit():
            if not tokens or tokens[0] not in UNITS:
                return None
            parts.append(("0" + token, UNITS[tokens.pop(0)]))
        elif token not in _FILLERS:
            others.append(token)
    # 1Y6M is a tenor, but 1Y1Y and 3M2Y are forward rates.
    ranks = ["YMWD".index(unit) for _, unit in parts]
    if not parts or ranks != sorted(set(ranks)):
        return None
    if len(parts) == 1:
        label = counted_tenor(float(parts[0][0]), parts[0][1])
    else:
        label = _label("".join(count + unit for count, unit in parts))
    return Spelled(label, " ".join(others)) if label else None


def counted_tenor(count: float, unit: str) -> str | None:
    """A number of years, months, weeks or days. 0.0833 years is a rounded month."""
    for exact, per_year in ("M", 12), ("D", 365):
        whole = round(min(count, 1000) * per_year)
        rounding = 0.0004 if exact == "M" else 1e-6
        if unit == "Y" and whole and abs(count - whole / per_year) < rounding:
            return _label(f"{whole}{exact}")
    return _label(f"{count:.10f}".rstrip("0").rstrip(".") + unit)


def numbered_tenors(cells: Collection[str], unit: str | None, place: str) -> dict[str, str]:
    """Tenors for those cells that are bare numbers: years, unless they could well be months."""
    numbers = {cell: n.value for cell in cells if (n := parse_number(cell)) and not n.unit}
    counts = set(numbers.values())
    longest_years = 50 if all(count.is_integer() for count in counts) else 100
    if unit is None and counts and (counts <= _COUNTED_IN_MONTHS or max(counts) > longest_years):
        some = ", ".join(f"{count:g}" for count in sorted(counts)[:5])
        raise InputError(
            f"{place}: the maturities {some} could be years, months or days; write them as 3M or "
            '10Y, or head a column of them "years", "months" or "days"'
        )
    labels = {cell: counted_tenor(count, unit or "Y") for cell, count in numbers.items()}
    return {cell: label for cell, label in labels.items() if label}


def _label(spelling: str) -> str | None:
    try:
        return parse_tenor(spelling).label
    except InputError:
        return None
