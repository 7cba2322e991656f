"""A Faust agent that reads the quotes topics into an inbox, in a thread of its own.

The agent does nothing slow, so heartbeats go on however long a batch takes.
"""

import asyncio
import datetime as dt
import threading
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, Self

from aiokafka import errors
from faust.types import TP

from curvestream.errors import Unavailable
from curvestream.storage.offsets import Claim, Partition, Position, advance_offsets, next_offsets
from curvestream.storage.store import Store
from curvestream.stream.arrivals import Arrival
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.consumer import App, Fetch

_INBOX_BYTES = 512 * 1024  # with more than this waiting, nothing is fetched
_OVERHEAD_BYTES = 64  # added to each message's size, so that empty ones fill the inbox too
_ACKNOWLEDGE_EVERY_S = 5
_CHECK_GROUP_EVERY_S = 1
_LEAVING_S = 5


class Reader:
    """It starts each partition where its `claim` says, and ends at its first failure."""

    def __init__(
        self,
        store: Store,
        cluster: Cluster,
        partitions: Collection[Partition],
        claim: Callable[[Collection[Partition]], dict[Partition, Claim]],
        release: Callable[[], None],
    ) -> None:
        self._claim, self._release = claim, release
        self.partitions = frozenset(partitions)
        self._store, self._cluster = store, cluster
        self._by_tp = {TP(each.topic, each.partition): each for each in partitions}
        self._inbox: deque[Arrival] = deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self._ended: Unavailable | None = None
        self._assigned: set[TP] | None = None  # a copy, as the app is not thread-safe
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.end("the worker is stopping")
        self._thread.join(_LEAVING_S)

    def take(self, most_bytes: int, wait_s: float) -> list[Arrival]:
        """The oldest messages that are waiting, or `Unavailable` once no more will come."""
        with self._changed:
            self._changed.wait_for(lambda: self._inbox or self._ended, wait_s)
            if self._ended:
                raise self._ended
            batch, floor = [], self._bytes - most_bytes
            while self._inbox and self._bytes > floor:
                batch.append(self._inbox.popleft())
                self._bytes -= len(batch[-1].payload) + _OVERHEAD_BYTES
            return batch

    def assigned(self) -> list[Partition] | None:
        """This worker's partitions; None while the group is being formed."""
        if self._ended or (assigned := self._assigned) is None:
            return None
        return [self._by_tp[tp] for tp in assigned if tp in self._by_tp]

    def end(self, why: str | Unavailable) -> None:
        with self._changed:
            self._ended = self._ended or (Unavailable(why) if isinstance(why, str) else why)
            self._changed.notify()

    async def _run(self) -> None:
        try:
            app = App(
                self._cluster, self._claimed, self._revoked, lambda: self._bytes < _INBOX_BYTES
            )
            names = sorted({each.topic for each in self.partitions})
            topic = app.topic(*names, key_serializer="raw", value_serializer="raw", acks=False)
            app.agent(topic, name="quotes")(self._agent)
            jobs = app.start(), self._acknowledge(app), _watch_group(app)
            tasks = [asyncio.create_task(job) for job in jobs]
            while not self._ended:
                await asyncio.sleep(0.1)
                self._assigned = app.assigned()
                failures = [app.crash_reason, *(t.exception() for t in tasks if t.done())]
                if failure := next(filter(None, failures), None):
                    self.end(self._explain(failure))
            await app.stop()
        except Exception as error:
            self.end(self._explain(error))

    def _explain(self, error: BaseException) -> Unavailable:
        if isinstance(error, errors.GroupAuthorizationFailedError):
            return self._cluster.denied("Read", f'group "{self._cluster.prefix}"')
        return Unavailable(f"reading from Kafka failed: {error!r}")

    async def _agent(self, stream: Any) -> None:
        async for event in stream.events():
            try:
                stream.app.check_sequence(event.message.tp, event.message.value)
                self._admit(event.message.tp, event.message.value)
            except Exception as error:  # Faust would start the agent again, past this message
                self.end(str(error))

    def _admit(self, tp: TP, fetch: Fetch) -> None:
        where, now = self._by_tp[tp], self._store.now()
        arrivals = [
            Arrival(
                record.value or b"",
                _recorded_at(record.timestamp, now),
                Position(where, record.offset, fetch.owner),
            )
            for record in fetch.records
        ]
        with self._changed:
            if not self._ended:
                self._inbox.extend(arrivals)
                self._bytes += sum(len(each.payload) + _OVERHEAD_BYTES for each in arrivals)
                self._changed.notify()

    async def _acknowledge(self, app: App) -> None:
        while True:
            await asyncio.sleep(_ACKNOWLEDGE_EVERY_S)
            if self.assigned():
                with suppress(Unavailable):
                    stored = await asyncio.to_thread(self._offsets)
                    await app.consumer.acknowledge(stored)
                    if offsets := await app.consumer.offsets_past_markers(stored):
                        await asyncio.to_thread(self._advance, offsets)

    def _claimed(self, assigned: Collection[TP]) -> dict[TP, Claim]:
        # A partition that has just been added waits for the next reader, which knows it.
        known = [self._by_tp[tp] for tp in assigned if tp in self._by_tp]
        claims = {} if self._ended else self._claim(known)
        return {TP(where.topic, where.partition): claim for where, claim in claims.items()}

    def _revoked(self) -> None:
        if not self._ended:  # else the owner may already be serving the next reader
            self._release()

    def _advance(self, offsets: dict[TP, int]) -> None:
        with self._store.transaction() as db:
            advance_offsets(db, {self._by_tp[tp]: offset for tp, offset in offsets.items()})

    def _offsets(self) -> dict[TP, int]:
        with self._store.snapshot() as db:
            stored = next_offsets(db)
        return {tp: stored.get(partition, 0) for tp, partition in self._by_tp.items()}


async def _watch_group(app: App) -> None:
    while True:
        await asyncio.sleep(_CHECK_GROUP_EVERY_S)
        await app.check_group()


def _recorded_at(timestamp_ms: int | None, now: dt.datetime) -> dt.datetime:
    """Kafka's time for a message, unless a producer has left it out or put it in the future."""
    if timestamp_ms is None or not 0 < timestamp_ms / 1000 < now.timestamp():
        return now
    return dt.datetime.fromtimestamp(timestamp_ms / 1000, dt.UTC)
