"""A market's closed days as its filters saw them, for calibration, forecasts and backtests."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from curvestream.engine.days import closing_curves
from curvestream.engine.filtering import filter_options
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.messages.results import PublishedCurve
from curvestream.models.day_curve import DayCurve
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.history import WARM_UP_DAYS, replay
from curvestream.models.observed_day import ObservedDay, ObservedDays
from curvestream.models.zero_curve import ZeroCurve


class Past(NamedTuple):
    market: Market
    history: list[ObservedDay]
    curves: list[ZeroCurve]


def past_of(market: Market, messages: Iterable[Message]) -> Past:
    """From one message a date, oldest first, through the same curves as the stream's."""
    return _past(market, list(closing_curves(market, messages)))


def published_past(market: Market, published: Sequence[PublishedCurve]) -> Past:
    return _past(market, [(one.date, one.day) for one in published if one.status == "final"])


def refiltered(
    market: Market, history: ObservedDays, parameters: FilterParameters, name: str
) -> FilterDay:
    """The last of these days, as a filter would have it under other parameters."""
    return list(replay(history[-WARM_UP_DAYS:], parameters, name, filter_options(market)))[-1]


def _past(market: Market, days: Sequence[tuple[dt.date, DayCurve]]) -> Past:
    days = [(date, day) for date, day in days if not day.carried]
    history: list[ObservedDay] = []
    for date, day in days:
        elapsed = market.days_between(history[-1].date if history else None, date)
        history.append(ObservedDay(date, elapsed, day.observed_years, day.observed_zero_pct))
    return Past(market, history, [day.curve for _, day in days])
