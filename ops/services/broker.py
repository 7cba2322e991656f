"""Apache Kafka as one KRaft node or three, run from the jars that Maven fetches."""

import base64
import shutil
import signal
import tempfile
import uuid
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ops.services.daemon import CACHE, Daemon, free_port, require, run

VERSION = "4.4.0"
JARS = CACHE / f"kafka-{VERSION}"

_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>curvestream</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>"""

# The quick compiler alone, and no collector threads: the broker shares few cores with the tests.
_JAVA = ["java", "-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", f"{JARS}/*"]

_EVERY_NODE = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAIN",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "group.initial.rebalance.delay.ms": "0",
    "log.index.size.max.bytes": "1048576",
    "log.cleaner.dedupe.buffer.size": "4194304",
}

_THREE_NODES = {
    "default.replication.factor": "3",
    "min.insync.replicas": "2",
    "offsets.topic.replication.factor": "3",
    "transaction.state.log.replication.factor": "3",
    "transaction.state.log.min.isr": "2",
}


class Quorum(NamedTuple):
    """What the nodes of one cluster must agree on. Their ids count from 1."""

    cluster_id: str
    controller_ports: tuple[int, ...]


def _new_quorum(nodes: int) -> Quorum:
    return Quorum(_new_cluster_id(), tuple(free_port() for _ in range(nodes)))


def _new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


def fetch() -> None:
    if JARS.exists():
        return
    require("mvn", "to fetch Kafka")
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        pom, jars = Path(scratch, "pom.xml"), Path(scratch, "jars")
        pom.write_text(_POM)
        goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
        run("mvn", "--batch-mode", "--quiet", "--file", pom, goal, f"-DoutputDirectory={jars}")
        jars.rename(JARS)


def format_storage(
    properties: Path, settings: Mapping[str, str], *options: str, cluster_id: str | None = None
) -> None:
    """Write a broker's settings to that file, have Kafka check them, and make its data folder."""
    require("java", "to run Kafka")
    fetch()
    properties.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    required = f"--cluster-id={cluster_id or _new_cluster_id()}", f"--config={properties}"
    run(*_JAVA, "kafka.tools.StorageTool", "format", *required, *options)


class Broker:
    """A broker of its own, named `name`, whose topics last until `remove`.

    `listeners` adds listeners by name, each with its protocol and port. `advertised` gives some of
    them another port to tell their clients, such as a proxy's. With a `quorum` it is one node of
    a larger cluster.
    """

    def __init__(
        self,
        name: str,
        port: int | None = None,
        settings: Mapping[str, str] | None = None,
        listeners: Mapping[str, tuple[str, int]] | None = None,
        advertised: Mapping[str, int] | None = None,
        quorum: Quorum | None = None,
        node_id: int = 1,
    ) -> None:
        port = port or free_port()
        self.address = f"127.0.0.1:{port}"
        self._daemon = Daemon(CACHE / f"broker-{name}")
        self._listeners = {"PLAIN": ("PLAINTEXT", port), **(listeners or {})}
        self._advertised = {name: port for name, (_, port) in self._listeners.items()}
        self._advertised |= advertised or {}
        self._settings = settings or {}
        self._quorum, self._node_id = quorum or _new_quorum(1), node_id

    def running(self) -> bool:
        return self._daemon.pid() is not None

    def start(self, *format_options: str) -> None:
        properties = self._daemon.folder / "server.properties"
        if not properties.exists():
            self._daemon.folder.mkdir(parents=True, exist_ok=True)
            cluster_id = self._quorum.cluster_id
            format_storage(properties, self._properties(), *format_options, cluster_id=cluster_id)
        self._daemon.log.write_bytes(b"")
        self._daemon.start(
            [*_JAVA, "kafka.Kafka", str(properties)],
            ready=lambda: b"Kafka Server started" in self._daemon.log.read_bytes(),
        )

    def stop(self, *, crash: bool = False) -> None:
        self._daemon.stop(signal.SIGKILL if crash else signal.SIGTERM)

    def remove(self) -> None:
        self.stop(crash=True)
        shutil.rmtree(self._daemon.folder, ignore_errors=True)

    def _properties(self) -> dict[str, str]:
        controllers = dict(enumerate(self._quorum.controller_ports, 1))
        every = {**self._listeners, "CONTROLLER": ("PLAINTEXT", controllers[self._node_id])}
        voters = ",".join(f"{node}@127.0.0.1:{port}" for node, port in controllers.items())
        protocols = ",".join(f"{name}:{protocol}" for name, (protocol, _) in every.items())
        return {
            **_EVERY_NODE,
            "node.id": str(self._node_id),
            "log.dirs": str(self._daemon.folder / "data"),
            "controller.quorum.voters": voters,
            "listeners": _urls({name: port for name, (_, port) in every.items()}),
            "advertised.listeners": _urls(self._advertised),
            "listener.security.protocol.map": protocols,
            **self._settings,
        }


class ThreeBrokers:
    """A cluster that holds each partition on all three `nodes`, and takes writes while two run."""

    def __init__(self, name: str) -> None:
        quorum = _new_quorum(3)
        self.nodes = [
            Broker(f"{name}-{node}", settings=_THREE_NODES, quorum=quorum, node_id=node)
            for node in (1, 2, 3)
        ]
        self.address = ",".join(node.address for node in self.nodes)

    def start(self) -> None:
        fetch()
        with ThreadPoolExecutor() as pool:  # no node is ready until a majority runs
            list(pool.map(Broker.start, self.nodes))

    def remove(self) -> None:
        for node in self.nodes:
            node.remove()


def _urls(ports: Mapping[str, int]) -> str:
    return ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items())
