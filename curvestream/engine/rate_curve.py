"""One day's curve for a market that is quoted in rates."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from curvestream.arrays import Bools, Floats
from curvestream.conventions.usual_tenors import usual_years
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.models.curves.build import fit_method, spline_curve, stored_curve
from curvestream.models.curves.memory import Elapsed, Memory
from curvestream.models.curves.methods import TRACKED, method_named
from curvestream.models.curves.screening import DayQuotes
from curvestream.models.curves.tracked import track
from curvestream.models.day_curve import DayCurve

_MOST_OBSERVED = 40
_GRID_TENORS = usual_years("9M", "18M", "4Y", "6Y", "8Y", "12Y", "15Y", "25Y", "40Y", "50Y")
_GRID_YEARS = np.array([*_GRID_TENORS.values()])


class RateCurve(DayCurve, frozen=True, eq=False, kw_only=True):
    """A day's curve, and how it came about."""

    quotes: DayQuotes
    accepted: Bools
    method: str  # `tracked` on a day with too few quotes for the market's own
    params: dict[str, float]


def rate_curve(
    market: Market,
    memory: Memory | None,
    last_date: dt.date | None,
    date: dt.date,
    quotes: Sequence[Quote],
    final: bool,
) -> tuple[Memory, RateCurve] | None:
    """The curve of `date` and the memory after it, or None if no quote is usable.

    `memory` is that of `last_date`, the last closed day. Only the curve and its fit error depend
    on the market's method.
    """
    instrument = market.instrument_on(date)
    day = day_quotes(instrument, quotes)
    if day is None:
        return None
    tracked = track(memory, elapsed_since(market, last_date, date), day, final)
    curve = spline = spline_curve(tracked.filled, instrument)

    # An open day is fitted with its gaps filled, so that its curve is whole from the first quote.
    knots = tracked.quoted if final else tracked.filled
    method = (
        market.curve if len(knots.years) >= method_named(market.curve).fewest_quotes else TRACKED
    )
    params: dict[str, float] = {}
    if method != TRACKED:
        own = spline if knots is tracked.filled else spline_curve(knots, instrument)
        fitted = fit_method(method, knots, instrument, own)
        curve, params = stored_curve(fitted, knots, instrument, own), fitted.params

    years = tracked.quoted.years if len(tracked.quoted.years) else tracked.filled.years
    if len(years) > _MOST_OBSERVED:
        years = _grid_within(years)
        zeros = spline.zero(years)
    else:  # every knot is a node
        zeros = np.interp(years, spline.years, spline.zero_pct)
    errors = (instrument.repriced_pct(curve, day.years) - day.rates_pct)[tracked.accepted]
    error_bp = 100 * math.hypot(*errors.tolist()) / math.sqrt(max(len(errors), 1))
    about = curve, years, zeros, error_bp, tracked.set_aside
    return tracked.memory, RateCurve(
        *about, quotes=day, accepted=tracked.accepted, method=method, params=params
    )


def day_quotes(instrument: Instrument, quotes: Sequence[Quote]) -> DayQuotes | None:
    """The quotes by maturity, less contracts with no time left to run."""
    rows = [
        (years, quote.instrument, quote.rate_pct, quote.maturity is not None, quote.confirmed)
        for years, quote in zip(instrument.years(quotes), quotes, strict=True)
        if years > 0 or quote.maturity is None
    ]
    if not rows:
        return None
    maturities, instruments, rates, dated, confirmed = zip(*sorted(rows), strict=True)
    return DayQuotes(
        instruments,
        np.array(maturities),
        np.array(rates, float),
        np.array(dated),
        np.array(confirmed),
    )


def elapsed_since(market: Market, last_date: dt.date | None, date: dt.date) -> Elapsed:
    if last_date is None:
        return Elapsed(1, 0.0)
    weeks, days = divmod((date - last_date).days, 7)
    weekdays = 5 * weeks + sum((last_date.weekday() + 1 + day) % 7 < 5 for day in range(days))
    return Elapsed(max(weekdays, 1), market.years_to(last_date, [date]).item())


def _grid_within(years: Floats) -> Floats:
    inner = _GRID_YEARS[(1.05 * years[0] < _GRID_YEARS) & (years[-1] > 1.05 * _GRID_YEARS)]
    if len(inner) < 8:  # the quotes span too little for the standard grid
        return np.linspace(years[0], years[-1], 12)
    return np.concatenate([years[:1], inner, years[-1:]])
