"""Live curves and alerts into the store, with the events that announce them."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from curvestream.storage.bulk import Span, grouped, within_span
from curvestream.storage.events import NewEvent
from curvestream.storage.minutes import drop_minutes
from curvestream.storage.results import AlertRow, Result
from curvestream.storage.revisions import ALERTS, CURVES, Revision
from curvestream.storage.tables import alerts as alerts_table
from curvestream.stream.report import Report

_TIMED = select(*alerts_table.c["market", "date", "id"]).where(
    within_span(alerts_table),
    alerts_table.c.superseded_at.is_(None),
    alerts_table.c.time.is_not(None),
)


class LiveResult(NamedTuple):
    result: Result
    historical: bool


def publish_live(
    db: Connection,
    curves: Sequence[LiveResult],
    alerts: Sequence[LiveResult],
    report: Report,
    now: dt.datetime,
) -> list[NewEvent]:
    spans = [Span(curve.result.market, curve.result.date, curve.result.date) for curve in curves]
    revisions = CURVES.publish(db, spans, [curve.result for curve in curves], now)
    raised = _not_raised_yet(db, [alert.result for alert in alerts])
    days = list({Span(alert.market, alert.date, alert.date) for alert in raised})
    revisions += ALERTS.publish(db, days, raised, now, keep_others=True)
    historical = {each.result[:3]: each.historical for each in (*curves, *alerts)}
    _count(revisions, report)
    return [NewEvent(r.type, *r.result[:3], r.number, historical[r.result[:3]]) for r in revisions]


def retract_live(
    db: Connection, days: Sequence[Span], report: Report, now: dt.datetime
) -> list[NewEvent]:
    """Drop the minutes, and retract the alerts, of days whose ticks have been undone."""
    drop_minutes(db, days)
    retracted = [
        Result(market, date, subject, stored._replace(status=ALERTS.ended))
        for parameters in grouped(days)
        for market, date, subject in db.execute(_TIMED, parameters).all()
        if (stored := ALERTS.stored(db, market, date, subject))
    ]
    revisions = ALERTS.publish(db, days, retracted, now, keep_others=True)
    _count(revisions, report)
    return [NewEvent(r.type, *r.result[:3], r.number, False) for r in revisions]


def _count(revisions: Sequence[Revision], report: Report) -> None:
    report.alerts.update(
        (content.kind, content.status)
        for revision in revisions
        if isinstance(content := revision.result.content, AlertRow)
    )


def _not_raised_yet(db: Connection, alerts: list[Result]) -> list[Result]:
    new: dict[str, Result] = {}
    for alert in alerts:
        stored = ALERTS.stored(db, *alert[:3])
        if stored is None or stored.status == ALERTS.ended:
            new.setdefault(alert.subject, alert)
    return list(new.values())
