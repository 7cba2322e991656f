"""Alerts, retracted ones too."""

from collections.abc import Sequence
from typing import Any, get_args

from msgspec.structs import astuple
from sqlalchemy import Connection

from curvestream.errors import UnknownName
from curvestream.markets.config import Markets
from curvestream.messages.results import PublishedAlert
from curvestream.models.alarm import AlertKind, Evidence
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.views.table import Table

EVIDENCE_COLUMNS = tuple(f"evidence_{name}" for name in Evidence.__struct_fields__)
COLUMNS = (
    *("id", "market", "date", "kind", "status", "onset", "size_bp", "message"),
    *("series", "instrument", *EVIDENCE_COLUMNS, "revision", "published_at"),
    *("cause", "ended", "time"),
    "rule",
    *("volatility", "jump_probability"),
)


def alerts_table(
    db: Connection, markets: Markets, name: str | None, period: Period, kinds: Sequence[str] = ()
) -> Table:
    if name is not None:
        reading.known_market(db, markets, name)
    for kind in kinds:
        if kind not in get_args(AlertKind):
            raise UnknownName("kind", kind, get_args(AlertKind))
    return Table(COLUMNS, [_row(alert) for alert in reading.alerts(db, name, period, kinds)])


def _row(alert: PublishedAlert) -> tuple[Any, ...]:
    alarm = alert.alarm
    evidence = astuple(alarm.evidence) if alarm.evidence else (None,) * len(EVIDENCE_COLUMNS)
    return (
        *(alert.id, alert.market, alert.date, alarm.kind, alert.status),
        *(alarm.onset, alarm.size_bp, alarm.message, alarm.series, alarm.instrument),
        *(*evidence, alert.revision, alert.published_at, alarm.cause, alarm.ended),
        alarm.time,
        alarm.rule,
        *(alarm.volatility, alarm.jump_probability),
    )
