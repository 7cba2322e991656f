"""Faust's consumer, changed so that the database's offsets decide what is read.

This is the only module that uses private names of Faust, mode and aiokafka.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition, client, conn, errors
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.protocol.metadata import MetadataRequest
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode.threads import WorkerThread

from curvestream.errors import Unavailable
from curvestream.storage.offsets import Claim
from curvestream.stream.kafka.cluster import Cluster

log = logging.getLogger(__name__)
_FAUST_LOG = logging.getLogger("faust")  # or a subclass would log as this module

# aiokafka has no setting for this. By default it asks the broker to create a topic that has been
# deleted, which then gets the broker's defaults: usually one partition.
client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)

_CLIENT = {
    "enable_auto_commit": False,
    "auto_offset_reset": "none",  # messages that are gone must be noticed, not jumped over
    "isolation_level": "read_committed",
    "partition_assignment_strategy": [RoundRobinPartitionAssignor],
    "session_timeout_ms": 10_000,  # how long the markets of a dead worker wait
    "heartbeat_interval_ms": 1000,
    "rebalance_timeout_ms": 30_000,
    "max_poll_interval_ms": 300_000,
    "retry_backoff_ms": 250,
    # Small fetches, so that one partition's backlog does not hold up the others for long.
    "max_poll_records": 1000,
    "max_partition_fetch_bytes": 256 * 1024,
    "fetch_max_wait_ms": 100,
}

_FETCHING_S = 0.25  # between two of Faust's own rounds
_MOST_ON_THEIR_WAY = 3  # fetches that the agent has yet to take


class Fetch(NamedTuple):
    """One partition's records from offset `start` up to `end`.

    Those of all partitions pass through Faust as one message: its cost for each is more than that
    of applying a tick.
    """

    start: int
    end: int
    records: list[Any]
    owner: int | None = None  # of the claim under which they were fetched


class App(faust.App):  # type: ignore[misc]
    """A Faust app that only reads: no producer, web server, tables or files."""

    logger = _FAUST_LOG

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc]
        enable_kafka_producer = False
        enable_web = False

    def __init__(
        self,
        cluster: Cluster,
        claim: Callable[[Collection[TP]], Mapping[TP, Claim]],
        release: Callable[[], None],
        has_room: Callable[[], bool],
    ) -> None:
        self.cluster, self.claim, self.release, self.has_room = cluster, claim, release, has_room
        self.next_offsets: dict[TP, Claim] = {}
        self.fetches_taken = 0
        super().__init__(
            cluster.prefix,
            loop=asyncio.get_running_loop(),
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            broker_commit_interval=86_400,  # see `_Consumer.acknowledge`
            # While the database is down, a seek waits for it.
            broker_request_timeout=86_400,
        )

    def assigned(self) -> set[TP] | None:
        """The partitions that are being read; None while the group is being formed."""
        formed = self.tables.recovery.completed.is_set() and not self.rebalancing
        return self._assignment if formed else None

    def check_sequence(self, tp: TP, fetch: Fetch) -> None:
        """Raise if offsets were skipped, as Faust discards messages in a rebalance."""
        expected, owner = self.next_offsets.get(tp, (-1, fetch.owner))
        if fetch.owner != owner:
            return  # it is from before a rebalance, and the owner drops it
        if fetch.start > expected:
            where = f"{tp.topic}[{tp.partition}]"
            raise Unavailable(f"{where} jumped from offset {expected} to {fetch.start}")
        self.next_offsets[tp] = Claim(max(expected, fetch.end), owner)

    async def check_group(self) -> None:
        """Raise what keeps us out of the group. Faust would wait for ever, and not say why."""
        thread = self.consumer._thread
        if thread._consumer is not None and thread._consumer._coordinator is not None:
            await thread.call_thread(thread.check_group)

    def _create_directories(self) -> None:
        pass

    def _new_consumer(self) -> _Consumer:
        return _Consumer(
            self.transport,
            loop=self.loop,
            callback=self.topics.on_message,
            on_partitions_revoked=self._on_partitions_revoked,
            on_partitions_assigned=self._on_partitions_assigned,
            beacon=self.beacon,
        )


class _Consumer(driver.Consumer):  # type: ignore[misc]
    logger = _FAUST_LOG

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon, Worker=_DaemonThread)

    async def seek_to_committed(self) -> dict[TP, int]:
        while True:
            try:
                claims = await asyncio.to_thread(self.app.claim, self.assignment())
                break
            except Unavailable:
                await asyncio.sleep(1)  # the worker says why
        self.app.next_offsets.update(claims)
        offsets: dict[TP, int] = await self._thread.call_thread(self._thread.resume, claims)
        if offsets:
            log.info("reading %d partitions", len(offsets))
        return offsets

    def on_buffer_full(self, tp: TP) -> None:
        """Faust would pause for a second; `_fetch_records` waits for room instead."""

    async def acknowledge(self, stored: Mapping[TP, int]) -> None:
        """Copy the database's offsets to the group, for the tools that show its lag."""
        await self._thread.call_thread(self._thread.acknowledge, stored)

    async def offsets_past_markers(self, stored: Mapping[TP, int]) -> dict[TP, int]:
        """The new offsets of partitions in which only transaction markers are left to read."""
        offsets: dict[TP, int] = await self._thread.call_thread(
            self._thread.offsets_past_markers, stored
        )
        return offsets


