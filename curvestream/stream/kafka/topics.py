"""Creates missing topics, and reads their partitions and offsets."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from kafka import TopicPartition, errors
from kafka.admin import OffsetSpec
from kafka.protocol.consumer import IsolationLevel

from curvestream.storage.offsets import Partition
from curvestream.stream.kafka.clients import AdminClient
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.failures import TIMEOUT_S, TIMEOUTS, translated_errors

_QUOTES_PARTITIONS = 12  # divides evenly among 1, 2, 3, 4, 6 or 12 workers
_RESULTS_PARTITIONS = 3
# With the broker's time on each message, no producer's clock decides which dates are in the future,
# and Kafka does not refuse the messages of one whose clock is fast.
_CONFIGS = {"message.timestamp.type": "LogAppendTime"}
# Live curves would fill a broker that keeps topics for long, and the store has every result. Quotes
# get no limit in bytes, which could drop those that no worker has read.
_WEEK_MS = str(7 * 86_400_000)
_QUOTES_CONFIGS = _CONFIGS | {"retention.ms": _WEEK_MS}
_RESULTS_CONFIGS = _CONFIGS | {"retention.ms": _WEEK_MS, "retention.bytes": str(2**31)}
# Only closed segments are compacted, so small ones keep a late joiner's reading short.
_LATEST_CONFIGS = _CONFIGS | {
    "cleanup.policy": "compact",
    "segment.ms": "600000",
    "segment.bytes": str(2**26),
}


class Topics:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        with translated_errors(cluster):
            self._admin = AdminClient(
                **cluster.client_settings(), **TIMEOUTS, request_timeout_ms=TIMEOUT_S * 3000
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._admin.close()

    def ensure(self, names: Iterable[str], operation: Literal["Read", "Write"] = "Write") -> None:
        """Create those that are missing, and raise `AccessDenied` if ACLs forbid the operation."""
        wanted = sorted(names)
        with translated_errors(self._cluster):
            for topic in self._admin.describe_topics(wanted):
                if errors.for_code(topic["error_code"]) is errors.TopicAuthorizationFailedError:
                    raise self._cluster.denied(operation, f'topic "{topic["name"]}"')
                if topic["error_code"]:
                    self._create(topic)
            for topic in self._admin.describe_topics(wanted):
                # A broker that does not report rights lists none, not even this one.
                allowed = topic.get("authorized_operations") or ()
                if "DESCRIBE" in allowed and operation.upper() not in allowed:
                    raise self._cluster.denied(operation, f'topic "{topic["name"]}"')

    def partitions(self, names: Iterable[str]) -> set[Partition]:
        """Those of the topics that exist."""
        with translated_errors(self._cluster):
            topics = self._admin.describe_topics(list(names))
        return {
            Partition(topic["name"], str(topic.get("topic_id") or ""), each["partition_index"])
            for topic in topics
            for each in topic["partitions"]
        }

    def starts(self, partitions: Iterable[Partition]) -> dict[Partition, int]:
        """The first offset that each partition still holds."""
        return self._offsets(partitions, OffsetSpec.EARLIEST)

    def ends(self, partitions: Iterable[Partition]) -> dict[Partition, int]:
        """The offset that each partition's next message will get."""
        return self._offsets(partitions, OffsetSpec.LATEST)

    def _create(self, described: dict[str, Any]) -> None:
        name, error = described["name"], errors.for_code(described["error_code"])
        if not error.retriable:
            raise error(name)
        partitions, configs = _QUOTES_PARTITIONS, _QUOTES_CONFIGS
        if name in self._cluster.outgoing_topics().values():
            partitions, configs = _RESULTS_PARTITIONS, _RESULTS_CONFIGS
        elif name == self._cluster.latest_topic:
            partitions, configs = 1, _LATEST_CONFIGS  # so that curves go out in one batch
        try:
            self._admin.create_topics({name: {"num_partitions": partitions, "configs": configs}})
        except errors.TopicAlreadyExistsError:
            pass
        except errors.AuthorizationError:
            raise self._cluster.denied("Create", f'topic "{name}", which is missing') from None
        self._admin.wait_for_topics([name], TIMEOUT_S * 3000)

    def _offsets(self, partitions: Iterable[Partition], which: int) -> dict[Partition, int]:
        ours = {TopicPartition(each.topic, each.partition): each for each in partitions}
        with translated_errors(self._cluster):
            found = self._admin.list_partition_offsets(
                dict.fromkeys(ours, which), IsolationLevel.READ_COMMITTED
            )
        return {each: found[theirs].offset for theirs, each in ours.items()}
