"""One day's curve for a market that is quoted in rates."""

import datetime as dt
import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.conventions.tenors import parse_tenor
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.models.curves.bootstrap import par_yields
from curvestream.models.curves.build import fit_shape, spline_curve, stored_curve
from curvestream.models.curves.memory import Elapsed, Memory
from curvestream.models.curves.methods import method_named
from curvestream.models.curves.names import TRACKED
from curvestream.models.curves.screening import DayQuotes
from curvestream.models.curves.tracked import track
from curvestream.models.day_curve import DayCurve
from curvestream.models.quoting import PAR_COUPONS_PER_YEAR, Quoting, quoted_pct
from curvestream.models.zero_curve import ZeroCurve

__all__ = ["FittedDay", "Memory", "day_quotes", "elapsed_since", "fit_day", "rate_curve"]

_MOST_OBSERVED = 40
_GRID_YEARS = np.array(
    [1 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50]
)


def rate_curve(
    market: Market,
    memory: Memory | None,
    last_date: dt.date | None,
    date: dt.date,
    quotes: Sequence[Quote],
    final: bool,
) -> tuple[Memory, DayCurve] | None:
    """The curve of `date` and the memory after it, or None if no quote is usable.

    `memory` is that of `last_date`, the last closed day. Only the curve and its fit error depend
    on the market's method.
    """
    fitted = fit_day(market, memory, last_date, date, quotes, final)
    return None if fitted is None else (fitted.memory, fitted.day)


class FittedDay(Struct, frozen=True, eq=False):
    memory: Memory
    day: DayCurve
    quotes: DayQuotes
    method: str  # `tracked` on a day with too few quotes for the market's own
    params: dict[str, float]


def fit_day(
    market: Market,
    memory: Memory | None,
    last_date: dt.date | None,
    date: dt.date,
    quotes: Sequence[Quote],
    final: bool,
) -> FittedDay | None:
    """`rate_curve`, and how it came about."""
    day = day_quotes(market, date, quotes)
    if day is None:
        return None
    tracked = track(memory, elapsed_since(market, last_date, date), day, final)
    curve = spline = spline_curve(tracked.filled, market.quoting)

    # An open day is fitted with its gaps filled, so that its curve is whole from the first quote.
    knots = tracked.quoted if final else tracked.filled
    method = (
        market.curve if len(knots.years) >= method_named(market.curve).fewest_quotes else TRACKED
    )
    params: dict[str, float] = {}
    if method != TRACKED:
        own = spline if knots is tracked.filled else spline_curve(knots, market.quoting)
        shape = fit_shape(method, knots, market.quoting, own)
        curve, params = stored_curve(shape, knots, market.quoting, own), shape.params

    years = tracked.quoted.years if len(tracked.quoted.years) else tracked.filled.years
    if len(years) > _MOST_OBSERVED:
        years = _grid_within(years)
        zeros = spline.zero(years)
    else:  # every knot is a node
        zeros = np.interp(years, spline.years, spline.zero_pct)
    errors = (_quoted(curve, day.years, market.quoting) - day.rates_pct)[tracked.accepted]
    error_bp = 100 * math.hypot(*errors.tolist()) / math.sqrt(max(len(errors), 1))
    result = DayCurve(curve, years, zeros, error_bp, tracked.set_aside)
    return FittedDay(tracked.memory, result, day, method, params)


def day_quotes(market: Market, date: dt.date, quotes: Sequence[Quote]) -> DayQuotes | None:
    """The quotes by maturity, less contracts with no time left to run."""
    dates = [quote.maturity for quote in quotes if quote.maturity]
    left = iter(market.years_to(date, dates).tolist() if dates else ())
    rows = []
    for quote in quotes:
        rolls = quote.maturity is not None
        years = next(left) if rolls else parse_tenor(cast(str, quote.tenor)).years
        if years > 0 or not rolls:
            rows.append((years, quote.instrument, quote.rate_pct, rolls, quote.confirmed))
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


def _quoted(curve: ZeroCurve, years: Floats, quoting: Quoting) -> Floats:
    if quoting not in PAR_COUPONS_PER_YEAR:
        return quoted_pct(curve, years, quoting)
    period = 1 / PAR_COUPONS_PER_YEAR[quoting]
    return par_yields(curve.years, curve.zero_pct, curve.forward_pct, years, period)
