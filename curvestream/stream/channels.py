"""The ways by which a correction reaches the store: directly, through Kafka, or in a server."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from curvestream.errors import Rejected, Unavailable
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message
from curvestream.messages.validation import Refused
from curvestream.storage.markets import stale_markets
from curvestream.storage.store import Store
from curvestream.stream.destinations import KafkaDestination
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.posting import PostDestination, PostedMessage, PostStatus
from curvestream.stream.report import Report
lazy from curvestream.stream.backfill import compute_here, correct, store_messages
lazy from curvestream.stream.kafka.backlog import wait_for_workers
lazy from curvestream.stream.kafka.sender import Sender

# For one transaction, which then takes a fraction of a second.
_MOST_DAYS, _MOST_QUOTES = 250, 10_000
_DEFERRED_WAIT_S = 20


class SizedMessage(NamedTuple):
    message: Message
    quotes: int  # that taking it must read or write


class Channel(Protocol):
    @property
    def store(self) -> Store: ...

    @property
    def markets(self) -> Markets: ...

    def catch_up(self) -> None:
        """Wait until the store holds what was sent before, as a correction is planned from it."""

    def send(self, messages: Sequence[SizedMessage]) -> PostStatus: ...


@dataclass
class StoreChannel:
    """This process stores the messages and computes their results. `report` says what changed."""

    store: Store
    markets: Markets
    on_progress: Callable[[int, int], None] = lambda done, total: None
    report: Report = field(default_factory=Report)

    def catch_up(self) -> None:
        if names := _deferred_markets(self.store):
            compute_here(self.store, names, self.on_progress)

    def send(self, messages: Sequence[SizedMessage]) -> PostStatus:
        markets = Markets()  # a correction needs no config file, and proposes no settings
        self.report += correct(self.store, markets, _in_batches(messages), self.on_progress)
        return "processed"

    def take_load(
        self, messages: Sequence[Message | Refused], whole: bool
    ) -> tuple[Report, PostStatus]:
        """All in one transaction. With `whole`, one conflict refuses them all."""
        report, names = store_messages(self.store, self.markets, messages, whole)
        report += compute_here(self.store, names, self.on_progress)
        return report, "processed"


@dataclass
class KafkaChannel:
    store: Store
    markets: Markets
    cluster: Cluster

    def catch_up(self) -> None:
        wait_for_workers(self.store, self.cluster, KnownMarkets(self.store, self.markets).read())
        _wait_for_deferred(self.store)

    def send(self, messages: Sequence[SizedMessage]) -> PostStatus:
        with Sender(self.cluster, KnownMarkets(self.store, self.markets).read()) as sender:
            sender.send(each.message for each in messages)
        return "queued" if messages else "processed"


@dataclass
class ServerChannel:
    """The way that a server's posted messages go."""

    store: Store
    markets: Markets
    destination: PostDestination

    def catch_up(self) -> None:
        if isinstance(self.destination, KafkaDestination):
            KafkaChannel(self.store, self.markets, self.destination.cluster).catch_up()
        _wait_for_deferred(self.store)

    def send(self, messages: Sequence[SizedMessage]) -> PostStatus:
        outcomes: list[PostStatus | Rejected] = []
        for batch in _in_batches(messages):
            outcomes += self.destination.take([PostedMessage(m, self.store.now()) for m in batch])
            if refusal := next(
                (o for o in outcomes[-len(batch) :] if isinstance(o, Rejected)), None
            ):
                raise refusal
        return "queued" if "queued" in outcomes else "processed"

    def take_load(
        self, messages: Sequence[Message | Refused], whole: bool
    ) -> tuple[Report, PostStatus]:
        """As `StoreChannel`'s, but the computing is left to the server's thread or the workers."""
        if not isinstance(self.destination, KafkaDestination):
            report, _ = store_messages(self.store, self.markets, messages, whole)
            return report, "queued"
        self.send([SizedMessage(m, len(m.quotes)) for m in messages if isinstance(m, Message)])
        report = Report(rejections=[m for m in messages if isinstance(m, Refused)])
        try:
            self.catch_up()
        except Unavailable:
            report.notes.append("the quotes are on Kafka, but no worker has taken them yet")
        return report, "queued"


def _deferred_markets(store: Store) -> set[str]:
    with store.snapshot() as db:
        return {row.name for row in stale_markets(db) if row.deferred}


def _wait_for_deferred(store: Store) -> None:
    """A load whose messages are deferred is not yet among those that can be undone."""
    deadline = time.monotonic() + _DEFERRED_WAIT_S
    while names := _deferred_markets(store):
        if time.monotonic() > deadline:
            raise Unavailable(
                f"{min(names)} is still being recomputed, so nothing was sent: try again"
            )
        time.sleep(0.1)


def _in_batches(messages: Sequence[SizedMessage]) -> Iterator[list[Message]]:
    batch: list[Message] = []
    quotes = 0
    for message, size in messages:
        if batch and (len(batch) == _MOST_DAYS or quotes + size > _MOST_QUOTES):
            yield batch
            batch, quotes = [], 0
        batch.append(message)
        quotes += size
    if batch:
        yield batch
