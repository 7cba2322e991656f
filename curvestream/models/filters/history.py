"""A market's past observations, and the stream's filters run over them again."""

from collections.abc import Iterator

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.steps import FilterOptions
from curvestream.models.filters.tracking import FilterInputs, track
from curvestream.models.observed_day import ObservedDays

WARM_UP_DAYS = 60  # by then a filter has forgotten its start


def replay(
    history: ObservedDays, parameters: FilterParameters, name: str, options: FilterOptions
) -> Iterator[FilterDay]:
    tracker = None
    for date, elapsed_days, years, zero_pct in history:
        day = FilterInputs(parameters, elapsed_days, years, zero_pct)
        with np.errstate(all="ignore"):
            tracker, result = track(name, tracker, day, options, seed=date.toordinal())
        yield result


def padded(history: ObservedDays) -> tuple[Floats, Floats]:
    """Maturities and rates with a row for each day. The rates are NaN beyond a day's last."""
    shape = len(history), max(len(day.years) for day in history)
    years, zero_pct = np.ones(shape), np.full(shape, np.nan)
    for row, day in enumerate(history):
        years[row, : len(day.years)], zero_pct[row, : len(day.years)] = day.years, day.zero_pct
    return years, zero_pct
