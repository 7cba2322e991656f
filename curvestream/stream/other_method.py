"""Stored days, built again by a method other than the published one. Nothing is written."""

import datetime as dt

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.settings import settings_on
from curvestream.engine.step import curve_step
from curvestream.models.day_curve import DayCurve
from curvestream.storage.bulk import Span
from curvestream.storage.markets import MarketRow, market_row
from curvestream.storage.quotes import load_days
from curvestream.storage.settings import load_histories
from curvestream.stream.replay import state_before


def curves_by(
    db: Connection, name: str, method: str, first: dt.date, last: dt.date
) -> dict[dt.date, DayCurve]:
    row, history = market_row(db, name) or MarketRow(name), load_histories(db, [name])[name]
    start, state = state_before(db, name, min(first, row.stale_from or first))
    days = load_days(db, [Span(name, start + dt.timedelta(days=1), last)])[name]
    curves = {}
    for date in sorted(days):
        market = settings_on(history, date).market
        wanted = date >= first
        quotes = [days[date][instrument].quote for instrument in sorted(days[date])]
        final = date <= (row.closed_through or dt.date.min)
        market = replace(market, curve=method) if wanted else market
        state, day = curve_step(market, state, date, quotes, final)
        if wanted and day is not None:
            curves[date] = day
    return curves
