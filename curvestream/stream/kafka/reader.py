"""A Faust agent that hands the quotes topics' messages to their owner, in a thread of its own.

The same thread gives busy markets their turns. Kafka's client has another, so its heartbeats go on.
"""

import asyncio
import datetime as dt
import threading
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, Self

from aiokafka import errors
from faust.types import TP

from curvestream.errors import Unavailable
from curvestream.storage.offsets import Claim, Partition, Position, advance_offsets, next_offsets
from curvestream.stream.arrivals import Arrival
from curvestream.stream.held import TURN_SECONDS
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.consumer import App, Fetch
from curvestream.stream.owner import Owner

_ACKNOWLEDGE_EVERY_S = 5
_CHECK_GROUP_EVERY_S = 1
_LEAVING_S = 5


class Reader:
    """It starts each partition at the database's offset, and ends at its first failure."""

    def __init__(self, owner: Owner, cluster: Cluster, partitions: Collection[Partition]) -> None:
        self.partitions = frozenset(partitions)
        self._owner, self._store, self._cluster = owner, owner.store, cluster
        self._by_tp = {TP(each.topic, each.partition): each for each in partitions}
        self._ended: Unavailable | None = None
        self._has_ended = threading.Event()
        self._assigned: set[TP] | None = None  # a copy, as the app is not thread-safe
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.end("the worker is stopping")
        self._owner.held.forget()
        self._thread.join(_LEAVING_S)

    def wait(self, seconds: float) -> None:
        """Raise `Unavailable` if the reader ends within that time."""
        self._has_ended.wait(seconds)
        if self._ended:
            raise self._ended

    def assigned(self) -> list[Partition] | None:
        """This worker's partitions; None while the group is being formed."""
        if self._ended or (assigned := self._assigned) is None:
            return None
        return [self._by_tp[tp] for tp in assigned if tp in self._by_tp]

    def end(self, why: str | Unavailable) -> None:
        self._ended = self._ended or (Unavailable(why) if isinstance(why, str) else why)
        self._has_ended.set()

    async def _run(self) -> None:
        try:
            app = App(self._cluster, self._claimed, self._revoked, self._owner.held.has_room)
            names = sorted({each.topic for each in self.partitions})
            topic = app.topic(*names, key_serializer="raw", value_serializer="raw", acks=False)
            app.agent(topic, name="quotes")(self._agent)
            jobs = app.start(), self._give_turns(), self._acknowledge(app), _watch_group(app)
            tasks = [asyncio.create_task(job) for job in jobs]
            while not self._ended:
                await asyncio.sleep(0.25)
                self._assigned = app.assigned()
                failures = [app.crash_reason, *(t.exception() for t in tasks if t.done())]
                if failure := next(filter(None, failures), None):
                    self.end(self._explain(failure))
            await app.stop()
        except Exception as error:
            self.end(self._explain(error))

    def _explain(self, error: BaseException) -> Unavailable:
        if isinstance(error, Unavailable):
            return error
        if isinstance(error, errors.GroupAuthorizationFailedError):
            return self._cluster.denied("Read", f'group "{self._cluster.prefix}"')
        return Unavailable(f"reading from Kafka failed: {error!r}")

    async def _agent(self, stream: Any) -> None:
        async for event in stream.events():
            stream.app.fetches_taken += 1
            try:
                if not self._ended:
                    self._owner.held.submit(self._arrivals(stream.app, event.message.value))
            except Exception as error:  # Faust would start the agent again, past this message
                self.end(self._explain(error))

    def _arrivals(self, app: App, fetches: Mapping[TP, Fetch]) -> list[Arrival]:
        now, arrivals = self._store.now(), []
        for tp, fetch in fetches.items():
            app.check_sequence(tp, fetch)
            where = self._by_tp[tp]
            for record in fetch.records:
                position = Position(where, record.offset, fetch.owner)
                moment = _recorded_at(record.timestamp, now)
                arrivals.append(Arrival(record.value or b"", moment, position))
        return arrivals

    async def _give_turns(self) -> None:
        while not self._ended:
            began = time.thread_time()
            due_in_s = self._owner.held.publish_due()
            # Reading always gets a share, so an overloaded worker thins busy markets' curves.
            await asyncio.sleep(max(min(due_in_s, TURN_SECONDS), (time.thread_time() - began) / 2))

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
        claims = {} if self._ended else self._owner.claim(known)
        return {TP(where.topic, where.partition): claim for where, claim in claims.items()}

    def _revoked(self) -> None:
        if not self._ended:  # else the owner may already be serving the next reader
            self._owner.held.forget()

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
