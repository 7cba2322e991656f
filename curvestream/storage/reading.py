"""What is stored, for commands and routes. Call these inside `Store.snapshot()`."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, Select, Table, func, select

from curvestream.engine.settings import DatedSettings, SettingsHistory
from curvestream.errors import InputError, UnknownName
from curvestream.instruments.quote import Quote
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.results import PublishedAlert, PublishedCurve, PublishedState
from curvestream.models.alarm import Statistic
from curvestream.storage import tables
from curvestream.storage.bulk import Span, grouped, within_span
from curvestream.storage.markets import MarketRow, market_rows
from curvestream.storage.quotes import load_days
from curvestream.storage.revisions import ALERTS, CURVES, STATES
from curvestream.storage.settings import load_histories


class Period(Struct, frozen=True):
    """Days from `first` to `last`. With no `first`, only the latest day up to `last`.

    With `as_of`, results are those that had been published by then.
    """

    first: dt.date | None = None
    last: dt.date | None = None
    as_of: dt.datetime | None = None

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise InputError(f"from: {self.first} is after the last day asked for, {self.last}")


LATEST = Period()
EVERY_DAY = Period(first=dt.date.min)


def settings_history(db: Connection, markets: Markets, name: str) -> SettingsHistory:
    """The market's stored settings, or else its configured ones. Reading needs no config file."""
    stored = load_histories(db, [name])[name] if name.isprintable() else ()
    if not stored and name not in markets:
        raise UnknownName("market", name, {*markets, *market_rows(db)})
    return stored or (DatedSettings(dt.date.min, markets[name]),)


def known_market(db: Connection, markets: Markets, name: str) -> Market:
    return settings_history(db, markets, name)[-1].market


def curves(db: Connection, market: str, period: Period) -> list[PublishedCurve]:
    return [CURVES.record(row) for row in db.execute(rows_in(db, tables.curves, market, period))]


def newest_curves(db: Connection, rows: Sequence[MarketRow]) -> list[PublishedCurve]:
    """Each market's newest curve, or the last that was withdrawn if none is left."""
    table, current = tables.curves, tables.curves.c.superseded_at.is_(None)
    spans = [Span(row.name, row.last_date, row.last_date) for row in rows if row.last_date]
    query = select(table).where(within_span(table), current, table.c.status != "withdrawn")
    found = {row.market: row for given in grouped(spans) for row in db.execute(query, given)}
    for name in {row.name for row in rows} - found.keys():
        own = select(table).where(table.c.market == name, current).order_by(table.c.date.desc())
        standing = db.execute(own.where(table.c.status != "withdrawn").limit(1)).first()
        if row := standing or db.execute(own.limit(1)).first():
            found[name] = row
    return [CURVES.record(row) for row in found.values()]


def states(db: Connection, market: str, period: Period) -> list[PublishedState]:
    return [STATES.record(row) for row in db.execute(rows_in(db, tables.states, market, period))]


def statistics(db: Connection, market: str, period: Period) -> list[tuple[dt.date, Statistic]]:
    rows = db.execute(rows_in(db, tables.cusum, market, period))
    return [(r.date, Statistic(r.kind, r.series, r.value, r.threshold)) for r in rows]


def quotes(db: Connection, market: str, period: Period) -> dict[dt.date, list[Quote]]:
    """Each day's quotes, oldest day first."""
    days = load_days(db, [span_of(db, tables.quotes, market, period)])[market]
    return {date: [held.quote for held in days[date].values()] for date in sorted(days)}


def set_aside(
    db: Connection, market: str, period: Period
) -> dict[dt.date, tuple[set[str], dt.datetime]]:
    """The instruments that each day's curve left out, and when it was published."""
    query = rows_in(db, tables.curves, market, period)
    rows = db.execute(
        query.with_only_columns(*tables.curves.c["date", "set_aside", "published_at"])
    )
    return {date: ({o["instrument"] for o in outliers}, time) for date, outliers, time in rows}


def alerts(
    db: Connection, market: str | None, period: Period, kinds: Sequence[str] = ()
) -> list[PublishedAlert]:
    """Alerts by date, retracted ones too. With no first day: from the start."""
    table = tables.alerts
    days = table.c.date.between(period.first or dt.date.min, period.last or dt.date.max)
    query = select(table).where(days, _published(table, period))
    if market is not None:
        query = query.where(table.c.market == market)
    if kinds:
        query = query.where(table.c.kind.in_(kinds))
    found: list[PublishedAlert] = [ALERTS.record(row) for row in db.execute(query)]
    # Sorted here, as the two databases order text differently.
    return sorted(found, key=_alert_order)


def _alert_order(alert: PublishedAlert) -> tuple[Any, ...]:
    alarm = alert.alarm
    subject = alarm.instrument or alarm.rule or ""
    return alert.date, alert.market, alarm.kind, subject, str(alarm.time)


def dates(db: Connection, table: Table, market: str, period: Period, limit: int) -> list[dt.date]:
    """The first `limit` days of the period that have rows in the table: the way to page."""
    query = rows_in(db, table, market, period).with_only_columns(table.c.date).distinct()
    return list(db.scalars(query.order_by(None).order_by(table.c.date).limit(limit)))


def rows_in(db: Connection, table: Table, market: str, period: Period) -> Select[Any]:
    """The query for a market's rows in a period, in the order of their key."""
    span = span_of(db, table, market, period)
    days = table.c.date.between(span.first, span.last)
    order = [column for column in table.primary_key if column.name != "revision"]
    return select(table).where(*_visible(table, market, period), days).order_by(*order)


def span_of(db: Connection, table: Table, market: str, period: Period) -> Span:
    last = period.last or dt.date.max
    if period.first is not None:
        return Span(market, period.first, last)
    latest = select(func.max(table.c.date)).where(*_visible(table, market, period))
    day = db.scalar(latest.where(table.c.date <= last)) or dt.date.min
    return Span(market, day, day)


def _visible(table: Table, market: str, period: Period) -> list[ColumnElement[bool]]:
    if "revision" not in table.c:
        return [table.c.market == market]
    return [table.c.market == market, _published(table, period), table.c.status != "withdrawn"]


def _published(table: Table, period: Period) -> ColumnElement[bool]:
    current = table.c.superseded_at.is_(None)
    if period.as_of is None:
        return current
    return (table.c.published_at <= period.as_of) & (
        current | (table.c.superseded_at > period.as_of)
    )
