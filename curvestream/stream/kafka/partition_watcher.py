"""Measures a reader's lag, and ends the reader when its topics change or it stands still."""

import time

from prometheus_client import Gauge

from curvestream.errors import Unavailable
from curvestream.storage import events
from curvestream.storage.offsets import Partition, next_offsets
from curvestream.storage.store import Store
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.reader import Reader
from curvestream.stream.kafka.relay import CURSOR
from curvestream.stream.kafka.topics import Topics

_LAG = Gauge(
    "curvestream_consumer_lag",
    "Messages not yet processed, in each partition that this worker reads",
    ["topic", "partition"],
)
_BACKLOG = Gauge("curvestream_outbox_backlog", "Events that have not yet been sent to Kafka")

# Whoever deletes a topic gets this long to make it again with their own settings.
_GRACE_S = 10
_GIVE_UP_AFTER_S = 120


class PartitionWatcher:
    def __init__(self, store: Store, cluster: Cluster) -> None:
        self._store, self._cluster = store, cluster
        self._topics: Topics | None = None
        self._stored: dict[Partition, int] = {}
        self._last: list[Partition] = []  # the newest assignment
        self._shown: set[tuple[str, int]] = set()
        self.follow(None)

    def follow(self, reader: Reader | None) -> None:
        self._reader = reader
        self._progressed_at = self._complete_at = time.monotonic()

    def check(self) -> bool:
        """True if the reader has nothing to do, or has progressed since the last check."""
        reader, before = self._reader, self._stored
        try:
            with self._store.snapshot() as db:
                self._stored = next_offsets(db)
                _BACKLOG.set(events.count_events(db, events.cursor_position(db, CURSOR) or 0))
        except Unavailable:
            self._lag(reader)  # the lag grows while the database is down, and must show
            raise
        lag = self._lag(reader)
        if lag is not None and (
            not any(lag.values()) or any(self._stored.get(p) != before.get(p) for p in lag)
        ):
            self._progressed_at = time.monotonic()
            return True
        if reader and time.monotonic() - self._progressed_at > _GIVE_UP_AFTER_S:
            reader.end(f"nothing was read for {_GIVE_UP_AFTER_S} s")
        return False

    def _lag(self, reader: Reader | None) -> dict[Partition, int] | None:
        if reader is None:
            return None
        try:
            self._topics = self._topics or Topics(self._cluster)
            is_unchanged = self._unchanged(self._topics, reader)
            assigned = reader.assigned() if is_unchanged else None
            # A reader that fails again and again seldom has partitions, but its lag must show.
            self._last = self._last if assigned is None else assigned
            measured = [p for p in self._last if is_unchanged and p in reader.partitions]
            ends = self._topics.ends(measured) if measured else {}
        except Unavailable:
            if self._topics:
                self._topics.close()
            self._topics = None
            raise
        lag = {p: max(end - self._stored.get(p, 0), 0) for p, end in ends.items()}
        labelled = {(p.topic, p.partition): count for p, count in lag.items()}
        for labels in self._shown - labelled.keys():
            _LAG.remove(*labels)
        for labels, count in labelled.items():
            _LAG.labels(*labels).set(count)
        self._shown = set(labelled)
        return None if assigned is None else lag

    def _unchanged(self, topics: Topics, reader: Reader) -> bool:
        """The client knows topics by name, and would keep its offsets if one is replaced."""
        names = {p.topic for p in reader.partitions}
        present = topics.partitions(names)
        if not names - {p.topic for p in present}:
            self._complete_at = time.monotonic()
        elif time.monotonic() - self._complete_at < _GRACE_S:
            return False
        if changed := {p.topic for p in present ^ reader.partitions}:
            reader.end(f"{', '.join(sorted(changed))} has been deleted or given more partitions")
        return not changed
