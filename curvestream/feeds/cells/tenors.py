"""Tenors as people write them: 3 mo, 2-Year, 10 ans, Y10, "US 10Y yield (%)".

Every number in the text must belong to the one tenor, so 10Y-3M, 5Y5Y and 1-3 years are none.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from msgspec import Struct

from curvestream.conventions.tenors import parse_tenor, series_kind
from curvestream.errors import InputError
from curvestream.feeds.cells.measures import LONGEST_NAME, Measure, measure_of, plain_name
from curvestream.feeds.cells.numbers import parse_number
from curvestream.feeds.cells.words import vocabulary

UNITS = vocabulary(
    {
        "Y": "y yr yrs year years j jahr jahre jaar a an ans ano anos anno anni 年 年期 년",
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
# Words that `Measure` accounts for, and names of the day's last quote.
_QUALIFIERS = re.compile(
    r"zero|coupon|equivalent|zc|spot|par|py|real|bid|ask|asked|offer|geld|brief"
    r"|mid|close|last|px|price"
)
_COUNTED_IN_MONTHS = frozenset({1, 2, 3, 4, 6, 9, 12, 15, 18, 21, 24, 30, 36, 48, 60, 72, 84, 96})

# A point after a letter separates, as in CDN.2YR. Chinese and Japanese put no space after a unit.
_TOKEN = re.compile(r"(?:[0-9]+\.|(?<![\w.])\.)?[0-9]+|年期?|[^\W0-9_]+")
_PART = rf"[0-9]+(?:\.[0-9]+)?[ -]?(?:{'|'.join(sorted(UNITS, key=len, reverse=True))})"
_COMPOUND = re.compile(rf"(?:^p|(?<![a-z0-9.])){_PART}(?: ?(?:and )?{_PART})+")
_LETTER = re.compile(r"[^\W0-9_]")
_RANGE = re.compile(r"[<>≤≥+×÷&~]|\b(over|under|above|below|up to|(more|less) than|uber|bis)\b")
# A series id may end in its frequency: FCMYGBAG10D is a ten-year yield, daily. D1 may be
# any dimension.
_MAY_BE_FREQUENCY = re.compile(r"([a-z]{5,}[0-9]+[wm]|[a-z]{2,}[0-9]+[da])(?![a-z])|^[da][0-9]+$")
_RATE_NAME = re.compile(r"(bor|ois|sofr|estr|sonia|swap|bill|yield|rate|zero|spot|depo)[0-9]")


class SeriesName(Struct, frozen=True):
    """A heading or a cell that names the yield at one tenor."""

    label: str
    other_words: str = ""  # "eur ois" in "EUR OIS 3M"
    measure: Measure = Measure()
    is_compound: bool = False  # as 1Y6M is
    is_doubtful: bool = False  # the tenor is the end of an unknown code

    @property
    def is_plain(self) -> bool:
        return not self.other_words and self.measure == Measure()


@lru_cache(maxsize=4096)
def spelled_tenor(cell: str) -> SeriesName | None:
    if len(cell) > LONGEST_NAME or re.match(r"- ?[0-9.]", cell) or not _LETTER.search(cell):
        return None
    text = _with_numbers(cell)
    parts, others = _tenor_parts(text)
    if not parts or _RANGE.search(text) or measure_of(cell).not_a_yield:
        return None
    if len(parts) == 1:
        label = counted_tenor(float(parts[0][0]), parts[0][1])
    elif _are_one_tenor(text, parts) and not (others and re.search(r"[0-9]y [0-9]+m\b", text)):
        # Among other words, "5Y 6M" is as likely a five-year swap against a six-month rate.
        label = _label("".join(f"0{count}{unit}" for count, unit in parts))
    else:
        return None
    is_doubtful = bool(_MAY_BE_FREQUENCY.search(text)) and not _RATE_NAME.search(text)
    words = " ".join(word for word in others if not _QUALIFIERS.fullmatch(word))
    return (
        SeriesName(label, words, measure_of(cell), len(parts) > 1, is_doubtful) if label else None
    )


def other_series(cell: str) -> str | None:
    """What a name stands for, such as "a spread", if it is known to be no yield at one tenor."""
    text = _with_numbers(cell)
    kind = measure_of(cell).not_a_yield or series_kind(cell[:LONGEST_NAME])
    if kind or spelled_tenor(cell):
        return kind
    if re.search(r"[0-9] ?[ym]? ?x ?[0-9]", text):
        return "a forward"
    parts, _ = _tenor_parts(text)
    if len(parts) > 1 and not re.search(r"[0-9] ?[a-z]+ ?[0-9]", text):  # something is between
        return "a spread"
    if len(parts) > 1:
        return series_kind("".join(count + unit for count, unit in parts))
    return None


def _with_numbers(cell: str) -> str:
    """The name, with digits for "overnight" and "ten", and a point for a decimal comma."""
    text = plain_name(re.sub(r"\bON(?= ?[-/])|(?<=[-/])ON\b|(?<=[-/] )ON\b", "1D", cell))
    text = re.sub(r"\b(o/n|overnight)\b|^on$", "1d", text)
    text = re.sub(r"[a-z]+", lambda word: _COUNTS.get(word[0], word[0]), text)
    # 1_5MONTH has a decimal mark, but 2_10Y is a spread.
    return re.sub(r"(?<=[0-9])(,(?=[0-9])|_(?=(0|50?|[27]5)(?![0-9])))", ".", text)


def _tenor_parts(text: str) -> tuple[list[tuple[str, str]], list[str]]:
    """Each count with its unit, and the other words. No parts, if a count has no unit."""
    tokens = _TOKEN.findall(text)
    if len(tokens) == 2 and tokens[0] in UNITS:  # Y10
        tokens.reverse()
    parts, others = [], []
    while tokens:
        token = tokens.pop(0)
        if token[-1] in "0123456789":
            if not tokens or tokens[0] not in UNITS:
                return [], []
            parts.append((token, UNITS[tokens.pop(0)]))
        elif token not in _FILLERS:
            others.append(token)
    return parts, others


def _are_one_tenor(text: str, parts: list[tuple[str, str]]) -> bool:
    """Whether the parts follow each other directly, as in 1Y6M, and end no code, as in T10Y3M."""
    joined = _COMPOUND.search(text)
    return joined is not None and len(re.findall(r"[0-9.]+", joined[0])) == len(parts)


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
            '10Y, or head them "years", "months" or "days", as --column HEADING=years does'
        )
    labels = {cell: counted_tenor(count, unit or "Y") for cell, count in numbers.items()}
    return {cell: label for cell, label in labels.items() if label}


def _label(spelling: str) -> str | None:
    try:
        return parse_tenor(spelling).label
    except InputError:
        return None
