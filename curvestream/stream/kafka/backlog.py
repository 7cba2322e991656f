"""Waiting for the workers to take what the quotes topics hold."""

import time

from curvestream.errors import Unavailable
from curvestream.markets.config import Markets
from curvestream.storage.offsets import next_offsets
from curvestream.storage.store import Store
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.topics import Topics

_PATIENCE_S = 20  # with no progress
_LOOK_EVERY_S = 0.2


def wait_for_workers(store: Store, cluster: Cluster, markets: Markets) -> None:
    """Return once the store holds all that was sent before this call.

    Without it, an `undo` just after an `ingest` would take back the load before that one.
    """
    with Topics(cluster) as topics:
        partitions = topics.partitions(cluster.quotes_topics(markets))
        starts, ends = topics.starts(partitions), topics.ends(partitions)
    waiting, deadline = None, 0.0
    while True:
        with store.snapshot() as db:
            stored = next_offsets(db)
        left = sum(max(end - max(stored.get(p, 0), starts[p]), 0) for p, end in ends.items())
        if not left:
            return
        if left != waiting:
            waiting, deadline = left, time.monotonic() + _PATIENCE_S
        elif time.monotonic() > deadline:
            raise Unavailable(
                f"no worker has taken the last {left:,} messages on Kafka into {store.name}, "
                "so nothing was sent: start a worker, or check --db, and try again"
            )
        time.sleep(_LOOK_EVERY_S)
