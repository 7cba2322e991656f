"""A market's rates some days ahead, by a filter and by the random walk."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats
from curvestream.conventions.calendars import business_days
from curvestream.instruments.instrument import Instrument
from curvestream.messages.results import PublishedCurve
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.reading import state_curve
from curvestream.models.forecasts import from_filter
from curvestream.models.zero_curve import STANDARD_YEARS


class Forecast(NamedTuple):
    forecast_pct: Floats
    lower_pct: Floats
    upper_pct: Floats
    random_walk_pct: Floats
    random_walk_lower_pct: Floats
    random_walk_upper_pct: Floats


def forecast_rates(
    instrument: Instrument,
    past: Sequence[PublishedCurve],
    day: FilterDay,
    parameters: FilterParameters,
    years: Floats,
    horizon_days: int,
    coverage: float,
) -> Forecast:
    """From the last of the `past` days, on which a filter's state was `day`."""
    today, state = past[-1].day.curve, np.nan_to_num(day.factors)
    walk = instrument.quoted_pct(today, years)
    expected = from_filter.expected_states(state, parameters, horizon_days)
    fitted, forecast = (instrument.quoted_pct(state_curve(s), years) for s in (state, expected))
    forecast += from_filter.lasting_misfit(walk, fitted, horizon_days)

    if len(past) >= from_filter.FEWEST_DAYS:
        var = np.interp(years, STANDARD_YEARS, _move_variance(instrument, past, horizon_days))
    else:
        var = from_filter.model_variance(state, parameters, years, horizon_days)
    var += (today.stderr(years) / 100) ** 2

    # The random walk is nearly unbiased, so a forecast's distance from it adds to its error.
    own, walks = from_filter.half_width(coverage) * np.sqrt([var + (forecast - walk) ** 2, var])
    return Forecast(forecast, forecast - own, forecast + own, walk, walk - walks, walk + walks)


def _move_variance(
    instrument: Instrument, past: Sequence[PublishedCurve], horizon_days: int
) -> Floats:
    rates = np.array([instrument.quoted_pct(p.day.curve, STANDARD_YEARS) for p in past])
    days = business_days(instrument.conventions.calendar, past[0].date, [p.date for p in past])
    return from_filter.move_variance(rates, days.astype(float), horizon_days)
