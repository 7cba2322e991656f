"""Alerts on the live curve."""

import datetime as dt
from typing import NamedTuple

from msgspec import Struct

from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm
from curvestream.models.day_curve import DayCurve


class DatedCurve(NamedTuple):
    date: dt.date
    day: DayCurve


class LiveCurve(NamedTuple):
    """The curve after the tick of `time`."""

    date: dt.date
    time: dt.datetime
    day: DayCurve
    last_close: DatedCurve | None


class LiveWatch(Struct, frozen=True):
    """What is carried from one live curve to the next, across days too."""


def watches_curves(market: Market) -> bool:
    """Whether `watch_live` needs curves between the ends of minutes, which are costly."""
    return False


def watch_live(
    market: Market, state: LiveWatch, live: LiveCurve
) -> tuple[LiveWatch, tuple[Alarm, ...]]:
    """Called at each minute's end, and when the estimate has moved: as the ticks alone decide."""
    return state, ()
