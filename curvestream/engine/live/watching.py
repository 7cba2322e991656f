"""Users' rules on the live curve."""

import datetime as dt
from typing import NamedTuple

from msgspec import Struct

from curvestream.engine.rules import CurveOn, RuleState, check_rules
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
    closing_rules: tuple[RuleState, ...] = ()  # as they stood after the last close


class LiveWatch(Struct, frozen=True):
    """What is carried from one live curve to the next, across days too."""

    date: dt.date = dt.date.min
    rules: tuple[RuleState, ...] = ()


def watches_curves(market: Market) -> bool:
    """Whether `watch_live` needs curves between the ends of minutes, which are costly."""
    return bool(market.rules)


def watch_live(
    market: Market, state: LiveWatch, live: LiveCurve
) -> tuple[LiveWatch, tuple[Alarm, ...]]:
    """Called at each minute's end, and when the estimate has moved: as the ticks alone decide."""
    if live.day.carried:
        return state, ()
    close = live.last_close and CurveOn(live.last_close.date, live.last_close.day.curve)
    before = state.rules if state.date == live.date else _overnight(state, live.closing_rules)
    after, alarms = check_rules(
        market, before, CurveOn(live.date, live.day.curve), close, live=True
    )
    return LiveWatch(live.date, after), alarms


def _overnight(state: LiveWatch, closing: tuple[RuleState, ...]) -> tuple[RuleState, ...]:
    """As the close left them. A level that ticks crossed stays fired until a close is far back."""
    fired = {live.rule: live for live in state.rules if not live.armed}
    return tuple(fired.get(one.rule, one) if one.date < state.date else one for one in closing)
