"""Publishing: what differs from the store gets a new revision, and nothing else is touched."""

import datetime as dt
from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Table,
    bindparam,
    exists,
    false,
    literal,
    select,
)

from curvestream.messages.outgoing import EventType
from curvestream.storage import results, tables
from curvestream.storage.bulk import Span, grouped, insert_rows, within_span
from curvestream.storage.results import AlertRow, CurveRow, Result, ResultRow, StateRow

_ENCODER = msgspec.msgpack.Encoder(enc_hook=lambda array: array.tobytes())


class Revision(NamedTuple):
    type: EventType
    result: Result
    number: int
    digest: int
    former_status: str | None


class ResultTable:
    """One table of revised results. `ended` is the status of one that no longer holds."""

    def __init__(
        self,
        event: EventType,
        table: Table,
        row_type: type[ResultRow],
        ended: str,
        record: Callable[[Row[Any]], Any],
    ) -> None:
        self.event, self.table, self.ended, self.record = event, table, ended, record
        self._row_type = row_type
        *identity, revision = table.primary_key
        self._keyed = len(identity) > 2
        self.subject: ColumnElement[str] = identity[2] if self._keyed else literal("")
        current = within_span(table), table.c.superseded_at.is_(None)
        place = table.c.market, table.c.date, self.subject
        timed = table.c.time.is_not(None) if "time" in table.c else false()
        held = revision, table.c.digest, table.c.status, timed
        self._current = select(*place, *held).where(*current)
        content = table.c[row_type._fields]
        self._content = select(*content).where(*current, self.subject == bindparam("subject"))
        newer = table.alias("newer")
        replaced = exists().where(
            *(newer.c[column.name] == column for column in identity),
            newer.c.revision == revision + 1,
            newer.c.date.between(bindparam("first"), bindparam("last")),
        )
        self._supersede = table.update().where(*current, replaced)

    def stored(self, db: Connection, market: str, date: dt.date, subject: str) -> ResultRow | None:
        place = {"markets": [market], "first": date, "last": date, "subject": subject}
        row = db.execute(self._content, place).first()
        return None if row is None else self._row_type._make(row)

    def publish(
        self,
        db: Connection,
        spans: Sequence[Span],
        new: Sequence[Result],
        now: dt.datetime,
        keep_others: bool = False,
    ) -> list[Revision]:
        """Make `new` the current results in `spans`, whose markets must be locked.

        A result with a time came from ticks, which no replay of closes sees. So only another with
        a time can change it.
        """
        current = {
            (market, date, subject): (revision, digest, status, timed)
            for parameters in grouped(spans)
            for market, date, subject, revision, digest, status, timed in db.execute(
                self._current, parameters
            )
        }
        changes = []
        for result in new:
            number, stored, status, timed = current.pop(result[:3], (0, None, None, False))
            stays = timed and status != self.ended and not getattr(result.content, "time", None)
            if not stays and (digest := _digest(result)) != stored:
                changes.append(Revision(self.event, result, number + 1, digest, status))
        for (market, date, subject), (number, _, status, timed) in current.items():
            if not (status == self.ended or timed or keep_others):
                content = self.stored(db, market, date, subject)
                assert content is not None
                ended = Result(market, date, subject, content._replace(status=self.ended))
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
    """A hash of the content, which leaves out the added columns that hold their defaults."""
    content, defaults = result.content, result.content._field_defaults
    added = [(n, value) for n in defaults if (value := getattr(content, n)) != defaults[n]]
    cells = _ENCODER.encode((*content[: len(content) - len(defaults)], *added))
    return int.from_bytes(blake2b(cells, digest_size=8).digest(), signed=True)


CURVES = ResultTable("curve", tables.curves, CurveRow, "withdrawn", results.published_curve)
STATES = ResultTable("state", tables.states, StateRow, "withdrawn", results.published_state)
ALERTS = ResultTable("alert", tables.alerts, AlertRow, "retracted", results.published_alert)
