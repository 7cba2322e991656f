"""Lengths of time in settings, such as `250ms` or `7d`."""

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