class _DaemonThread(WorkerThread):  # type: ignore[misc]
    """A client that waits for a dead broker must not keep the process from ending."""

    def start(self) -> None:
        self.daemon = True
        super().start()


class _ConsumerThread(driver.AIOKafkaConsumerThread):  # type: ignore[misc]
    """Its methods run in the thread that talks to Kafka, so a seek never overlaps a fetch."""

    logger = _FAUST_LOG

    def _create_worker_consumer(self, transport: object) -> AIOKafkaConsumer:
        self._fetched: dict[TP, int] = {}
        self._claims: Mapping[TP, Claim] = {}
        self._passed_on = 0
        cluster = self.app.cluster
        return AIOKafkaConsumer(group_id=cluster.prefix, **cluster.client_settings(), **_CLIENT)

    def on_crash(self, *_: object) -> None:
        """Faust would print a traceback; the reader reports the cause."""

    async def on_thread_stop(self) -> None:
        """aiokafka raises if it cancels a fetch that waits to retry, and then stays connected."""
        try:
            await super().on_thread_stop()
        except asyncio.CancelledError:
            await self._consumer._client.close()

    async def check_group(self) -> None:
        self._consumer._coordinator.check_errors()

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._fetched.clear()
        self.app.release()
        await super().on_partitions_revoked(revoked)

    async def resume(self, claims: Mapping[TP, Claim]) -> dict[TP, int]:
        # Faust discards what was on its way when the group changed.
        self._claims, self._passed_on = claims, self.app.fetches_taken
        self._fetched = {tp: claims[tp].next_offset for tp in self.assignment() if tp in claims}
        for tp, offset in self._fetched.items():
            self._consumer.seek(TopicPartition(*tp), offset)
        return dict(self._fetched)

    async def _fetch_records(
        self, consumer: AIOKafkaConsumer, active: Collection[TP], **_: object
    ) -> dict[TP, list[Any]]:
        """Fetch for a while from the partitions that `resume` has placed, and return nothing.

        Each fetch goes straight to the agent's channel. Faust's own way asks this thread for every
        one, which costs more than the fetch does, and it hides errors.
        """
        until = time.monotonic() + _FETCHING_S
        while self.consumer.flow_active and time.monotonic() < until:
            if self._on_their_way >= _MOST_ON_THEIR_WAY or not self.app.has_room():
                await asyncio.sleep(0.002)
                continue
            try:
                fetched = await consumer.getmany(timeout_ms=1000 * _FETCHING_S)
            except errors.NoOffsetForPartitionError:  # newly assigned: the seek is on its way
                break
            self._pass_on({tp: own for tp, own in fetched.items() if own and tp in self._fetched})
        return {}

    @property
    def _on_their_way(self) -> int:
        return int(self._passed_on - self.app.fetches_taken)

    def _pass_on(self, fetched: Mapping[TP, list[Any]]) -> None:
        fetches = {}
        for tp, records in fetched.items():
            end = records[-1].offset + 1
            fetches[tp] = Fetch(self._fetched[tp], end, records, self._claims[tp].owner)
            self._fetched[tp] = end
        if fetches:
            self._passed_on += 1
            message = self.consumer._to_message(tp, replace(records[-1], value=fetches))
            asyncio.run_coroutine_threadsafe(self.consumer.callback(message), self.app.loop)

    async def acknowledge(self, stored: Mapping[TP, int]) -> None:
        if ours := {TopicPartition(*tp): stored[tp] for tp in self._fetched if tp in stored}:
            with suppress(errors.KafkaError, TimeoutError):  # nothing depends on it
                await asyncio.wait_for(self._consumer.commit(ours), 2)

    async def offsets_past_markers(self, stored: Mapping[TP, int]) -> dict[TP, int]:
        done = [
            tp for tp in self.assignment() if self._fetched.get(tp, math.inf) <= stored.get(tp, -1)
        ]
        reached = {tp: await self._consumer.position(TopicPartition(*tp)) for tp in done}
        return {tp: offset for tp, offset in reached.items() if offset > stored[tp]}


async def refuses_login(cluster: Cluster, timeout_s: int) -> bool:
    settings = cluster.client_settings() | {"request_timeout_ms": timeout_s * 1000}
    host, port, _ = conn.collect_hosts(settings.pop("bootstrap_servers"))[0]
    try:
        (await conn.create_conn(host, port, **settings)).close()
    except errors.SaslAuthenticationFailed, errors.UnsupportedSaslMechanismError:
        return True
    except errors.KafkaError, OSError:
        pass
    return False
