"""Users' rules on the live curve."""

import datetime as dt
from typing import NamedTuple

from msgspec import Struct

from curvestream.engine.rules import CurveOn, RuleState, check_rules
from curvestream.markets.market import Market
from curvestream.markets.rules import Rule
from curvestream.models.alarm import Alarm
from curvestream.models.day_curve import DayCurve

_NEAR_YEARS = 0.1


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
    rules = [rule for rule in market.rules if close or _is_quoted(rule, live.day)]
    before = state.rules if state.date == live.date else _overnight(state, live.closing_rules)
    after, alarms = check_rules(market, rules, before, CurveOn(live.date, live.day.curve), close)
    return LiveWatch(live.date, after), alarms


def _overnight(state: LiveWatch, closing: tuple[RuleState, ...]) -> tuple[RuleState, ...]:
    """As the close left them. A level that ticks crossed stays fired until a close is far back."""
    fired = {live.rule: live for live in state.rules if not live.armed}
    return tuple(fired.get(one.rule, one) if one.date < state.date else one for one in closing)


def _is_quoted(rule: Rule, day: DayCurve) -> bool:
    """On a market's first day, the curve is a guess wherever nothing has ticked yet."""
    ends = [rate.start_years + rate.term_years for rate in rule.series.rates]
    years = day.observed_years
    return len(years) > 0 and all(
        years[0] - _NEAR_YEARS <= end <= years[-1] + _NEAR_YEARS for end in ends
    )
