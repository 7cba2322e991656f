"""Writes records to topics in order, and waits until Kafka holds them."""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kafka.errors import KafkaTimeoutError

from curvestream.stream.kafka.clients import ProducerClient
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.failures import TIMEOUT_S, TIMEOUTS, translated_errors
from curvestream.stream.kafka.topics import Topics

_SETTINGS = {
    "enable_idempotence": True,
    "max_in_flight_requests_per_connection": 1,  # so that a batch that is split keeps its place
    "allow_auto_create_topics": False,
    "max_block_ms": TIMEOUT_S * 1000,
    # Our own flush and time-out must come first. If the client dropped one batch and sent the
    # next, the order would break.
    "linger_ms": 1000,
    "delivery_timeout_ms": 3_600_000,
    "batch_size": 256 * 1024,
    "metrics_enabled": False,
}


class Record(NamedTuple):
    topic: str
    key: str | None
    value: bytes
    partition: int | None = None  # else that of its key


class Producer:
    """It connects when first used and again after a failure. For one thread at a time."""

    def __init__(self, cluster: Cluster, settings: Mapping[str, object] = {}) -> None:
        self._cluster, self._settings = cluster, _SETTINGS | dict(settings)
        self._client: ProducerClient | None = None
        self._ready: set[str] = set()

    def prepare(self, topics: set[str]) -> ProducerClient:
        """Connect, and make those of the topics that are missing."""
        if not topics <= self._ready:
            with Topics(self._cluster) as admin:
                admin.ensure(topics - self._ready)
        with translated_errors(self._cluster):
            if self._client is None:
                settings = self._cluster.client_settings() | TIMEOUTS | self._settings
                self._client = ProducerClient(**settings)
            for topic in topics - self._ready:
                _await_metadata(self._client, topic)
                self._ready.add(topic)
        return self._client

    def deliver(self, records: Sequence[Record]) -> None:
        """Return once Kafka holds every record. After an error, it may hold some of them."""
        try:
            client = self.prepare({record.topic for record in records})
            with translated_errors(self._cluster):
                futures = [
                    client.send(
                        topic, value, None if key is None else key.encode(), partition=number
                    )
                    for topic, key, value, number in records
                ]
                client.flush(TIMEOUT_S)
                for future in futures:
                    future.get(TIMEOUT_S)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        client, self._client = self._client, None
        self._ready.clear()
        if client is not None:
            client.abort()


def _await_metadata(client: ProducerClient, topic: str) -> None:
    """A client that may block only briefly when it sends still gets the usual time to connect."""
    deadline = time.monotonic() + TIMEOUT_S
    while True:
        try:
            client.partitions_for(topic)
            return
        except KafkaTimeoutError:
            if time.monotonic() >= deadline:
                raise
