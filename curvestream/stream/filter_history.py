"""A market's closed days as its filters saw them, for calibration, forecasts and backtests."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from curvestream.conventions.calendars import business_days
from curvestream.engine.filtering import filter_options
from curvestream.engine.step import MarketState, curve_step
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.messages.results import PublishedCurve
from curvestream.models.day_curve import DayCurve
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.history import WARM_UP_DAYS, ObservedDay, replay
from curvestream.models.zero_curve import ZeroCurve
from curvestream.storage import reading
from curvestream.storage.reading import Period


class Past(NamedTuple):
    market: Market
    history: list[ObservedDay]
    curves: list[ZeroCurve]


def stored_past(
    db: Connection, market: Market, first: dt.date | None, last: dt.date | None
) -> Past:
    published = reading.curves(db, market.name, Period(first or dt.date.min, last))
    return _past(market, [(one.date, one.day) for one in published if one.status == "final"])


def past_of(market: Market, messages: Iterable[Message]) -> Past:
    """From one message a date, oldest first, through the same curves as the stream's."""
    state, days = MarketState(), []
    for message in messages:
        state, day = curve_step(market, state, message.date, message.quotes, final=True)
        if day is not None:
            days.append((message.date, day))
    return _past(market, days)


def refiltered(
    market: Market, published: Sequence[PublishedCurve], parameters: FilterParameters, name: str
) -> FilterDay:
    """The last of these days, as a filter would have it under other parameters."""
    history = _past(market, [(one.date, one.day) for one in published[-WARM_UP_DAYS:]]).history
    return list(replay(history, parameters, name, filter_options(market)))[-1]


def _past(market: Market, days: Sequence[tuple[dt.date, DayCurve]]) -> Past:
    history: list[ObservedDay] = []
    for date, day in days:
        elapsed = business_days(market.calendar, history[-1].date, [date])[0] if history else 1
        history.append(
            ObservedDay(date, max(int(elapsed), 1), day.observed_years, day.observed_zero_pct)
        )
    return Past(market, history, [day.curve for _, day in days])
