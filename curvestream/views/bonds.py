"""Bonds valued on a day's curve: model prices, yields, and which are rich or cheap."""

import datetime as dt
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection

from curvestream.engine.bond_day import bond_day
from curvestream.engine.settings import settings_on
from curvestream.errors import InputError
from curvestream.instruments.quote import Quote
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.models.zero_curve import ZeroCurve
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.views.table import Table

COLUMNS = (
    *("date", "id", "coupon_pct", "maturity", "years", "clean_price", "model_clean_price"),
    *("accrued", "dirty_price", "model_dirty_price", "yield_pct", "model_yield_pct"),
    *("duration_years", "residual_bp", "stderr_bp"),
)


def priced_bonds(market: Market, date: dt.date, quotes: Sequence[Quote], curve: ZeroCurve) -> Table:
    """By maturity. `residual_bp` is the yield less the model's: above 0 is cheap, below is rich.

    A bond that matures by settlement has no row; one with no price has the model's columns only.
    """
    live, day = bond_day(market, date, quotes)
    flows, model_dirty = day.flows, day.dirty_price_on(curve)
    model_pct = flows.yield_pct(model_dirty)
    years = market.years_to(date, [quote.maturity or date for quote in live])
    duration = flows.modified_duration(np.where(np.isnan(day.yield_pct), model_pct, day.yield_pct))
    numbers = np.array(
        [
            *(years, day.clean_price, model_dirty - flows.accrued),
            *(flows.accrued, day.clean_price + flows.accrued, model_dirty),
            *(day.yield_pct, model_pct, duration, 100 * (day.yield_pct - model_pct)),
            curve.stderr(years),
        ]
    )
    rows = [
        (date, quote.id, quote.coupon_pct, quote.maturity, *map(_cell, cells))
        for quote, cells in zip(live, numbers.T.tolist(), strict=True)
    ]
    return Table(COLUMNS, rows)


def bonds_table(db: Connection, markets: Markets, name: str, period: Period) -> Table:
    """The stored bonds of each day, on that day's published curve."""
    history = reading.settings_history(db, markets, name)
    require_bonds(history[-1].market)
    curves = reading.curves(db, name, period)
    days = reading.quotes(db, name, Period(curves[0].date, curves[-1].date)) if curves else {}
    rows: list[tuple[Any, ...]] = []
    for published in curves:
        date, day = published.date, published.day
        set_aside = {outlier.instrument for outlier in day.set_aside}
        table = priced_bonds(settings_on(history, date).market, date, days.get(date, []), day.curve)
        rows += [(*row, row[1] in set_aside, published.published_at) for row in table.rows]
    return Table((*COLUMNS, "set_aside", "published_at"), rows)


def require_bonds(market: Market) -> None:
    if market.quotes != "bonds":
        raise InputError(f"{market.name} is quoted in rates, and has no conventions for bonds")


def _cell(number: float) -> float | None:
    return None if math.isnan(number) else number
