"""Stored days, built again by a method other than the published one. Nothing is written."""

import datetime as dt
from collections.abc import Iterator

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.days import run_days
from curvestream.messages.day_contents import StoredQuote
from curvestream.models.day_curve import DayCurve
from curvestream.storage.bulk import Span
from curvestream.storage.markets import MarketRow, market_row
from curvestream.storage.quotes import in_order, load_days
from curvestream.storage.settings import load_histories
from curvestream.stream.replay import state_before
from curvestream.views.cancellation import cancellable
from curvestream.views.live_quotes import with_estimate


def curves_by(
    db: Connection, name: str, method: str, first: dt.date, last: dt.date
) -> Iterator[tuple[dt.date, DayCurve]]:
    row, history = market_row(db, name) or MarketRow(name), load_histories(db, [name])[name]
    start, state = state_before(db, name, min(first, row.stale_from or first))
    days = load_days(db, [Span(name, start + dt.timedelta(days=1), last)])[name]
    if (live := row.live_date) and live <= last:
        stored = [held.quote for held in days[live].values()]
        quotes = with_estimate(db, history[-1].market, live, stored)
        days[live] = {quote.instrument: StoredQuote(quote, False) for quote in quotes}
    changed = (
        replace(
            one, valid_from=max(one.valid_from, first), market=replace(one.market, curve=method)
        )
        for one in history
    )
    ordered = in_order(days, row.closed_through)
    steps = run_days((*history, *changed), ordered, state, curves_only=True)
    for day, _, results in cancellable(steps):
        if results is not None and day.date >= first:
            yield day.date, results.curve
