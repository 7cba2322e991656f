"""The worker: quotes from Kafka through the processor, and its events back to Kafka."""

import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise

from prometheus_client import Gauge

from curvestream.errors import Unavailable
from curvestream.markets.config import Markets
from curvestream.storage.offsets import OffsetsWentBack
from curvestream.storage.stalled import end_stalled_sessions
from curvestream.storage.store import Store
from curvestream.stream.closing import due_closes
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.gaps import check_offsets
from curvestream.stream.kafka.partition_watcher import PartitionWatcher
from curvestream.stream.kafka.reader import Reader
from curvestream.stream.kafka.relay import Relay
from curvestream.stream.kafka.sender import Sender
from curvestream.stream.kafka.topics import Topics
from curvestream.stream.kafka.watchdog import Watchdog
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.metrics import market_gauges
from curvestream.stream.processor import Arrival, Processor
from curvestream.stream.upkeep import TIDY_EVERY_SECONDS, tidy

_BATCH_BYTES = 192 * 1024  # about 400 whole days or 1,300 single quotes
_RETRIED_AT_ONCE = 20
_UNDOS_AT_ONCE = 100
_CATCH_UP_EVERY_S = 0.5
_WATCH_EVERY_S = 1
_CLOSE_EVERY_S = 3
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


def _short_batches(arrivals: list[Arrival]) -> Iterator[list[Arrival]]:
    """An undo's few bytes stand for a whole day's work, so bytes alone do not bound a batch."""
    undos = [at for at, arrival in enumerate(arrivals) if b'"undo"' in arrival.payload]
    for start, end in pairwise([0, *undos[_UNDOS_AT_ONCE::_UNDOS_AT_ONCE], len(arrivals)]):
        yield arrivals[start:end]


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
        self._processor = Processor(store, markets)
        self._known = KnownMarkets(store, markets)
        self._relay = watchdog.retry(_SENDING, partial(Relay, store, cluster))
        self._watcher = PartitionWatcher(store, cluster)
        self._sender = Sender(cluster, markets)

    def run(self) -> None:
        watchdog = self._watchdog
        watchdog.watch(_PROCESSING, _SENDING)
        watchdog.every(_WATCH_EVERY_S, "watching the topics", self._watch)
        watchdog.every(_CLOSE_EVERY_S, "closing days", self._close_days)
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
        names = self._cluster.quotes_topics(self._known.read())
        with Topics(self._cluster) as topics:
            topics.ensure(names, "Read")
            partitions = topics.partitions(names)
            check_offsets(self._store, topics, partitions, self._accept_loss)
        if missing := set(names) - {partition.topic for partition in partitions}:
            raise Unavailable(f"{min(missing)} is not ready")
        with Reader(self._store, self._cluster, partitions) as reader:
            self._watcher.follow(reader)
            catch_up_at, known = 0.0, None
            while True:
                if known is not self._known.latest:
                    known = self._known.latest
                    if self._cluster.quotes_topics(known) != names:
                        reader.end("a market's topic has changed")
                # New messages and the slices of a deep recomputation take turns.
                wait_s = min(catch_up_at - time.monotonic(), self._processor.seconds_until_due())
                arrivals = reader.take(_BATCH_BYTES, wait_s)
                if arrivals or self._processor.seconds_until_due() <= 0:
                    try:
                        for part in _short_batches(arrivals):
                            self._process(part)
                    except OffsetsWentBack as error:
                        raise Unavailable(str(error)) from None
                if time.monotonic() >= catch_up_at:
                    if self._watchdog.retry(_PROCESSING, self._processor.catch_up):
                        self._relay.wake()
                    else:
                        catch_up_at = time.monotonic() + _CATCH_UP_EVERY_S

    def _process(self, arrivals: list[Arrival]) -> None:
        try:
            self._processor.process(arrivals)
        except Unavailable:
            # In parts, as the batch itself may have run into the database's time limit.
            for start in range(0, len(arrivals), _RETRIED_AT_ONCE):
                part = arrivals[start : start + _RETRIED_AT_ONCE]
                self._watchdog.retry(_PROCESSING, partial(self._processor.process, part))
        self._relay.wake()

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

    def _close_days(self) -> None:
        self._sender.markets = markets = self._known.read()
        self._sender.send(due_closes(self._store, markets, self._store.now()))
