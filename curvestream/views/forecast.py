"""A market's curve some days ahead, by the default forecast or a filter, and by the random walk."""

import datetime as dt
import re

import numpy as np
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.analytics.forecast import (
    Forecast,
    ForecastRequest,
    default_forecast,
    filter_forecast,
)
from curvestream.conventions.calendars import add_business_days, business_days
from curvestream.engine.settings import settings_on
from curvestream.errors import InputError
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.results import PublishedState
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.forecasts.from_forwards import DEFAULT
from curvestream.models.forecasts.rate_history import RateHistory
from curvestream.models.observed_day import ObservedDay
from curvestream.storage import reading, tables
from curvestream.storage.reading import Period
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table
lazy from curvestream.analytics.history import refiltered  # loads the kernels

COLUMNS = (
    *("date", "target_date", "horizon_days", "maturity", "years", "filter", "calibrated"),
    *Forecast._fields,
    "note",
)
LONGEST_HORIZON_DAYS = 2520

_BUSINESS_DAYS = {"": 1, "D": 1, "W": 5, "M": 21, "Y": 252}


def parse_horizon(text: str) -> int:
    """Business days, from `21`, `5D`, `2W`, `3M` or `1Y`."""
    match = re.fullmatch(r"([0-9]{1,6})([DWMY]?)", text.strip().upper())
    if not match:
        raise InputError(
            f'horizon: "{text[:40]}" is neither a number of business days nor such as 2W, 3M or 1Y'
        )
    return _checked(int(match[1]) * _BUSINESS_DAYS[match[2]])


def forecast_table(
    db: Connection,
    markets: Markets,
    name: str,
    horizon_days: int,
    at: str | None = None,
    *,
    filter: str | None = None,
    coverage: float = 0.9,
    last: dt.date | None = None,
) -> Table:
    """From the latest closed day with a usable quote, up to `last`, in the market's convention."""
    _checked(horizon_days)
    if not 0 < coverage < 1:
        raise InputError(f"coverage: {coverage:g} is not between 0 and 1, such as 0.9")
    maturities, settings = Maturities.parse(at), reading.settings_history(db, markets, name)
    market = settings[-1].market
    filter = None if filter == DEFAULT else filter
    stored = None if filter is None else _latest_state(db, market, filter, last)
    history = _observed_days(db, market, stored.date if stored else last)
    if not history or (filter is not None and stored is None):
        return Table(COLUMNS, [])
    date = history[-1].date
    target = add_business_days(market.calendar, date, horizon_days)
    labels, quotes = maturities.as_quotes(target)

    # Each is forecast as today's instrument of the term that it will have then.
    (today,) = reading.curves(db, name, Period(date, date))
    instrument, ahead = today.instrument, replace(today, date=target).instrument
    years = instrument.placed(np.array(ahead.terms(quotes), float))
    asked = ForecastRequest(
        instrument, RateHistory(history), today.day.curve, years, horizon_days, coverage
    )
    # A calibration made at today's close counts, and none made later does.
    calibration = settings_on(settings, date + dt.timedelta(days=1)).calibration
    parameters = parameters_for(stored.state.family if stored else market.family, calibration)
    if stored is None:
        numbers, notes = default_forecast(asked)
    else:
        day = stored.state
        if calibration != settings_on(settings, date).calibration:
            # Other parameters draw the same curve with other factors, which these would misread.
            day = refiltered(replace(market, family=day.family), history, parameters, day.filter)
        numbers, notes = filter_forecast(asked, day, parameters), [None] * len(labels)

    cells = zip(labels, years.tolist(), np.transpose(numbers).tolist(), notes, strict=True)
    when, how = (date, target, horizon_days), (filter or DEFAULT, bool(parameters.fingerprint))
    return Table(
        COLUMNS, [(*when, label, tau, *how, *rates, note) for label, tau, rates, note in cells]
    )


def _checked(horizon_days: int) -> int:
    if not 1 <= horizon_days <= LONGEST_HORIZON_DAYS:
        raise InputError(
            f"horizon: {horizon_days} is not from 1 to {LONGEST_HORIZON_DAYS:,} business days"
        )
    return horizon_days


def _latest_state(
    db: Connection, market: Market, name: str, last: dt.date | None
) -> PublishedState | None:
    if not market.filters:
        raise InputError(f"{market.name} runs no filter to forecast with")
    if name not in market.filters:
        raise InputError(
            f'filter: {market.name} runs {", ".join(market.filters)}, not "{name[:40]}"'
        )
    states = reading.states(db, market.name, Period(last=last))
    return next((one for one in states if one.state.filter == name), None)


def _observed_days(db: Connection, market: Market, last: dt.date | None) -> list[ObservedDay]:
    """Every closed day's accepted quotes. Leaving the curves unread keeps decades quick."""
    stored = tables.curves.c
    query = reading.rows_in(db, tables.curves, market.name, Period(dt.date.min, last))
    query = query.where(stored.status == "final", stored.quality != "carried")
    rows = db.execute(
        query.with_only_columns(*stored["date", "observed_years", "observed_zero_pct"])
    ).all()
    if not rows:
        return []
    numbers = business_days(market.calendar, rows[0].date, [row.date for row in rows])
    elapsed = np.diff(numbers, prepend=0).clip(1).tolist()
    return [
        ObservedDay(date, days, years, rates)
        for (date, years, rates), days in zip(rows, elapsed, strict=True)
    ]
