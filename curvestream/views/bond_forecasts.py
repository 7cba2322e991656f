"""Forecasts of bonds' prices, and how such forecasts have done on a file."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.conventions.calendars import add_business_days
from curvestream.engine.bond_day import BondDay, bond_day
from curvestream.errors import InputError
from curvestream.instruments.quote import Quote
from curvestream.markets.bonds import day_number
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.bonds import basis
from curvestream.models.forecasts.from_bonds import RULES, EstimatedDay, forecast_curve, persistence
from curvestream.views.bond_fits import Fitting, Smoothing
from curvestream.views.bond_study import ERROR_COLUMNS, SHORTEST_YEARS, error_cells
from curvestream.views.table import Table

_COLUMNS = (
    *("date", "id", "coupon_pct", "maturity", "clean_price"),
    *("forecast_date", "forecast_clean_price", "forecast_yield_pct"),
)
_MOST_ORIGINS = 200


class Origin(Struct, frozen=True, eq=False):
    """A day from which to forecast."""

    message: Message
    seen: EstimatedDay
    yields_pct: dict[str, float]  # of the accepted bonds


def origins(
    days: Sequence[Message], fitted: Iterable[Fitting], method: str, smoothing: Smoothing
) -> Iterator[Origin]:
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
            number=day_number(fitting.market, today.date),
            curve=curve,
            zero_pct=curve.zero(basis.KNOTS),
            covariates=np.array(covariates),
            errors_pct=dict(zip(ids, errors.tolist(), strict=True)),
        )
        yield Origin(messages[today.date], seen, dict(zip(ids, yields.tolist(), strict=True)))


def forecast_table(market: Market, history: Sequence[Origin], horizon: int, rule: str) -> Table:
    """The last day's bonds, `horizon` business days on, as far as they are still alive."""
    last, days = history[-1].message, [origin.seen for origin in history]
    date = add_business_days(market.calendar, last.date, horizon)
    live, later = bond_day(market, date, last.quotes)
    yields = later.yield_on(forecast_curve(days, horizon, rule)) + _carried(days, horizon, live)
    prices = later.flows.dirty_price(yields) - later.flows.accrued
    rows = [
        (last.date, quote.id, quote.coupon_pct, quote.maturity, quote.clean_price, date, *cells)
        for quote, *cells in zip(live, prices.tolist(), yields.tolist(), strict=True)
    ]
    return Table(_COLUMNS, rows)


def forecast_study(market: Market, history: Sequence[Origin], horizon: int) -> Table:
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
    rows = [(name, *error_cells(np.hstack(years), np.hstack(e))) for name, e in errors.items()]
    return Table(("rule", *ERROR_COLUMNS), sorted(rows, key=lambda row: row[2]))


def _by_every_rule(
    days: Sequence[EstimatedDay], horizon: int, live: list[Quote], later: BondDay
) -> dict[str, Floats]:
    carried = _carried(days, horizon, live)
    return {rule: later.yield_on(forecast_curve(days, horizon, rule)) + carried for rule in RULES}


def _carried(days: Sequence[EstimatedDay], horizon: int, live: list[Quote]) -> Floats:
    errors_pct: Floats = np.array([days[-1].errors_pct.get(q.instrument, 0.0) for q in live])
    return persistence(days, horizon) * errors_pct
