"""An inversion, or its end: the 10Y less the 2Y changes sign, and stays.

>>> state, alarms = Slope(), []
>>> for day in pd.bdate_range("2024-01-01", periods=60).date:
...     state, alarm = watch_slope(state, day, 4.0, 4.3 if day.month == 1 else 3.8)
...     alarms += [alarm] if alarm else []
>>> [(str(alarm.onset), round(alarm.size_bp)) for alarm in alarms]
[('2024-02-01', -20)]
"""

import datetime as dt

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.alarm import Alarm
from curvestream.models.breaks.moves import interpolate
from curvestream.models.jit import kernel, subkernel

SLOPE_YEARS = (2.0, 10.0)

# Against Treasuries since 1990: the few days of August 2019 and April 2022 are no inversions.
_STAYS_DAYS = 15
_LEAST_BP = 5.0  # so that a flat curve of pinned or rounded rates does not flap
_EQUAL_BP = 1e-4
# A straight line between quotes that are this near in maturity is good to a basis point or so.
_NEAR_RATIO = 1.3


class Slope(Struct, frozen=True):
    """The sign that stands, 0 until one has stayed; and the latest run of days with one sign."""

    sign: int = 0
    since: dt.date | None = None  # None if the sign has stood from the start
    run_sign: int = 0
    run_since: dt.date = dt.date.min
    run_days: int = 0
    run_doubted: bool = False


def watch_slope(
    state: Slope, date: dt.date, two_year_pct: float, ten_year_pct: float, doubted: bool = False
) -> tuple[Slope, Alarm | None]:
    """A market's first sign raises nothing. Nor does one that began `doubted`, with a lone move."""
    spread_bp = 100 * (ten_year_pct - two_year_pct)
    sign = (spread_bp > _EQUAL_BP) - (spread_bp < -_EQUAL_BP)
    if sign == 0 or sign == state.sign == state.run_sign:
        return state, None
    onset, days = date, 1
    if sign == state.run_sign:
        onset, days, doubted = state.run_since, state.run_days + 1, state.run_doubted
    if days < _STAYS_DAYS or (state.sign and abs(spread_bp) < _LEAST_BP):
        return Slope(state.sign, state.since, sign, onset, days, doubted), None
    if doubted or not state.sign:
        return Slope(sign, onset if state.sign else None, sign), None

    change, side = ("has inverted", "below") if sign < 0 else ("is no longer inverted", "above")
    last = f"since {state.since}" if state.since else "in this history"
    message = (
        f"The curve {change}: the 10Y at {ten_year_pct:.2f}% is {abs(spread_bp):.0f} bp {side} the "
        f"2Y at {two_year_pct:.2f}%, and has been {side} it since {onset}. It is the first lasting "
        f"change of sign {last}."
    )
    return Slope(sign, onset, sign), Alarm("inversion", onset, spread_bp, message, "10Y-2Y")


@kernel
def between_quotes(years: Floats, rates_pct: Floats) -> tuple[float, float]:
    """The 2Y and the 10Y, each NaN unless it is quoted or has near quotes on both sides."""
    two, ten = SLOPE_YEARS
    return _between(two, years, rates_pct), _between(ten, years, rates_pct)


@subkernel
def _between(at: float, years: Floats, rates_pct: Floats) -> float:
    for i in range(len(years)):
        if years[i] == at or (i and years[i - 1] < at < years[i] < _NEAR_RATIO * years[i - 1]):
            return interpolate(at, years, rates_pct)
    return np.nan
