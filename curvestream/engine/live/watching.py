"""Users' rules on the live curve."""

import datetime as dt

from msgspec import Struct

from curvestream.engine.rules import CurveOn, RuleState, check_rules
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm


class LiveWatch(Struct, frozen=True):
    """What is carried from one live curve to the next, across days too."""

    date: dt.date = dt.date.min
    rules: tuple[RuleState, ...] = ()


def watch_live(
    market: Market,
    state: LiveWatch,
    now: CurveOn,
    last_close: CurveOn | None,
    closing_rules: tuple[RuleState, ...],
) -> tuple[LiveWatch, tuple[Alarm, ...]]:
    """Called at each minute's end, and when the estimate has moved: as the ticks alone decide."""
    before = state.rules if state.date == now.date else _overnight(state, closing_rules)
    after, alarms = check_rules(market, before, now, last_close, live=True)
    return LiveWatch(now.date, after), alarms


def _overnight(state: LiveWatch, closing: tuple[RuleState, ...]) -> tuple[RuleState, ...]:
    """As the close left them. A level that ticks crossed stays fired until a close is far back."""
    fired = {live.rule: live for live in state.rules if not live.armed}
    return tuple(fired.get(one.rule, one) if one.date < state.date else one for one in closing)
