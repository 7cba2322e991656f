"""Tenors: exact fractions of a year, each with one spelling."""

import re
from fractions import Fraction
from functools import lru_cache

from msgspec import Struct

from curvestream.errors import InputError

LONGEST_YEARS = 200

_UNIT_YEARS = {"Y": Fraction(1), "M": Fraction(1, 12), "W": Fraction(7, 365), "D": Fraction(1, 365)}
_PART = r"([0-9]{1,6}(?:\.[0-9]{1,17})?)([YMWD])"


class Tenor(Struct, frozen=True):
    label: str
    years: float


@lru_cache(maxsize=4096)
def parse_tenor(text: str) -> Tenor:
    """Read `ON`, `1W`, `1.5M`, `18M` or `1Y6M`. Equal tenors get equal labels: `12M` is `1Y`."""
    spelled = text.strip().upper()
    spelled = "1D" if spelled in ("ON", "O/N") else spelled
    if not re.fullmatch(f"(?:{_PART}){{1,4}}", spelled):
        raise InputError(f'"{text[:40]}" is not a tenor such as ON, 1W, 3M or 10Y')
    years = sum(
        (Fraction(count) * _UNIT_YEARS[unit] for count, unit in re.findall(_PART, spelled)),
        Fraction(0),
    )
    if years > LONGEST_YEARS:
        raise InputError(f'"{text}" is longer than {LONGEST_YEARS} years')
    return Tenor(_label(years) or spelled, float(years))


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
