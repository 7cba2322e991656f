"""Live curves and alerts into the store, with the events that announce them."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from curvestream.storage.bulk import Span
from curvestream.storage.events import NewEvent
from curvestream.storage.results import AlertRow, Result
from curvestream.storage.revisions import ALERTS, CURVES
from curvestream.storage.tables import alerts as alerts_table
from curvestream.stream.report import Report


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
    revisions += ALERTS.publish(db, [], _not_raised_yet(db, [a.result for a in alerts]), now)
    historical = {each.result[:3]: each.historical for each in (*curves, *alerts)}
    report.alerts.update(
        (content.kind, content.status)
        for revision in revisions
        if isinstance(content := revision.result.content, AlertRow)
    )
    return [NewEvent(r.type, *r.result[:3], r.number, historical[r.result[:3]]) for r in revisions]


def _not_raised_yet(db: Connection, alerts: list[Result]) -> list[Result]:
    new: dict[str, Result] = {}
    for alert in alerts:
        same = select(alerts_table.c.id).filter_by(
            market=alert.market, date=alert.date, id=alert.subject
        )
        if db.scalar(same.limit(1)) is None:
            new.setdefault(alert.subject, alert)
    return list(new.values())
