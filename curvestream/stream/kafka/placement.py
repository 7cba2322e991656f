"""Which partition a market's messages come through, and so which worker owns it."""

from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache

from kafka.partitioner import murmur2

from curvestream.markets.config import Markets
from curvestream.storage.markets import MarketRow
from curvestream.storage.offsets import Partition
from curvestream.stream.kafka.cluster import Cluster


class Placement:
    def __init__(self, cluster: Cluster, markets: Markets, every: Collection[Partition]) -> None:
        self._cluster, self._markets = cluster, markets
        self._by_name = {f"{where.topic}/{where.partition}": where for where in every}
        self._by_topic: dict[str, list[Partition]] = defaultdict(list)
        for where in sorted(every):
            self._by_topic[where.topic].append(where)

    def of(self, row: MarketRow) -> Partition | None:
        """That of its last message, as producers hash keys differently; else our own sender's."""
        if where := self._by_name.get(row.partition or ""):
            return where
        own = self._by_topic[self._cluster.quotes_topic(self._markets, row.name)]
        return own[_hash(row.name) % len(own)] if own else None


@lru_cache(maxsize=10_000)
def _hash(key: str) -> int:
    return int(murmur2(key.encode())) & 0x7FFFFFFF
