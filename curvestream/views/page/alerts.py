"""Alerts as the page lists them, newest first."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

from msgspec.structs import asdict
from sqlalchemy import Connection, select

from curvestream.markets.config import Markets
from curvestream.messages.results import PublishedAlert
from curvestream.storage import reading, tables
from curvestream.storage.bulk import Span, grouped, within_span
from curvestream.storage.markets import market_row
from curvestream.storage.revisions import ALERTS

# Unless it ends or is retracted, an alert is open until the market's last day is this far past it.
OPEN_FOR = dt.timedelta(days=30)

# The other kinds come a few times a year, and are all listed. These may come by the thousand.
_FREQUENT_KINDS = ("bad_quote", "bad_feed", "rule", "live_jump")
_MOST_OF_A_KIND = 200

_CURRENT = select(tables.alerts).where(tables.alerts.c.superseded_at.is_(None))


def open_alerts(db: Connection, last_dates: Mapping[str, dt.date]) -> list[dict[str, Any]]:
    query = _CURRENT.where(within_span(tables.alerts), tables.alerts.c.status == "raised")
    spans = (Span(name, last - OPEN_FOR, dt.date.max) for name, last in last_dates.items())
    found = [ALERTS.record(row) for some in grouped(spans) for row in db.execute(query, some)]
    return [alert for alert in _listed(found, last_dates) if alert["open"]]


def earlier_alerts(
    db: Connection, last_dates: Mapping[str, dt.date], among: int
) -> list[dict[str, Any]]:
    """Those that are no longer open, `among` the markets' newest alerts other than bad quotes."""
    table = tables.alerts
    kinds = table.c.status == "raised", table.c.kind != "bad_quote"
    query = _CURRENT.where(within_span(table), *kinds).order_by(table.c.date.desc(), table.c.id)
    spans = (Span(name, dt.date.min, dt.date.max) for name in last_dates)
    rows = [row for some in grouped(spans) for row in db.execute(query.limit(among), some)]
    newest = _listed([ALERTS.record(row) for row in rows], last_dates)[:among]
    return [alert for alert in newest if not alert["open"]]


def market_alerts(db: Connection, markets: Markets, name: str) -> list[dict[str, Any]]:
    """Retracted ones too."""
    reading.known_market(db, markets, name)
    table, row = tables.alerts, market_row(db, name)
    query = _CURRENT.where(table.c.market == name).order_by(table.c.date.desc(), table.c.id)
    rows = list(db.execute(query.where(table.c.kind.not_in(_FREQUENT_KINDS))))
    for kind in _FREQUENT_KINDS:
        rows += db.execute(query.where(table.c.kind == kind).limit(_MOST_OF_A_KIND))
    last_date = (row and row.last_date) or dt.date.max
    return _listed([ALERTS.record(row) for row in rows], {name: last_date})


def _listed(
    alerts: list[PublishedAlert], last_dates: Mapping[str, dt.date]
) -> list[dict[str, Any]]:
    return [
        asdict(alert.alarm)
        | {"id": alert.id, "market": alert.market, "date": alert.date, "status": alert.status}
        | {"open": _is_open(alert, last_dates[alert.market])}
        for alert in sorted(alerts, key=_order, reverse=True)
    ]


def _is_open(alert: PublishedAlert, last_date: dt.date) -> bool:
    return alert.status == "raised" and not alert.alarm.ended and last_date - alert.date <= OPEN_FOR


def _order(alert: PublishedAlert) -> tuple[dt.date, float, str]:
    """An alert without a time came at the close."""
    time = alert.alarm.time
    return alert.date, time.timestamp() if time else math.inf, alert.id
