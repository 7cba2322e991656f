"""Lengths and spans of time in settings, such as `250ms`, `7d` or `08:00-17:00`."""

import datetime as dt
import re
from functools import lru_cache

from curvestream.errors import InputError

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_LONGEST = dt.timedelta(days=36_500)


@lru_cache(maxsize=256)
def parse_duration(text: str) -> dt.timedelta:
    parts = re.fullmatch(r"([0-9]{1,7}(?:\.[0-9]{1,6})?) ?([a-z]+)", text.strip())
    if not parts or parts[2] not in _UNIT_SECONDS:
        raise InputError(f'"{text[:40]}" is not a length of time such as 250ms, 1s, 5m, 12h or 7d')
    return min(dt.timedelta(seconds=float(parts[1]) * _UNIT_SECONDS[parts[2]]), _LONGEST)


def say_duration(length: dt.timedelta) -> str:
    """In the largest unit of which there are at least two.

    >>> say_duration(dt.timedelta(minutes=95))
    '95 minutes'
    """
    seconds = length.total_seconds()
    for name, unit in ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * unit:
            return f"{seconds // unit:,.0f} {name}"
    return f"{seconds:.0f} s"


@lru_cache(maxsize=256)
def parse_hours(text: str) -> tuple[dt.timedelta, dt.timedelta]:
    """A span such as `08:00-17:00`, as the times from midnight to its start and to its end."""
    parts = re.fullmatch(
        r"([0-9]{1,2}):([0-5][0-9]) ?[-–] ?([0-9]{1,2}):([0-5][0-9])", text.strip()
    )
    if not parts:
        raise InputError(f'"{text[:40]}" is not a span of local times such as 08:00-17:00')
    start, end = (dt.timedelta(hours=int(parts[n]), minutes=int(parts[n + 1])) for n in (1, 3))
    if not start < end <= dt.timedelta(days=1):
        raise InputError(f'"{text}" must end after it starts, and by 24:00 of the same day')
    return start, end
