"""Before reading: does Kafka still hold everything from where the database stopped?"""

import logging
from collections.abc import Collection, Iterator, Mapping

from prometheus_client import Gauge

from curvestream.errors import CurvestreamError
from curvestream.storage.offsets import Partition, advance_offsets, next_offsets, save_offsets
from curvestream.storage.store import Store
from curvestream.stream.kafka.topics import Topics

log = logging.getLogger(__name__)

_NOTICED = Gauge(
    "curvestream_gap_noticed_seconds",
    "When this worker last went on past quotes that may be missing, as Unix time; else 0",
)


class MessagesLost(CurvestreamError):
    """Quotes are gone from Kafka that were never processed."""


def check_offsets(
    store: Store, topics: Topics, partitions: Collection[Partition], accept_loss: bool
) -> None:
    """Give each partition an offset that Kafka has, or raise `MessagesLost`."""
    # In another order, retention or another worker could make us see a gap where there is none.
    starts = topics.starts(partitions)
    with store.snapshot() as db:
        stored = next_offsets(db)
    ends = topics.ends(partitions)

    known = {p: stored[p] for p in sorted(partitions) if p in stored}
    lost = {p: at for p, at in known.items() if not starts[p] <= at <= ends[p]}
    losses = [_loss(p, at, starts[p], ends[p]) for p, at in lost.items()]
    if losses and not accept_loss:
        raise MessagesLost(
            "\n".join(losses) + "\nStart the worker with --accept-loss to go on without them, "
            "and send those quotes again."
        )
    new = {p: starts[p] for p in partitions if p not in stored}
    for text in [*losses, *_replacements(new, stored)]:
        log.error("%s", text)
        _NOTICED.set_to_current_time()
    for topic in sorted({p.topic for p, start in new.items() if start}):
        log.warning("%s is new to this store, and its oldest messages have expired", topic)
    # An empty partition gets its row too, or its first messages could expire unnoticed.
    with store.transaction() as db:
        advance_offsets(db, new | {p: starts[p] for p in lost})
        save_offsets(db, {p: starts[p] for p, at in lost.items() if at > ends[p]})


def _loss(partition: Partition, stored: int, start: int, end: int) -> str:
    where = f"{partition.topic}, partition {partition.partition}"
    if stored < start:
        return (
            f"{where}: offsets {stored} to {start - 1} ({start - stored:,} messages at most) are "
            "missing: Kafka deleted them before they were read."
        )
    return (
        f"{where}: Kafka has lost its end, and with it any unread quotes: it was read up to "
        f"offset {stored}, but now ends at {end}. It must be read again from offset {start}."
    )


def _replacements(new: Collection[Partition], stored: Mapping[Partition, int]) -> Iterator[str]:
    """A warning for each topic that was replaced. What the old one held cannot be known."""
    seen = {(p.topic, p.topic_id) for p in stored}
    for topic in sorted({p.topic for p in new if (p.topic, p.topic_id) not in seen}):
        if old := sorted(p for p in stored if p.topic == topic):
            read = [f"partition {p.partition} up to offset {stored[p]}" for p in old if stored[p]]
            yield (
                f"{topic} was deleted and made again; the new one is read from its start. Of the "
                f"old one we had read {', '.join(read) or 'nothing'}. Any other quotes that it "
                f"held are missing: send them again.{_shrinkage(topic, new, old)}"
            )


def _shrinkage(topic: str, new: Collection[Partition], old: Collection[Partition]) -> str:
    now, before = (1 + max(p.partition for p in each if p.topic == topic) for each in (new, old))
    if now >= before:
        return ""
    return (
        f" Its partitions went from {before} to {now}, so fewer workers can share it. If the "
        "broker made it (auto.create.topics.enable), it also has the broker's default settings."
    )
