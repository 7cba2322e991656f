"""Forecasts of bonds' prices, and how such forecasts have done on a file."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from curvestream.analytics.bond_fits import Fitting, Smoothing
from curvestream.analytics.bond_study import SHORTEST_YEARS, YieldErrors, yield_errors
from curvestream.arrays import Floats
from curvestream.conventions.calendars import add_business_days
from curvestream.errors import InputError
from curvestream.instruments.bond_day import BondDay, bond_day
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.bonds import basis
from curvestream.models.forecasts.from_bonds import RULES, EstimatedDay, forecast_curve, persistence

_MOST_ORIGINS = 200


class PriceForecast(NamedTuple):
    date: dt.date
    id: str | None
    coupon_pct: float | None
    maturity: dt.date | None
    clean_price: object
    forecast_date: dt.date
    forecast_clean_price: float
    forecast_yield_pct: float


class ForecastOrigin(Struct, frozen=True, eq=False):
    """A day from which to forecast."""

    message: Message
    seen: EstimatedDay
    yields_pct: dict[str, float]  # of the accepted bonds


def origins(
    days: Sequence[Message], fitted: Iterable[Fitting], method: str, smoothing: Smoothing
) -> Iterator[ForecastOrigin]:
    """The covariates are the user's series, or else the short rate."""
    messages = {day.date: day for day in days}
    for fitting in fitted:
        today, (curve, _) = fitting.day, fitting.curves(method)
        ids, yields = [today.ids[at] for at in today.accepted], today.day.yield_pct[today.accepted]
        errors = yields - today.day.yield_on(curve)[today.accepted]
        covariates = list(smoothing.series.get(today.date, ()))
        if not covariates or fitting.market.covariate == "short-rate":
            covariates.append(today.short_rate_pct)
        seen = EstimatedDay(
            number=fitting.market.day_number(today.date),
            curve=curve,
            zero_pct=curve.zero(basis.KNOTS),
            covariates=np.array(covariates),
            errors_pct=dict(zip(ids, errors.tolist(), strict=True)),
        )
        yield ForecastOrigin(
            messages[today.date], seen, dict(zip(ids, yields.tolist(), strict=True))
        )


def forecast_prices(
    market: Market, history: Sequence[ForecastOrigin], horizon: int, rule: str
) -> list[PriceForecast]:
    """The last day's bonds, `horizon` business days on, as far as they are still alive."""
    last, days = history[-1].message, [origin.seen for origin in history]
    date = add_business_days(market.calendar, last.date, horizon)
    live, later = bond_day(market, date, last.quotes)
    yields = later.yield_on(forecast_curve(days, horizon, rule)) + _carried(days, horizon, live)
    prices = later.flows.dirty_price(yields) - later.flows.accrued
    return [
        PriceForecast(
            last.date, quote.id, quote.coupon_pct, quote.maturity, quote.clean_price, date, *cells
        )
        for quote, *cells in zip(live, prices.tolist(), yields.tolist(), strict=True)
    ]


def forecast_study(
    market: Market, history: Sequence[ForecastOrigin], horizon: int
) -> dict[str, YieldErrors]:
    """Walk forward: each rule's errors in yield, beside those of an unchanged yield. Best first."""
    days, numbered = [o.seen for o in history], {o.seen.number: o for o in history}
    starts = [at for at, day in enumerate(days) if day.number + horizon in numbered]
    years: list[Floats] = []
    errors: dict[str, list[Floats]] = {}
    for start in starts[:: len(starts) // _MOST_ORIGINS + 1]:
        then, target = history[start], numbered[days[start].number + horizon]
        both = then.yields_pct.keys() & target.yields_pct.keys()
        quotes = [quote for quote in target.message.quotes if quote.id in both]
        live, later = bond_day(market, target.message.date, quotes)
        maturity_years = later.priced().maturity_years
        counted = maturity_years > SHORTEST_YEARS
        years.append(maturity_years[counted])
        forecasts = _by_every_rule(days[: start + 1], horizon, live, later)
        forecasts["unchanged yield"] = np.array([then.yields_pct[q.instrument] for q in live])
        for name, yields in forecasts.items():
            errors.setdefault(name, []).append(100 * (later.yield_pct - yields)[counted])
    if not sum(map(len, years)):
        raise InputError(
            f"forecast-days: no bond is priced on two days {horizon} business days apart"
        )
    scores = {name: yield_errors(np.hstack(years), np.hstack(e)) for name, e in errors.items()}
    return dict(sorted(scores.items(), key=lambda score: score[1].mae_bp))


def _by_every_rule(
    days: Sequence[EstimatedDay], horizon: int, live: list[Quote], later: BondDay
) -> dict[str, Floats]:
    carried = _carried(days, horizon, live)
    return {rule: later.yield_on(forecast_curve(days, horizon, rule)) + carried for rule in RULES}


def _carried(days: Sequence[EstimatedDay], horizon: int, live: list[Quote]) -> Floats:
    errors_pct: Floats = np.array([days[-1].errors_pct.get(q.instrument, 0.0) for q in live])
    return persistence(days, horizon) * errors_pct
