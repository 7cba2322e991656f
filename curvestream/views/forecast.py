"""A market's curve some days ahead, by a filter and by the random walk."""

import datetime as dt
import re

import numpy as np
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.analytics.forecast import Forecast, forecast_rates
from curvestream.conventions.calendars import add_business_days
from curvestream.engine.settings import settings_on
from curvestream.errors import InputError
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.results import PublishedState
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.forecasts import from_filter
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table

COLUMNS = (
    *("date", "target_date", "horizon_days", "maturity", "years", "filter", "calibrated"),
    *Forecast._fields,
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
    """From the latest closed day up to `last`, in the market's own convention."""
    _checked(horizon_days)
    if not 0 < coverage < 1:
        raise InputError(f"coverage: {coverage:g} is not between 0 and 1, such as 0.9")
    maturities, settings = Maturities.parse(at), reading.settings_history(db, markets, name)
    market = settings[-1].market
    stored = _chosen(reading.states(db, name, Period(last=last)), market, filter)
    if stored is None:
        return Table(COLUMNS, [])
    date, day = stored.date, stored.state
    target = add_business_days(market.calendar, date, horizon_days)
    labels, asked = maturities.as_quotes(target)

    since = date - dt.timedelta(days=from_filter.HISTORY_DAYS * 7 // 5)
    past = [one for one in reading.curves(db, name, Period(since, date)) if not one.day.carried]

    # A calibration made at today's close counts, and none made later does.
    calibration = settings_on(settings, date + dt.timedelta(days=1)).calibration
    parameters = parameters_for(day.family, calibration)
    if calibration != settings_on(settings, date).calibration:
        # Other parameters draw the same curve with other factors, which these would misread.
        from curvestream.analytics.history import refiltered  # loads the kernels

        day = refiltered(replace(market, family=day.family), past, parameters, day.filter)
    # Each is forecast as today's instrument of the term that it will have then.
    instrument, ahead = past[-1].instrument, replace(past[-1], date=target).instrument
    years = instrument.placed(np.array(ahead.terms(asked), float))
    numbers = forecast_rates(instrument, past, day, parameters, years, horizon_days, coverage)
    cells = zip(labels, years.tolist(), np.transpose(numbers).tolist(), strict=True)
    when, how = (date, target, horizon_days), (day.filter, bool(parameters.fingerprint))
    return Table(COLUMNS, [(*when, label, tau, *how, *rates) for label, tau, rates in cells])


def _checked(horizon_days: int) -> int:
    if not 1 <= horizon_days <= LONGEST_HORIZON_DAYS:
        raise InputError(
            f"horizon: {horizon_days} is not from 1 to {LONGEST_HORIZON_DAYS:,} business days"
        )
    return horizon_days


def _chosen(
    states: list[PublishedState], market: Market, name: str | None
) -> PublishedState | None:
    if not market.filters:
        raise InputError(f"{market.name} runs no filter to forecast with")
    if name is not None and name not in market.filters:
        raise InputError(
            f'filter: {market.name} runs {", ".join(market.filters)}, not "{name[:40]}"'
        )
    wanted = market.filters if name is None else (name,)
    return next((s for one in wanted for s in states if s.state.filter == one), None)
