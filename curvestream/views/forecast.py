"""A market's curve some days ahead, by a filter and by the random walk."""

import datetime as dt
import re

import numpy as np
from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.arrays import Floats
from curvestream.conventions.calendars import add_business_days, business_days
from curvestream.engine.settings import settings_on
from curvestream.errors import InputError
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.results import PublishedCurve, PublishedState
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.reading import state_curve
from curvestream.models.forecasts import from_filter
from curvestream.models.quoting import quoted_pct
from curvestream.models.zero_curve import STANDARD_YEARS
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table

COLUMNS = (
    *("date", "target_date", "horizon_days", "maturity", "years", "filter", "calibrated"),
    *("forecast_pct", "lower_pct", "upper_pct"),
    *("random_walk_pct", "random_walk_lower_pct", "random_walk_upper_pct"),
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
    labels, years = maturities.on(market, target)

    since = date - dt.timedelta(days=from_filter.HISTORY_DAYS * 7 // 5)
    past = reading.curves(db, name, Period(since, date))
    today = past[-1].day.curve
    walk = quoted_pct(today, years, market.quoting)

    # A calibration made at today's close counts, and none made later does.
    calibration = settings_on(settings, date + dt.timedelta(days=1)).calibration
    parameters = parameters_for(day.family, calibration)
    if calibration != settings_on(settings, date).calibration:
        # Other parameters draw the same curve with other factors, which these would misread.
        from curvestream.stream.filter_history import refiltered  # loads the kernels

        day = refiltered(replace(market, family=day.family), past, parameters, day.filter)
    state = np.nan_to_num(day.factors)
    expected = from_filter.expected_states(state, parameters, horizon_days)
    fitted, forecast = (
        quoted_pct(state_curve(s), years, market.quoting) for s in (state, expected)
    )
    forecast += from_filter.lasting_misfit(walk, fitted, horizon_days)

    if len(past) >= from_filter.FEWEST_DAYS:
        var = np.interp(years, STANDARD_YEARS, _move_variance(past, market, horizon_days))
    else:
        var = from_filter.model_variance(state, parameters, years, horizon_days)
    var += (today.stderr(years) / 100) ** 2

    # The random walk is nearly unbiased, so a forecast's distance from it adds to its error.
    own, walks = from_filter.half_width(coverage) * np.sqrt([var + (forecast - walk) ** 2, var])
    numbers = forecast, forecast - own, forecast + own, walk, walk - walks, walk + walks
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


def _move_variance(past: list[PublishedCurve], market: Market, horizon_days: int) -> Floats:
    rates = np.array([quoted_pct(p.day.curve, STANDARD_YEARS, market.quoting) for p in past])
    days = business_days(market.calendar, past[0].date, [p.date for p in past])
    return from_filter.move_variance(rates, days.astype(float), horizon_days)
