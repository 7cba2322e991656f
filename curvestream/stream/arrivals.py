"""Raw messages, checked and sorted into valid ones and rejects."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from curvestream.errors import Rejected
from curvestream.markets.config import Markets
from curvestream.messages.validation import Refused, check, decode
from curvestream.storage.events import NewEvent
from curvestream.storage.offsets import OffsetsWentBack, Partition, Position
from curvestream.storage.rejects import Reject, save_rejects
from curvestream.stream.intake import Received
from curvestream.stream.report import Report


class Arrival(NamedTuple):
    payload: bytes
    received_at: dt.datetime  # Kafka's time, so that a future date is judged alike on a reread
    position: Position | None = None


class CheckedBatch(NamedTuple):
    received: list[Received]
    rejects: list[Reject]


def check_arrivals(
    arrivals: Sequence[Arrival], reached: dict[Partition, int], markets: Markets
) -> CheckedBatch:
    """Check the messages from the offsets in `reached` on, and advance those offsets."""
    batch = CheckedBatch([], [])
    for payload, moment, position in arrivals:
        source = None
        if position is not None:
            partition = position.where
            if position.follows > reached[partition]:
                raise OffsetsWentBack(f"the database has gone back in {position.topic}")
            if position.offset < reached[partition]:
                continue
            reached[partition] = position.offset + 1
            source = f"{position.topic}/{position.partition}/{position.offset}"
        try:
            message = check(decode(payload), markets, moment)
        except Rejected as error:
            refused = Refused(payload, error.reason, error.detail, error.market)
            batch.rejects.append(reject_of(refused, moment, source))
        else:
            batch.received.append(Received(message, moment, source))
    return batch


def reject_of(refused: Refused, moment: dt.datetime, source: str | None = None) -> Reject:
    payload, reason, detail = refused.payload, refused.reason, refused.detail
    return Reject(None, moment, refused.market, reason, detail, source, payload)


def keep_rejects(
    db: Connection,
    batch: CheckedBatch,
    conflicts: list[tuple[Received, Refused]],
    report: Report,
    whole: bool,
) -> list[NewEvent]:
    """Store the batch's rejects and conflicts. With `whole`, a conflict raises instead."""
    if whole and conflicts:
        _, first = conflicts[0]
        raise Rejected(first.reason, f"{first.detail}. Nothing was stored.", first.market)
    rejects = batch.rejects + [reject_of(why, r.moment, r.source) for r, why in conflicts]
    report.rejections += [Refused(r.payload, r.reason, r.detail, r.market) for r in rejects]
    return [
        NewEvent("reject", r.market, None, str(r.id), 1, False) for r in save_rejects(db, rejects)
    ]
