"""Sends quotes to Kafka."""

import threading
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Self

import msgspec

from curvestream.errors import Rejected, Unavailable
from curvestream.markets.config import Markets
from curvestream.messages.incoming import MOST_BYTES, Message
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.failures import TIMEOUT_S
from curvestream.stream.kafka.producer import Producer, Record

_AT_ONCE = 2000  # messages between two waits for the broker, which bounds the memory


class _MarketField(msgspec.Struct):
    market: str


class Sender:
    """Sends each message to its market's topic, keyed by the market. Threads may share it.

    It connects at the first message, and makes the topics that are missing. `Unavailable`
    means that some messages may not have arrived; sending them all again is safe.
    """

    def __init__(self, cluster: Cluster, markets: Markets) -> None:
        self._cluster, self.markets = cluster, markets
        self._producer = Producer(cluster)
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._producer.close()

    def send(
        self, messages: Iterable[Message | bytes], progress: Callable[[int], None] | None = None
    ) -> int:
        """Return how many were sent, once Kafka holds them all. Bytes go as they are.

        `progress` is told the count so far. A message too large for Kafka raises `Rejected`.
        """
        sent, waiting = 0, map(self._record, messages)
        while records := list(islice(waiting, _AT_ONCE)):
            if not self._lock.acquire(timeout=2 * TIMEOUT_S):
                raise Unavailable(f"Kafka at {self._cluster.brokers} does not answer")
            try:
                self._producer.deliver(records)
            finally:
                self._lock.release()
            sent += len(records)
            if progress:
                progress(sent)
        return sent

    def _record(self, message: Message | bytes) -> Record:
        if isinstance(message, Message):
            market, payload = message.market, msgspec.json.encode(message)
        else:
            market, payload = _market_in(message), message
        if len(payload) > MOST_BYTES:
            raise Rejected("too_large", f"the message has over {MOST_BYTES:,} bytes")
        topic = self._cluster.quotes_topic(self.markets, market)
        return Record(topic, market[:100] or None, payload)


def _market_in(payload: bytes) -> str:
    try:
        return msgspec.json.decode(payload, type=_MarketField).market
    except msgspec.DecodeError, UnicodeError, RecursionError:
        return ""  # a worker rejects it, with the reason
