"""Errors and warnings, which read the same from a file, a database and a server."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from types import FrameType

from curvestream.errors import CurvestreamWarning, InputError

_RENAMED = {"from": "start", "to": "end", "db": "address"}
_FLAGS = (
    "market|unit|date-order|date|from|to|column|where|sheet|face|skip-bad|fixings|conventions|db"
)
_FLAG = re.compile(
    rf"(?<![\w-])--({_FLAGS})\b(?: ((?:percent|decimal|bp|dmy|mdy|ymd)\b|'[^']*'|\S+=[^\s,;]*))?"
)


def in_python(text: str) -> str:
    """The views name the command line's flags; here they are arguments.

    >>> in_python("say which with --unit bp, or give --skip-bad or --column Price=10Y")
    'say which with unit="bp", or give skip_bad=True or column="Price=10Y"'
    """
    text = re.sub(r"^market: (?=unknown market)", "", text)
    text = re.sub("^--db:", "address:", re.sub("^as-of:", "as_of:", text))
    return _FLAG.sub(_argument, text)


def _argument(flag: re.Match[str]) -> str:
    name, value = _RENAMED.get(flag[1], flag[1].replace("-", "_")), flag[2]
    if name == "skip_bad":
        return "skip_bad=True"
    return f'{name}="{value.strip(chr(39))}"' if value else f"{name}="


def plain_errors[**P, T](function: Callable[P, T]) -> Callable[P, T]:
    """Bad input raises `InputError` itself, as a server cannot say which subclass it met."""

    @wraps(function)
    def translating(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            raise InputError(in_python(str(error))) from None

    return translating


def warn(notes: Iterable[str]) -> None:
    """Each warning points at the caller's own line."""
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("curvestream."):
        frame, level = frame.f_back, level + 1
    for note in dict.fromkeys(re.sub("^(note|warning): ", "", note) for note in notes):
        warnings.warn(in_python(note), CurvestreamWarning, stacklevel=level)
