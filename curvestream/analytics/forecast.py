"""A market's rates some days ahead, by the default forecast or a filter, and by the random walk."""

from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.reading import state_curve
from curvestream.models.forecasts import from_filter, from_forwards
from curvestream.models.forecasts.from_forwards import WalkReason, expected_moves
from curvestream.models.forecasts.intervals import half_width, mean_errors
from curvestream.models.forecasts.moved_curve import MovedCurve, moving
from curvestream.models.forecasts.rate_history import GRID_YEARS, RateHistory
from curvestream.models.quoting import Quoting
from curvestream.models.zero_curve import ZeroCurve

_WHY_THE_WALK = {
    WalkReason.ONE_QUOTE: "one quote draws no forward rates, nor a slope for inversion alerts",
    WalkReason.SHORT_HISTORY: f"it takes {from_forwards.FEWEST_DAYS} closed days to learn from, "
    "and trend and inversion alerts need some months too",
    WalkReason.PINNED: f"the rate is pinned, within {from_forwards.PINNED_BP} bp for "
    f"{from_forwards.PINNED_DAYS} days, which is too little for a trend alert too",
    WalkReason.FAR_HORIZON: f"nothing has beaten it {from_forwards.LONGEST_HORIZON_DAYS} or more "
    "days ahead",
    WalkReason.LONG_MATURITY: f"nothing has beaten it from {from_forwards.LONGEST_YEARS} years on",
    WalkReason.NOT_QUOTED: "the maturity lies beyond the quotes",
    WalkReason.NO_RECORD: "forwards and momentum have not foretold this rate lately",
}


class Forecast(NamedTuple):
    forecast_pct: Floats
    lower_pct: Floats
    upper_pct: Floats
    random_walk_pct: Floats
    random_walk_lower_pct: Floats
    random_walk_upper_pct: Floats


class ForecastRequest(NamedTuple):
    """Rates at `years` in the market's convention, from the history's last day and its curve."""

    quoting: Quoting
    rates: RateHistory
    curve: ZeroCurve
    years: Floats
    horizon_days: int
    coverage: float


def default_forecast(asked: ForecastRequest) -> tuple[Forecast, list[str | None]]:
    """With a note for each maturity at which it is the random walk, that says why."""
    moves = expected_moves(asked.rates, asked.horizon_days)
    own, walk = _interval(asked, moves.zero_pct), _interval(asked, 0 * moves.zero_pct)
    moved = moving(moves.zero_pct[-1], asked.years)
    nearest = abs(asked.years[:, None] - GRID_YEARS).argmin(axis=1)
    notes = [
        None if has_move else f"the random walk: {_WHY_THE_WALK[reason]}"
        for has_move, reason in zip(moved, moves.reasons[-1, nearest].tolist(), strict=True)
    ]
    return Forecast(*np.where(moved, own, walk), *walk), notes


def filter_forecast(
    asked: ForecastRequest, day: FilterDay, parameters: FilterParameters
) -> Forecast:
    """`day` is the filter's state on the history's last day."""
    state, horizon_days = np.nan_to_num(day.factors), asked.horizon_days
    walk, lower, upper = _interval(asked, 0 * asked.rates.zero_pct)
    expected = from_filter.expected_states(state, parameters, horizon_days)
    fitted, forecast = (
        asked.quoting.quoted_pct(state_curve(s), asked.years) for s in (state, expected)
    )
    forecast += from_filter.lasting_misfit(walk, fitted, horizon_days)
    # The random walk is nearly unbiased, so a forecast's distance from it adds to its error.
    reach = np.hypot((upper - lower) / 2, half_width(asked.coverage) * (forecast - walk))
    return Forecast(forecast, forecast - reach, forecast + reach, walk, lower, upper)


def _interval(asked: ForecastRequest, moves_pct: Floats) -> Floats:
    """Rows for the forecast, and its lower and upper ends. `moves_pct` are those of every day."""
    errors_pct = mean_errors(asked.rates, moves_pct, asked.horizon_days)[-1]
    centre, above = (
        asked.quoting.quoted_pct(MovedCurve(asked.curve, moves_pct[-1] + shift), asked.years)
        for shift in (0, errors_pct)
    )
    reach = half_width(asked.coverage) * np.hypot(
        above - centre, asked.curve.stderr(asked.years) / 100
    )
    return np.array([centre, centre - reach, centre + reach])
