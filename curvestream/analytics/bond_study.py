"""The methods compared on bonds that they never saw."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from curvestream.analytics.bond_fits import Smoothing, fittings, screened_days
from curvestream.arrays import Floats
from curvestream.errors import InputError
from curvestream.instruments.bond_day import bond_day
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message

FOLDS = 5
MOST_DAYS = 24
SHORTEST_YEARS = 0.25  # below this, one tick of the price is many basis points of yield

_RANGES = (0, 1), (1, 3), (3, 10), (10, np.inf)


class YieldErrors(NamedTuple):
    prices: int
    mae_bp: float
    rmse_bp: float
    mae_to_1y_bp: float | None
    mae_1y_to_3y_bp: float | None
    mae_3y_to_10y_bp: float | None
    mae_over_10y_bp: float | None


class MethodErrors(NamedTuple):
    method: str
    errors: YieldErrors
    coverage_pct: float  # of the 95% band


def held_out_study(
    market: Market,
    days: Sequence[Message],
    methods: Sequence[str],
    smoothing: Smoothing,
    on_progress: Callable[[int, int], None],
) -> list[MethodErrors]:
    """Every fifth bond by maturity is left out of all days, each fifth in turn. Best first.

    The errors are those of yields, on up to `MOST_DAYS` days spread over the file. A price that
    the whole day shows to be wrong is not scored: one typo would swamp every method's error.
    """
    spread = np.linspace(0, len(days) - 1, min(len(days), MOST_DAYS)).round().astype(int)
    near = list(_near(market, days, [days[at].date for at in spread]))
    scored = _sound_quotes(market, near, {days[at].date for at in spread})
    found: dict[str, list[Floats]] = {method: [] for method in methods}
    for fold, held_out in enumerate(fifths(days)):
        seen = (
            replace(day, quotes=tuple(q for q in day.quotes if q.id not in held_out))
            for day in near
        )
        fitted = (f for f in fittings(market, seen, smoothing) if f.day.date in scored)
        for done, fitting in enumerate(fitted):
            date = fitting.day.date
            _, bonds = bond_day(market, date, [q for q in scored[date] if q.id in held_out])
            years = bonds.priced().maturity_years
            for method in methods:
                curve, _ = fitting.curves(method)
                errors_bp = 100 * (bonds.yield_pct - bonds.yield_on(curve))
                rows = np.array([years, errors_bp, curve.stderr(years)])
                found[method].append(rows[:, years > SHORTEST_YEARS])
            on_progress(fold * len(scored) + done, FOLDS * len(scored))
    if not sum(part.size for part in found[methods[0]]):
        raise InputError("too few bonds to compare methods: two or more must be over three months")

    scores = []
    for method in methods:
        years, errors_bp, stderr_bp = np.hstack(found[method])
        covered_pct = 100 * float(np.mean(np.abs(errors_bp) <= 1.96 * stderr_bp))
        scores.append(MethodErrors(method, yield_errors(years, errors_bp), covered_pct))
    return sorted(scores, key=lambda score: score.errors.mae_bp)


def fifths(days: Sequence[Message]) -> list[set[str]]:
    """The ids of every fifth bond by maturity, from the first, the second, and so on."""
    maturity = {q.instrument: q.maturity or dt.date.min for day in days for q in day.quotes}
    ordered = sorted(maturity, key=lambda bond: (maturity[bond], bond))
    return [set(ordered[fold::FOLDS]) for fold in range(FOLDS)]


def yield_errors(years: Floats, errors_bp: Floats) -> YieldErrors:
    sizes = np.abs(errors_bp)
    ranges = [sizes[(low < years) & (years <= high)] for low, high in _RANGES]
    by_range = [float(part.mean()) if len(part) else None for part in ranges]
    return YieldErrors(
        len(sizes), float(sizes.mean()), float(np.sqrt(np.mean(sizes**2))), *by_range
    )


def _sound_quotes(
    market: Market, days: Sequence[Message], dates: set[dt.date]
) -> dict[dt.date, list[Quote]]:
    wrong = {(day.date, day.ids[at]) for day in screened_days(market, days) for at in day.wrong}
    return {
        day.date: [quote for quote in day.quotes if (day.date, quote.instrument) not in wrong]
        for day in days
        if day.date in dates
    }


def _near(market: Market, days: Sequence[Message], dates: list[dt.date]) -> Iterator[Message]:
    """The days that the smoothing at those dates can reach."""
    numbers = np.array([market.day_number(date) for date in dates])
    for day in days:
        if np.abs(numbers - market.day_number(day.date)).min() < market.smoothing_days:
            yield day
