"""Tenors: exact fractions of a year, each with one spelling."""

import re
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from msgspec import Struct

from curvestream.errors import InputError

LONGEST_YEARS = 200

_UNIT_YEARS = {"Y": Fraction(1), "M": Fraction(1, 12), "W": Fraction(7, 365), "D": Fraction(1, 365)}
_PART = r"([0-9]{1,6}(?:\.[0-9]{1,17})?)([YMWD])"
_TERM = rf"(?:ON|O/N|(?:{_PART}){{1,4}})"


class Tenor(Struct, frozen=True):
    label: str
    years: float


@lru_cache(maxsize=4096)
def parse_tenor(text: str) -> Tenor:
    """Read `ON`, `1W`, `1.5M`, `18M` or `1Y6M`. Equal tenors get equal labels: `12M` is `1Y`.

    A forward (`5Y5Y`), a spread (`10Y-2Y`) or a butterfly (`2Y/5Y/10Y`) is refused.
    """
    if kind := series_kind(text):
        raise InputError(f'"{text[:40]}" is {kind}, not a tenor; the series command computes it')
    return stored_tenor(text)


@lru_cache(maxsize=4096)
def stored_tenor(text: str) -> Tenor:
    """As `parse_tenor`, for a label in a store: 0.1.0 added up any parts, even those of `1W1M`."""
    spelled = text.strip().upper()
    spelled = "1D" if spelled in ("ON", "O/N") else spelled
    if not re.fullmatch(f"(?:{_PART}){{1,4}}", spelled):
        raise InputError(f'"{text[:40]}" is not a tenor such as ON, 1W, 3M or 10Y')
    years = sum((count * unit for count, unit in _parts(spelled)), Fraction(0))
    if years > LONGEST_YEARS:
        raise InputError(f'"{text}" is longer than {LONGEST_YEARS} years')
    return Tenor(_label(years) or spelled, float(years))


def series_kind(text: str) -> str | None:
    """What the text is, if it combines tenors: "a forward", "a spread" or "a butterfly"."""
    spelled = text.strip().upper()
    if re.fullmatch(rf"{_TERM}( ?[-/] ?{_TERM}){{2}}|([0-9]+S){{3}}", spelled):
        return "a butterfly"
    if re.fullmatch(rf"{_TERM} ?[-/] ?{_TERM}|([0-9]+S){{2}}", spelled):
        return "a spread"
    if re.fullmatch(rf"{_TERM} ?X ?{_TERM}", spelled):
        return "a forward"
    if not re.fullmatch(_TERM, spelled):
        return None
    # In one tenor, each part is a remainder: shorter than one of the unit before it.
    for (_, before), (count, unit) in pairwise(_parts(spelled)):
        if unit >= before or count * unit >= before:
            return "a forward"
    return None


def _parts(spelled: str) -> list[tuple[Fraction, Fraction]]:
    """Each part's count, and its unit in years."""
    return [(Fraction(count), _UNIT_YEARS[unit]) for count, unit in re.findall(_PART, spelled)]


def _label(years: Fraction) -> str | None:
    if years * 365 in (0, 1):
        return "ON" if years else "0D"
    counts = {unit: years / size for unit, size in _UNIT_YEARS.items()}
    for unit, count in counts.items():
        if count.denominator == 1:
            return f"{count}{unit}"
    decimals = [
        f"{float(counts[unit])}{unit}"
        for unit in "MYWD"
        if counts[unit] >= 0.001 and Fraction(str(float(counts[unit]))) == counts[unit]
    ]
    return min(decimals, key=len, default=None)
