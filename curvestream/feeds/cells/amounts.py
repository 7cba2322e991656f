"""Amounts of money: 10,000,000, 10.000.000,00, $10m, 1e7 or (2 500 000)."""

import re
from functools import lru_cache

from curvestream.feeds.cells.words import folded

_SCALES = {"k": 1e3, "m": 1e6, "mm": 1e6, "mn": 1e6, "mio": 1e6, "b": 1e9, "bn": 1e9}
_AMOUNT = re.compile(
    rf"(?P<sign>[-+]?)(?P<digits>[0-9][0-9.,]*(?:e\+?[0-9]{{1,2}})?)(?P<scale>{'|'.join(_SCALES)})?"
)
_IGNORED = re.compile(r"[$€£¥'\u2019 _]|\b(?:usd|eur|gbp)\b")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*((?!\1)[.,][0-9]*)?")
_HEADING_SCALES = {
    1e3: r"\b(k|thousands?|000s?)\b",
    1e6: r"\b(m|mm|mn|mio|millions?)\b",
    1e9: r"\b(bn|billions?)\b",
}
_NOTIONALS = re.compile(
    r"(notional|nominal|nennwert|principal|face(?! ?value\W+(100|1000)$)|par (amount|value))"
    r"( ?(amount|amt|value|usd|eur|gbp|in|m|mm|mn|mio|k|bn|millions?|thousands?))*( ?[(\[].*)?"
)
_LARGEST = 1e18


def is_notional(heading: str) -> bool:
    return _NOTIONALS.fullmatch(_spaced(heading)) is not None


def parse_amount(cell: str, heading: str = "", decimal_mark: str = ".") -> float | None:
    """The heading may give a scale. `decimal_mark` is the table's, and settles 1,500 and 1.500."""
    text = _IGNORED.sub("", folded(cell[:60]))
    if text.startswith("(") and text.endswith(")"):  # as accountants write a debt
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):  # as ledgers do
        text = f"-{text[:-1]}"
    if not (match := _AMOUNT.fullmatch(text)):
        return None
    digits = match["digits"]
    grouped = _GROUPED.fullmatch(digits)
    if grouped and (grouped[1] != decimal_mark or len(digits) > len("999.999") or grouped[2]):
        digits = digits.replace(grouped[1], "")
    scale = _SCALES.get(match["scale"]) or _stated_scale(heading)
    try:
        amount = float(match["sign"] + digits.replace(",", ".")) * scale
    except ValueError:
        return None
    return amount if abs(amount) < _LARGEST else None


@lru_cache(maxsize=64)
def _stated_scale(heading: str) -> float:
    stated = (by for by, words in _HEADING_SCALES.items() if re.search(words, _spaced(heading)))
    return next(stated, 1.0)


def _spaced(heading: str) -> str:
    return folded(heading[:100]).replace("_", " ")
