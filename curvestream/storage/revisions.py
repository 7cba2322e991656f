"""Publishing: what differs from the store gets a new revision, and nothing else is touched."""

import datetime as dt
from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, Row, Table, bindparam, exists, literal, select

from curvestream.messages.outgoing import EventType
from curvestream.storage import results, tables
from curvestream.storage.bulk import Span, grouped, insert_rows, within_span
from curvestream.storage.results import Result

_ENCODER = msgspec.msgpack.Encoder(enc_hook=lambda array: array.tobytes())


class Revision(NamedTuple):
    type: EventType
    result: Result
    number: int
    digest: int
    former_status: str | None


class ResultTable:
    """One table of revised results. A result that no longer holds gets the status `ended`."""

    def __init__(
        self, event: EventType, table: Table, ended: str, record: Callable[[Row[Any]], Any]
    ) -> None:
        self.event, self.table, self.ended, self.record = event, table, ended, record
        *identity, revision = table.primary_key
        self._keyed = len(identity) > 2
        self.subject: ColumnElement[str] = identity[2] if self._keyed else literal("")
        current = within_span(table), table.c.superseded_at.is_(None)
        place = table.c.market, table.c.date, self.subject
        self._current = select(*place, revision, table.c.digest, table.c.status).where(*current)
        content = list(table.c)[list(table.c.keys()).index("status") :]
        self._content = select(*content).where(*current, self.subject == bindparam("subject"))
        newer = table.alias("newer")
        replaced = exists().where(
            *(newer.c[column.name] == column for column in identity),
            newer.c.revision == revision + 1,
            newer.c.date.between(bindparam("first"), bindparam("last")),
        )
        self._supersede = table.update().where(*current, replaced)

    def publish(
        self, db: Connection, spans: Sequence[Span], new: Sequence[Result], now: dt.datetime
    ) -> list[Revision]:
        """Make `new` the current results in `spans`, whose markets must be locked."""
        current = {
            (market, date, subject): (revision, digest, status)
            for parameters in grouped(spans)
            for market, date, subject, revision, digest, status in db.execute(
                self._current, parameters
            )
        }
        changes = []
        for result in new:
            number, stored, status = current.pop(result[:3], (0, None, None))
            if (digest := _digest(result)) != stored:
                changes.append(Revision(self.event, result, number + 1, digest, status))
        for (market, date, subject), (number, _, status) in current.items():
            if status != self.ended:
                place = {"markets": [market], "first": date, "last": date, "subject": subject}
                _, *content = db.execute(self._content, place).one()
                ended = Result(market, date, subject, (self.ended, *content))
                changes.append(Revision(self.event, ended, number + 1, _digest(ended), status))

        keys = 3 if self._keyed else 2
        rows = [
            (*c.result[:keys], c.number, now, None, c.digest, *c.result.content) for c in changes
        ]
        insert_rows(db, self.table, rows)
        revised = {change.result.market for change in changes if change.number > 1}
        for parameters in grouped(span for span in spans if span.market in revised):
            db.execute(self._supersede, parameters | {"superseded_at": now})
        return changes


def _digest(result: Result) -> int:
    return int.from_bytes(
        blake2b(_ENCODER.encode(result.content), digest_size=8).digest(), signed=True
    )


CURVES = ResultTable("curve", tables.curves, "withdrawn", results.published_curve)
STATES = ResultTable("state", tables.states, "withdrawn", results.published_state)
ALERTS = ResultTable("alert", tables.alerts, "retracted", results.published_alert)
