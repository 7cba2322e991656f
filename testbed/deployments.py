"""Workers as real processes, with topics and a database of their own."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import httpx
from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from curvestream.errors import Unavailable
from curvestream.markets.config import load_config
from curvestream.storage import events
from curvestream.storage.markets import due_markets, stale_markets
from curvestream.storage.offsets import next_offsets
from curvestream.storage.store import Store
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.relay import CURSOR
from curvestream.stream.kafka.sender import Sender
from curvestream.stream.kafka.topics import Topics
from ops.fresh_install import users_environment
from ops.services.daemon import free_port

PATIENCE_S = 240  # enough for a cold compiler on a busy machine


def wait_for(condition, what, seconds=PATIENCE_S, pause_s=0.1):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(pause_s)
    return value


class Process:
    """A `curvestream` command in the background. One that listens does so on `port`."""

    def __init__(self, arguments, log, environment, port=None, installed=None):
        self.log, self.url = log, f"http://127.0.0.1:{port}"
        program = [installed] if installed else [sys.executable, "-m", "curvestream"]
        command = [*program, *map(str, arguments)]
        with log.open("wb") as file:
            self.child = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file
            )

    def output(self):
        return self.log.read_text()

    def get(self, path):
        """The response, or None while nothing listens."""
        assert self.child.poll() is None, self.output()
        try:
            return httpx.get(self.url + path, timeout=60, trust_env=False, verify=False)
        except httpx.TransportError:
            return None

    def healthy(self):
        return (response := self.get("/healthz")) is not None and response.is_success

    def ready(self):
        wait_for(self.healthy, f"{self.log.name} to be healthy")
        return self

    def samples(self, name):
        families = text_string_to_metric_families(self.get("/metrics").text)
        return [sample for family in families for sample in family.samples if sample.name == name]

    def metric(self, name):
        return sum(sample.value for sample in self.samples(name))

    def says(self, text):
        wait_for(lambda: text in self.output(), f'"{text}" in {self.log}')

    def stop(self, how=signal.SIGTERM):
        self.child.send_signal(how)
        return self.child.wait(PATIENCE_S)

    def kill(self):
        return self.stop(signal.SIGKILL)


class Deployment(ExitStack):
    """On leaving it, its processes are killed.

    They run the checkout's code, unless `installed` is the path of another `curvestream` command.
    """

    def __init__(self, brokers, prefix, db_url, folder, config="", installed=None):
        super().__init__()
        self.installed = installed
        self.cluster, self.db_url, self.folder = Cluster(brokers, prefix), db_url, folder
        config_file = folder / "config.toml"
        config_file.write_text(config)
        self.markets = load_config(config_file).markets
        self.quotes_topic = self.cluster.quotes_topic(self.markets)
        self.environment = (users_environment() if installed else os.environ) | {
            "CURVESTREAM_KAFKA": brokers,
            "CURVESTREAM_TOPIC_PREFIX": prefix,
            "CURVESTREAM_DB": db_url,
            "CURVESTREAM_CONFIG": str(config_file),
        }
        self.processes = []
        self.store = self.enter_context(Store.open(db_url))
        self.send = self.enter_context(Sender(self.cluster, self.markets)).send

    def start(self, *arguments, port=None, **environment):
        log = self.folder / f"{len(self.processes)}-{arguments[0]}.log"
        process = Process(arguments, log, self.environment | environment, port, self.installed)
        self.processes.append(process)
        self.callback(process.kill)
        return process

    def worker(self, *flags, **environment):
        port = free_port()
        return self.start("worker", "--metrics-port", port, *flags, port=port, **environment)

    def admin(self):
        return KafkaAdminClient(**self.cluster.client_settings())

    def recreate_quotes_topic(self):
        with self.admin() as admin, Topics(self.cluster) as topics:
            old = topics.partitions([self.quotes_topic])
            admin.delete_topics([self.quotes_topic])
            wait_for(lambda: not old & topics.partitions([self.quotes_topic]), "the deletion")
            topics.ensure([self.quotes_topic])

    def processed(self):
        """How many messages the store has taken."""
        with self.store.snapshot() as db:
            return sum(next_offsets(db).values())

    def settled(self):
        """Whether every message has been processed and every event sent."""
        names = self.cluster.quotes_topics(self.markets)
        try:
            with Topics(self.cluster) as topics:
                ends = topics.ends(topics.partitions(names))
            with self.store.snapshot() as db:
                stored = next_offsets(db)
                return (
                    all(stored.get(partition, 0) >= end for partition, end in ends.items())
                    and not stale_markets(db)
                    and not due_markets(db)
                    and not events.count_events(db, events.cursor_position(db, CURSOR) or 0)
                )
        except Unavailable:
            return False

    def settle(self):
        def done():
            assert any(p.child.poll() is None for p in self.processes), self.processes[-1].output()
            return self.settled()

        wait_for(done, f"the workers in {self.folder} to finish", pause_s=0.3)

    def published(self, kind):
        """What an outgoing topic holds, repeats too, in each partition's order."""
        records = read_topic(self.cluster, self.cluster.outgoing_topics()[kind])
        return [json.loads(record.value) for record in records]


def consumer_of(cluster, topic):
    """A consumer at the start of a topic."""
    consumer = KafkaConsumer(**cluster.client_settings(), allow_auto_create_topics=False)
    consumer.assign([TopicPartition(topic, n) for n in consumer.partitions_for_topic(topic)])
    consumer.seek_to_beginning()
    return consumer


def read_topic(cluster, topic):
    with closing(consumer_of(cluster, topic)) as consumer:
        ends, records = consumer.end_offsets(list(consumer.assignment())), []
        deadline = time.monotonic() + PATIENCE_S
        while any(consumer.position(partition) < end for partition, end in ends.items()):
            assert time.monotonic() < deadline, f"{topic} could not be read"
            for batch in consumer.poll(200).values():
                records += batch
        return records
