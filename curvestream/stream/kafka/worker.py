"""The worker: messages from Kafka to their owner, and its results back to Kafka.

The reader's thread publishes live curves. Another commits, and a third sends the outbox.
"""

import time
from contextlib import suppress
from functools import partial

import msgspec
from prometheus_client import Gauge

from curvestream.errors import Unavailable
from curvestream.markets.config import Markets
from curvestream.storage.markets import MarketRow
from curvestream.storage.stalled import end_stalled_sessions
from curvestream.storage.store import Store
from curvestream.stream import timekeeper
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.gaps import check_offsets
from curvestream.stream.kafka.latest import Latest
from curvestream.stream.kafka.partition_watcher import PartitionWatcher
from curvestream.stream.kafka.placement import Placement
from curvestream.stream.kafka.producer import Producer, Record
from curvestream.stream.kafka.reader import Reader
from curvestream.stream.kafka.relay import Relay
from curvestream.stream.kafka.topics import Topics
from curvestream.stream.kafka.watchdog import Stopped, Watchdog
from curvestream.stream.metrics import market_gauges
from curvestream.stream.owner import Owner
from curvestream.stream.report import Report
from curvestream.stream.upkeep import TIDY_EVERY_SECONDS, tidy

_CATCH_UP_EVERY_S = 1
_LOOK_EVERY_S = 0.25
_WATCH_EVERY_S = 1
_UNBLOCK_EVERY_S = 5
_LAST_EVENTS_S = 3

_STUCK = Gauge("curvestream_worker_stuck", "1 while one of the worker's jobs stands still")

_READING, _PROCESSING, _SENDING = "reading", "processing", "sending events"


def work(
    db_url: str, markets: Markets, cluster: Cluster, watchdog: Watchdog, accept_loss: bool
) -> None:
    """Run until the watchdog is told to stop, and then raise `Stopped`."""
    _STUCK.set_function(lambda: bool(watchdog.stuck()))
    watchdog.watch(_READING)
    store = watchdog.retry("opening the store", partial(Store.open, db_url))
    with store, market_gauges(store):
        _Worker(store, markets, cluster, watchdog, accept_loss).run()


class _Worker:
    def __init__(
        self,
        store: Store,
        markets: Markets,
        cluster: Cluster,
        watchdog: Watchdog,
        accept_loss: bool,
    ) -> None:
        self._store, self._cluster = store, cluster
        self._watchdog, self._accept_loss = watchdog, accept_loss
        self._relay = watchdog.retry(_SENDING, partial(Relay, store, cluster))
        self._watcher, self._producer = PartitionWatcher(store, cluster), Producer(cluster)
        self._placement = Placement(cluster, markets, ())
        self._reader: Reader | None = None
        self._owner = owner = Owner(store, markets)
        self._latest = Latest(cluster, owner)
        owner.held.publish, owner.on_commit, owner.owns = (
            self._latest.send_live,
            self._tell,
            self._owns,
        )
        self._catch_up_at = 0.0

    def run(self) -> None:
        watchdog = self._watchdog
        watchdog.watch(_PROCESSING, _SENDING)
        watchdog.every(0, _PROCESSING, self._commit)
        watchdog.start(partial(self._latest.run, watchdog.stopping))
        watchdog.every(_WATCH_EVERY_S, "watching the topics", self._watch)
        watchdog.every(timekeeper.EVERY_SECONDS, "keeping time", self._keep_time)
        watchdog.every(TIDY_EVERY_SECONDS, "tidying", lambda: tidy(self._store))
        watchdog.every(
            _UNBLOCK_EVERY_S, "freeing locks", partial(end_stalled_sessions, self._store)
        )
        relaying = watchdog.start(self._send_events)
        try:
            watchdog.retry(_READING, self._read)
        finally:
            watchdog.stopping.set()
            self._relay.wake()
            relaying.join(_LAST_EVENTS_S)
            if not relaying.is_alive():
                watchdog.start(self._send_last_events).join(_LAST_EVENTS_S)

    def _read(self) -> None:
        """Read until something fails. The next call resumes from the database's offsets."""
        owner = self._owner
        known = owner.known.read()
        names = self._cluster.quotes_topics(known)
        with Topics(self._cluster) as topics:
            topics.ensure(names, "Read")
            partitions = topics.partitions(names)
            check_offsets(self._store, topics, partitions, self._accept_loss)
        if missing := set(names) - {partition.topic for partition in partitions}:
            raise Unavailable(f"{min(missing)} is not ready")
        self._placement = Placement(self._cluster, known, partitions)
        with Reader(owner, self._cluster, partitions) as reader:
            self._reader = reader
            self._watcher.follow(reader)
            while not self._watchdog.stopping.is_set():
                reader.wait(_LOOK_EVERY_S)
                if known is not owner.known.latest:
                    known = owner.known.latest
                    self._placement = Placement(self._cluster, known, partitions)
                    if self._cluster.quotes_topics(known) != names:
                        reader.end("a market's topic has changed")
            with suppress(Unavailable):  # the next worker reads again what is left
                owner.commit()
            raise Stopped

    def _commit(self) -> None:
        owner = self._owner
        owner.held.has_work.wait(min(self._catch_up_at - time.monotonic(), _LOOK_EVERY_S))
        began = time.monotonic()
        try:
            owner.commit(everything=False)
            # Commits and the slices of a long recomputation take turns.
            if began >= self._catch_up_at and not owner.catch_up():
                self._catch_up_at = time.monotonic() + _CATCH_UP_EVERY_S
        except Unavailable as error:
            owner.held.forget()
            if self._reader:  # the next one starts from the database's offsets
                self._reader.end(error)
            raise
        time.sleep(max(began + owner.held.least_commit_seconds - time.monotonic(), 0))

    def _owns(self, row: MarketRow) -> bool:
        return self._placement.of(row) in self._owner.held.claims.standing

    def _tell(self, report: Report) -> None:
        if report.events:
            self._relay.wake()
            self._latest.committed(name for kind, name in report.events if kind == "curve" and name)

    def _send_events(self) -> None:
        while True:
            if not self._watchdog.retry(_SENDING, self._relay.forward):
                self._relay.wait()

    def _send_last_events(self) -> None:
        with suppress(Unavailable):  # the next worker sends what is left
            while self._relay.forward():
                pass
        self._relay.close()

    def _watch(self) -> None:
        if self._watcher.check():
            self._watchdog.progressed(_READING)
            self._watchdog.ready = True

    def _keep_time(self) -> None:
        """Each message goes through its market's partition, behind the ticks that wait there."""
        markets, records = self._owner.known.latest, []
        for row, due in timekeeper.due_messages(
            self._store, markets, self._store.now(), self._owns
        ):
            if where := self._placement.of(row):
                records.append(
                    Record(where.topic, row.name, msgspec.json.encode(due), where.partition)
                )
        if records:
            self._producer.deliver(records)
