"""Raw messages, checked and sorted into valid ones and rejects."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection

from curvestream.conventions.durations import parse_duration
from curvestream.errors import Rejected
from curvestream.markets.builtin import BUILTIN, DEMO
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Received
from curvestream.messages.validation import Refused, check, decode
from curvestream.storage.events import NewEvent
from curvestream.storage.offsets import Position
from curvestream.storage.rejects import Reject, save_rejects
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.report import Report


class Arrival(NamedTuple):
    payload: bytes
    received_at: dt.datetime  # Kafka's time, so that a future date is judged alike on a reread
    position: Position | None = None


class _Timed(msgspec.Struct):
    market: object = None
    time: object = None


def check_arrival(arrival: Arrival, known: KnownMarkets, may_reread: bool) -> Received | Reject:
    """With `may_reread`, the store is asked before a market counts as unknown."""
    payload, moment, position = arrival
    source = position and f"{position.where.topic}/{position.where.partition}/{position.offset}"
    try:
        message, markets = decode(payload), known.latest
        if may_reread and message.market not in markets and message.market not in DEMO:
            markets = known.read()
        return Received(check(message, markets, moment), moment, source)
    except Rejected as error:
        return reject_of(Refused(payload, error.reason, error.detail, error.market), moment, source)


def reject_of(refused: Refused, moment: dt.datetime, source: str | None = None) -> Reject:
    payload, reason, detail = refused.payload, refused.reason, refused.detail
    return Reject(None, moment, refused.market, reason, detail, source, payload)


def conflict_of(received: Received, error: Rejected) -> Reject:
    message = received.message
    refused = Refused(msgspec.json.encode(message), error.reason, error.detail, message.market)
    return reject_of(refused, received.moment, received.source)


def keep_rejects(
    db: Connection, rejects: Sequence[Reject], markets: Markets, report: Report
) -> list[NewEvent]:
    """Store them. A rejected tick is kept for as long as its market's other ticks are."""
    report.rejections += [Refused(r.payload, r.reason, r.detail, r.market) for r in rejects]
    kept = save_rejects(db, list(_with_expiry(rejects, markets)))
    return [NewEvent("reject", reject.market, None, str(reject.id), 1, False) for reject in kept]


def _with_expiry(rejects: Iterable[Reject], markets: Markets) -> Iterable[Reject]:
    for reject in rejects:
        try:
            fields = msgspec.json.decode(reject.payload, type=_Timed)
        except msgspec.DecodeError, UnicodeError, RecursionError:
            fields = _Timed()
        if fields.time is not None:
            keep_ticks = markets.get(str(fields.market), BUILTIN["zero"]).keep_ticks
            reject = reject._replace(expires_at=reject.received_at + parse_duration(keep_ticks))
        yield reject
