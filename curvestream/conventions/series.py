"""Series: a tenor, a forward, or a spread or a butterfly of those."""

import re
from functools import lru_cache

from msgspec import Struct

from curvestream.conventions.tenors import LONGEST_YEARS, parse_tenor, series_kind
from curvestream.errors import InputError

EXAMPLES = "10Y, 10Y-2Y, 2Y/5Y/10Y or 5Y5Y"


class SeriesRate(Struct, frozen=True):
    """The market's rate for a term that starts `start_years` from now."""

    start_years: float
    term_years: float


class Series(Struct, frozen=True):
    """A weighted sum of rates. `label` is as it was typed."""

    label: str
    weights: tuple[int, ...]
    rates: tuple[SeriesRate, ...]


@lru_cache(maxsize=1024)
def parse_series(text: str) -> Series:
    """Read `10Y`, `10Y-2Y` or `2s10s`, `2Y/5Y/10Y` or `2s5s10s`, and `5Y5Y`.

    >>> parse_series("2Y/5Y/10Y").weights
    (-1, 2, -1)
    """
    spelled = text.strip().upper().replace("O/N", "ON").replace("\N{MINUS SIGN}", "-")
    if re.fullmatch("([0-9]+S){2,3}", spelled):
        tenors = [f"{years}Y" for years in spelled.split("S")[:-1]]
        spelled = "-".join(reversed(tenors)) if len(tenors) == 2 else "/".join(tenors)
    weights: tuple[int, ...] = (1,)
    parts = [spelled]
    if spelled.count("/") == 2:
        weights, parts = (-1, 2, -1), spelled.split("/")
    elif spelled.count("-") == 1:
        weights, parts = (1, -1), spelled.split("-")
    try:
        return Series(text.strip(), weights, tuple(_rate(part.strip()) for part in parts))
    except InputError:
        raise InputError(
            f'"{text[:40]}" names no series, such as {EXAMPLES} (up to {LONGEST_YEARS} years)'
        ) from None


def _rate(text: str) -> SeriesRate:
    forward = re.fullmatch("([0-9.]+[YMWD])([0-9.]+[YMWD])", text)
    if forward and series_kind(text):
        return SeriesRate(parse_tenor(forward[1]).years, parse_tenor(forward[2]).years)
    return SeriesRate(0.0, parse_tenor(text).years)
