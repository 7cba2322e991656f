"""QuantLib's calendars, by name.

Importing QuantLib would slow every command by a tenth of a second, so a calendar is read from it
once for each release and then kept in the user's cache folder.
"""

import os
import zlib
from contextlib import suppress
from difflib import get_close_matches
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
lazy import QuantLib as ql

from curvestream.errors import UnknownName

DAYS = np.datetime64("1900-01-01"), np.datetime64("2300-01-01")


def open_days(name: str, others: tuple[str, ...]) -> NDArray[np.bool_]:
    """Whether each day in the range `DAYS` is a business day. `others` are names to suggest too."""
    with suppress(OSError, RuntimeError, zlib.error):  # zlib's checksum shows a damaged file
        return np.frombuffer(zlib.decompress(_cache_file(name).read_bytes()), np.bool_)
    is_open = _read(_find(name, others))
    with suppress(OSError, RuntimeError):  # with no home, or a read-only one, only time is lost
        path = _cache_file(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(zlib.compress(is_open.tobytes()))
    return is_open


def by_name() -> dict[str, Any]:
    """Every calendar, as `Class/Market`, and as `Class` where QuantLib has a default market."""
    calendars = {}
    for kind in set(ql.Calendar.__subclasses__()) - {ql.JointCalendar, ql.BespokeCalendar}:
        with suppress(TypeError):
            calendars[kind.__name__] = kind()
        for market, number in vars(kind).items():
            if isinstance(number, int) and not market.startswith("_"):
                calendars[f"{kind.__name__}/{market}"] = kind(number)
    return calendars


def _cache_file(name: str) -> Path:
    folder = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    key = sha256(f"{name.lower()!r} {version('QuantLib')} {DAYS[0]} {DAYS[1]}".encode())
    return Path(folder, "curvestream", "calendars", key.hexdigest())


def _find(name: str, others: tuple[str, ...]) -> Any:
    calendars, typed = by_name(), name.lower()
    spelling = {known.lower(): known for known in (*others, *calendars)}
    if typed not in spelling:
        near = [known for known in spelling if typed in known.split("/")]
        near = near or get_close_matches(typed[:100], spelling) or list(spelling)
        raise UnknownName("calendar", name, [spelling[known] for known in near])
    return calendars[spelling[typed]]


def _read(calendar: Any) -> NDArray[np.bool_]:
    """The years that QuantLib lacks (before 1901, after 2199, MOEX's early ones) have weekends."""
    week = [not calendar.isWeekend(day) for day in (2, 3, 4, 5, 6, 7, 1)]  # its Monday is 2
    is_open = np.is_busday(np.arange(*DAYS), weekmask=week)
    zero = ql.Date.minDate().serialNumber() - 365  # the serial number of the first of `DAYS`
    for year in range(1901, 2200):
        first, last = ql.Date(1, 1, year), min(ql.Date(31, 12, year), ql.Date.maxDate() - 1)
        with suppress(RuntimeError):
            closed = [day.serialNumber() - zero for day in calendar.holidayList(first, last, True)]
            is_open[first.serialNumber() - zero : last.serialNumber() - zero + 1] = True
            is_open[closed] = False
    # A program that imports us may have edited the calendar, which QuantLib shares within it.
    is_open[[day.serialNumber() - zero for day in calendar.addedHolidays()]] = True
    is_open[[day.serialNumber() - zero for day in calendar.removedHolidays()]] = False
    return is_open
