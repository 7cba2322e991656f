"""Sends the outbox to the outgoing topics: at least once, and in order for each market.

A relay sends the events that follow the cursor, and moves the cursor only when Kafka holds them
all. So a crash can repeat an event, but cannot lose one or let a later one overtake it.

After a failure it sends one event, and then twice as many each time. This isolates an event that
can never be sent, which is logged and skipped. Its result stays in the store.
"""

import logging
import threading
import time

from msgspec import MsgspecError
from msgspec.structs import replace
from prometheus_client import Counter
from sqlalchemy import Connection

from curvestream.messages.outgoing import RejectMessage
from curvestream.storage import events
from curvestream.storage.store import Store
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.failures import RecordRefused
from curvestream.stream.kafka.producer import Producer, Record

log = logging.getLogger(__name__)

CURSOR = "kafka"

_AT_ONCE = 1000
_POLL_S = 1  # for the events of `rebuild` and other writers, which do not wake us
_LOCKED_WAIT_S = 0.01
_SHORT_PAYLOAD = 100  # characters that a reject keeps if Kafka refuses it whole

_SKIPPED = Counter("curvestream_events_skipped", "Events that could never be sent to Kafka")


class Relay:
    def __init__(self, store: Store, cluster: Cluster) -> None:
        self._store = store
        self._topics = cluster.outgoing_topics()
        self._producer = Producer(cluster)
        self._woken = threading.Event()
        self._batch_size = _AT_ONCE
        self._sent_through = 0  # the cursor's next position, while SQLite cannot write it
        with store.transaction() as db:
            events.open_cursor(db, CURSOR)

    def wake(self) -> None:
        self._woken.set()

    def wait(self) -> None:
        self._woken.wait(_POLL_S)

    def forward(self) -> bool:
        """Send the next events. True if there may be more."""
        self._woken.clear()
        self._producer.prepare(set(self._topics.values()))
        if self._store.embedded:
            return self._forward_unlocked()
        with self._store.transaction() as db:
            if (after := events.lock_cursor(db, CURSOR)) is not None:
                ids = events.event_ids(db, after, most := self._batch_size)
                if ids and self._send(db, ids):
                    events.move_cursor(db, CURSOR, ids[-1])
                    return len(ids) == most
                return bool(ids)
        time.sleep(_LOCKED_WAIT_S)  # another worker is sending, and may have missed our events
        return True

    def close(self) -> None:
        self._producer.close()

    def _forward_unlocked(self) -> bool:
        """SQLite has one lock, which would hold up every writer for as long as Kafka takes."""
        if not self._sent_through:
            with self._store.snapshot() as db:
                after = events.cursor_position(db, CURSOR) or 0
                ids = events.event_ids(db, after, self._batch_size)
                if not (ids and self._send(db, ids)):
                    return bool(ids)
            self._sent_through = ids[-1]
        with self._store.transaction() as db:
            events.move_cursor(db, CURSOR, self._sent_through)
        self._sent_through = 0
        return True

    def _send(self, db: Connection, ids: list[int]) -> bool:
        """True if the cursor may pass these events."""
        size, self._batch_size = self._batch_size, 1
        try:
            self._deliver(_read(db, ids))
        except RecordRefused as error:
            if len(ids) > 1:
                return False
            log.error("event %d cannot be sent to Kafka, and is skipped: %s", ids[0], error)
            _SKIPPED.inc()
        else:
            self._batch_size = min(2 * size, _AT_ONCE)
        return True

    def _deliver(self, batch: list[events.Event]) -> None:
        # A compacted topic refuses a record with no key, but takes an empty one.
        records = [Record(self._topics[e.type], e.message.market or "", e.encoded()) for e in batch]
        try:
            self._producer.deliver(records)
        except RecordRefused as error:
            event, message = batch[0], batch[0].message
            if len(batch) > 1:
                raise
            if not isinstance(message, RejectMessage) or len(message.payload) <= _SHORT_PAYLOAD:
                what = f"the {event.type} of {message.market} on {message.date}"
                raise RecordRefused(f"{what}, {len(records[0].value):,} bytes: {error}") from None
            shorter = replace(message, payload=message.payload[:_SHORT_PAYLOAD])
            self._deliver([event._replace(message=shorter)])


def _read(db: Connection, ids: list[int]) -> list[events.Event]:
    try:
        return events.read_events(db, ids[0] - 1, len(ids))
    except (ValueError, LookupError, TypeError, ArithmeticError, MsgspecError) as error:
        raise RecordRefused(f"its row in the store is damaged: {error!r}") from None
