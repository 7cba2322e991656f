"""One day's curve for a market that is quoted in rates."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.conventions.calendars import business_days_to
from curvestream.conventions.usual_tenors import usual_years
from curvestream.engine.knot_curve import knot_curve, unpriceable
from curvestream.engine.screening import ReadDay, Verdict
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.models.curves.day_quotes import DayQuotes
from curvestream.models.curves.memory import Elapsed, Memory, corrected, recall
from curvestream.models.curves.tracked import track
from curvestream.models.day_curve import DayCurve, Outlier
from curvestream.models.screening.screen import day_records
from curvestream.models.zero_curve import ZeroCurve

# However calm its past, a rate's standard error in screening is at least this.
_LEAST_PCT = 0.015
_EXACT_BP = 0.001
_MOST_OBSERVED = 40
_GRID_TENORS = usual_years("9M", "18M", "4Y", "6Y", "8Y", "12Y", "15Y", "25Y", "40Y", "50Y")
_GRID_YEARS = np.array([*_GRID_TENORS.values()])


class RateCurve(DayCurve, frozen=True, eq=False, kw_only=True):
    """A day's curve, and how it came about."""

    quotes: DayQuotes
    accepted: DayQuotes
    method: str  # `tracked` on a day with too few quotes for the market's own
    params: dict[str, float]


def read_rates(market: Market, date: dt.date, quotes: Sequence[Quote]) -> ReadDay | None:
    day = day_quotes(market.instrument_on(date), quotes)
    if day is None:
        return None
    confirmed: Floats | float = 0.0
    if names := {quote.instrument for quote in quotes if quote.confirmed}:
        confirmed = np.array([name in names for name in day.instruments], float)
    records = day_records(day.years, day.rates_pct, day.rates_pct, 1.0, _LEAST_PCT, confirmed)
    return ReadDay(day.instruments, records, day)


def rate_curve(
    market: Market,
    memory: Memory | None,
    last_date: dt.date | None,
    date: dt.date,
    verdict: Verdict,
    final: bool,
) -> tuple[Memory, RateCurve] | None:
    """The curve of `date` and the memory after it, or None if there is nothing to draw it from.

    `memory` is that of `last_date`, the last good day. Only the curve and its fit error depend on
    the market's method. A quote that no curve can reprice is set aside, even if it is confirmed.
    """
    instrument, elapsed = market.instrument_on(date), elapsed_since(market, last_date, date)
    day: DayQuotes = verdict.day.own_form
    passed = day
    if not verdict.plain:
        records = verdict.day.records
        passed = replace(day, lone=records["lone"] > 0).only(verdict.accepted)
        if memory and (stale := records["made_up_pct"] != 0).any():
            memory = corrected(memory, elapsed, day.years[stale], records["made_up_pct"][stale])
        if verdict.carried and recall(memory, elapsed) is None:
            return None
    usable = passed
    while True:
        tracked = track(memory, elapsed, usable)
        whole = final and not verdict.carried
        built = knot_curve(instrument, market.curve, tracked.quoted, tracked.filled, whole)
        errors = []
        if len(usable.years):
            implied_pct = instrument.repriced_pct(built.curve, instrument.placed(usable.years))
            errors = (implied_pct - usable.rates_pct).tolist()
        error_bp = 100 * math.hypot(*errors) / math.sqrt(max(len(errors), 1))
        term = None if error_bp < _EXACT_BP else unpriceable(instrument, tracked.quoted, built)
        if term is None:
            break
        usable = usable.only(np.arange(len(usable.years)) != np.abs(usable.years - term).argmin())

    set_aside = verdict.set_aside
    if usable is not passed:
        kept = np.isin(passed.instruments, usable.instruments)
        set_aside += _outliers(passed.only(~kept), instrument, built.curve)
    terms = tracked.quoted.years if len(tracked.quoted.years) else tracked.filled.years
    return tracked.memory, RateCurve(
        built.curve,
        *_observed(instrument, terms, built.spline),
        error_bp,
        set_aside,
        by_tenor=not tracked.memory.rolls.any(),
        quotes=day,
        accepted=usable,
        method=built.method,
        params=built.params,
    )


def day_quotes(instrument: Instrument, quotes: Sequence[Quote]) -> DayQuotes | None:
    """The quotes by term, less contracts with no time left to run."""
    rows = [
        (years, quote.instrument, quote.rate_pct, quote.maturity is not None)
        for years, quote in zip(instrument.terms(quotes), quotes, strict=True)
        if years > 0 or quote.maturity is None
    ]
    if not rows:
        return None
    maturities, instruments, rates, dated = zip(*sorted(rows), strict=True)
    columns = np.array(maturities), np.array(rates, float), np.array(dated)
    return DayQuotes(instruments, *columns, lone=np.zeros(len(rows), bool))


def elapsed_since(market: Market, last_date: dt.date | None, date: dt.date) -> Elapsed:
    if last_date is None:
        return Elapsed(1, 0.0)
    day = dt.timedelta(1)
    weekdays = business_days_to("weekdays", last_date + day, date + day)
    return Elapsed(max(weekdays, 1), market.years_to(last_date, [date]).item())


def _outliers(quotes: DayQuotes, instrument: Instrument, curve: ZeroCurve) -> tuple[Outlier, ...]:
    expected_pct = instrument.quoted_pct(curve, instrument.placed(quotes.years)).tolist()
    rates_pct = quotes.rates_pct.tolist()
    return tuple(map(Outlier, quotes.instruments, rates_pct, expected_pct, strict=True))


def _observed(instrument: Instrument, terms: Floats, spline: ZeroCurve) -> tuple[Floats, Floats]:
    """By term, so that a swap whose end moves by a day or two is still compared with itself."""
    years = instrument.placed(terms)
    if len(terms) > _MOST_OBSERVED:
        grid = _grid_within(terms)
        return grid, spline.zero(grid + np.interp(grid, terms, years - terms))
    return terms, np.interp(years, spline.years, spline.zero_pct)  # at nodes


def is_grid(observed_years: Floats) -> bool:
    """Whether these stand in for the terms of a day that had too many quotes."""
    return np.array_equal(observed_years, _grid_within(observed_years))


def _grid_within(years: Floats) -> Floats:
    inner = _GRID_YEARS[(1.05 * years[0] < _GRID_YEARS) & (years[-1] > 1.05 * _GRID_YEARS)]
    if len(inner) < 8:  # the quotes span too little for the standard grid
        return np.linspace(years[0], years[-1], 12)
    return np.concatenate([years[:1], inner, years[-1:]])
