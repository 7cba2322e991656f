"""Every market at a glance: its curve, the change on the day, its freshness and open alerts."""

import datetime as dt
from collections import Counter
from typing import Any

import numpy as np
from msgspec import Struct
from sqlalchemy import Connection, select

from curvestream.arrays import Floats
from curvestream.markets.config import Markets
from curvestream.messages.results import PublishedCurve
from curvestream.models.day_curve import Quality
from curvestream.storage import tables
from curvestream.storage.revisions import CURVES
from curvestream.views.markets import markets_table
from curvestream.views.page.alerts import earlier_alerts, open_alerts
from curvestream.views.page.day import LOOKBACKS, Lookback, on_or_before
from curvestream.views.page.quoted_range import QuotedRange

CARDS_ON_A_PAGE = 24

_MOST_NAMED = 20  # of the open alerts, and of the markets with no quotes
_FEWEST_ALERTS = 5  # with fewer open, earlier ones fill the list
_SKETCH_POINTS = 40
_KEY_TENORS = ("10Y", "2Y", "5Y", "30Y", "1Y", "3M", "6M", "1M", "20Y", "3Y", "7Y", "15Y")
_KEY_RATES = 4  # the first of those that a market quotes


class KeyRate(Struct, frozen=True):
    tenor: str
    rate_pct: float
    change_bp: float


class Sketch(Struct, frozen=True):
    """The last curve and an earlier one, as quoted, on a grid even in root maturity."""

    date: dt.date
    now_pct: Floats
    before_pct: Floats
    before_date: dt.date | None
    key_rates: list[KeyRate]
    changes_bp: dict[str, float]  # at every usual tenor that both days cover
    quality: Quality
    before_quality: Quality | None
    thin: bool


class Card(Struct, frozen=True):
    about: dict[str, Any]  # the market's row in `markets_table`
    open_alerts: int
    sketch: Sketch | None


class Overview(Struct, frozen=True):
    cards: list[Card]
    page: int
    pages: int
    quoted: int  # markets with quotes, whatever the search
    stale: int  # those of them whose ticks have stopped
    unquoted: int
    unquoted_names: list[str]
    open_alerts: int
    newest_alerts: list[dict[str, Any]]
    earlier_alerts: list[dict[str, Any]]


def overview(
    db: Connection,
    markets: Markets,
    now: dt.datetime,
    search: str = "",
    page: int = 1,
    lookback: Lookback = "1D",
) -> Overview:
    """Curves are read for one page of the markets that match `search`, by name."""
    rows = markets_table(db, markets, now).records()
    quoted = [row for row in rows if row["last_date"]]
    unquoted = [row["market"] for row in rows if not row["last_date"]]
    words = search.casefold().split()
    found = [
        row
        for row in quoted
        if all(word in f"{row['market']} {row['description']}".casefold() for word in words)
    ]
    pages = max(-(-len(found) // CARDS_ON_A_PAGE), 1)
    page = min(page, pages)
    alerts = open_alerts(db, _last_dates(found))
    counts = Counter(alert["market"] for alert in alerts)
    shown = found[(page - 1) * CARDS_ON_A_PAGE : page * CARDS_ON_A_PAGE]
    cards = [
        Card(row, counts[row["market"]], _sketch(db, *_last_two(db, row["market"], lookback)))
        for row in shown
    ]
    room = max(_FEWEST_ALERTS - len(alerts), 0)
    return Overview(
        cards,
        page,
        pages,
        quoted=len(quoted),
        stale=sum(row["stale"] for row in quoted),
        unquoted=len(unquoted),
        unquoted_names=unquoted[:_MOST_NAMED],
        open_alerts=len(alerts),
        newest_alerts=alerts[:_MOST_NAMED],
        earlier_alerts=earlier_alerts(db, _last_dates(shown), _FEWEST_ALERTS)[:room]
        if room
        else [],
    )


def _last_dates(rows: list[dict[str, Any]]) -> dict[str, dt.date]:
    return {row["market"]: row["last_date"] for row in rows}


def _last_two(db: Connection, name: str, lookback: Lookback) -> list[PublishedCurve | None]:
    curves = tables.curves
    current = curves.c.superseded_at.is_(None), curves.c.status != "withdrawn"
    query = select(curves).where(curves.c.market == name, *current)
    last = [CURVES.record(row) for row in db.execute(query.order_by(curves.c.date.desc()).limit(2))]
    if lookback == "1D" or not last:
        return [*last]
    return [last[0], on_or_before(db, name, last[0].date - LOOKBACKS[lookback])]


def _sketch(
    db: Connection, now: PublishedCurve | None = None, before: PublishedCurve | None = None
) -> Sketch | None:
    if now is None:  # its quotes are stored, and its curves are still being computed
        return None
    span = QuotedRange.of(db, now, before)
    tenors = span.tenors()
    liked = [label for label in _KEY_TENORS if label in tenors][:_KEY_RATES]
    terms = np.concatenate([span.grid(_SKETCH_POINTS), list(tenors.values())])
    now_pct = now.rates_pct(terms)
    before_pct = before.rates_pct(terms) if before else now_pct * np.nan
    at = zip(tenors, now_pct[_SKETCH_POINTS:], before_pct[_SKETCH_POINTS:], strict=True)
    rates = [KeyRate(label, rate, 100 * (rate - earlier)) for label, rate, earlier in at]
    covered = QuotedRange.of(db, before).tenors() if before else {}
    return Sketch(
        now.date,
        now_pct[:_SKETCH_POINTS].round(4),
        before_pct[:_SKETCH_POINTS].round(4),
        before.date if before else None,
        [rate for rate in rates if rate.tenor in liked],
        {rate.tenor: rate.change_bp for rate in rates if rate.tenor in covered},
        now.day.quality,
        before.day.quality if before else None,
        now.day.thin,
    )
