"""From a quote sent to Kafka to its curve: on the curves topic, and at 200 event listeners.

One worker and one server, on the broker and the database of `make services`. The peer is Kafka
alone: the same quotes, read back from their own topic.
"""

import argparse
import asyncio
import datetime as dt
import json
import os
import re
import tempfile
import time
import uuid
from collections import defaultdict
from pathlib import Path
from urllib.parse import urlsplit

import msgspec
import numpy as np
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from msgspec.structs import replace

from curvestream.conventions.tenors import parse_tenor
from curvestream.conventions.usual_tenors import USUAL_TENORS
from curvestream.feeds.simulated import SCENARIOS, history
from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from curvestream.models.zero_curve import ZeroCurve
from testbed.databases import scratch_database
from testbed.deployments import Deployment
from testbed.quoting import quoting
from testbed.servers import Server

MARKETS = [f"market-{number:02}" for number in range(50)]
LISTENERS_EACH = 4
HISTORY_DAYS = 60
WARM_UP_S = 5
TARGET_MS = {"curves topic": 100, "listeners": 250}

_YEARS = np.array([parse_tenor(tenor).years for tenor in USUAL_TENORS])


class Run:
    """By market: the quotes, the day's rates after each, and the times at which things happened."""

    def __init__(self):
        self.quotes, self.rates_pct, self.sent, self.echoed = (defaultdict(list) for _ in range(4))
        self.on_topic = defaultdict(list)  # (time, message)
        self.at_listener = defaultdict(list)  # the same, by market and listener

    def delays_ms(self):
        delays = defaultdict(list)
        for market in MARKETS:
            sent = np.array(self.sent[market])
            curves = [(at, json.loads(text)) for at, text in self.on_topic[market]]
            holds = {curve["event_id"]: self._last_quote_in(curve) for _, curve in curves}
            taken = [(_timestamp(c["published_at"]), holds[c["event_id"]]) for _, c in curves]
            places = [
                ("Kafka alone", [(at, n) for n, at in enumerate(self.echoed[market])]),
                ("worker has it", taken),
                ("curves topic", [(at, holds[curve["event_id"]]) for at, curve in curves]),
            ]
            for listener in range(LISTENERS_EACH):
                seen = self.at_listener[market, listener]
                places.append(("listeners", [(at, holds[event_id]) for at, event_id in seen]))
            for place, sightings in places:
                # A backlog may merge quotes into one curve. One that no curve holds never came.
                times, numbers = zip(*sightings, (np.inf, np.inf), strict=True)
                first = np.searchsorted(numbers, np.arange(len(sent)))
                delays[place] += list(1000 * (np.array(times)[first] - sent)[WARM_UP_S:])
        return delays

    def _last_quote_in(self, message):
        """Found by its rates, so a curve counts only if it does reprice the quotes sent."""
        curve = ZeroCurve(*(np.array(message[name]) for name in ZeroCurve.__struct_fields__))
        par_pct = quoting(message["quoting"]).quoted_pct(curve, _YEARS)
        misses_pct = np.abs(np.array(self.rates_pct[message["market"]]) - par_pct).max(axis=1)
        assert misses_pct.min() < 1e-4, f"a curve misses the quotes by {misses_pct.min()}%"
        return misses_pct.argmin()


def _timestamp(text):
    return dt.datetime.fromisoformat(text).timestamp()


async def listen(url, market, seen, connected):
    """A bare socket: 200 full HTTP clients would take the cores from what is measured."""
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port, limit=2**20)
    path = f"/v1/events?type=curve&market={market}"
    writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    assert b" 200 " in await reader.readuntil(b"\n\n")
    await connected.wait()
    while True:
        if b"data: " in (event := await reader.readuntil(b"\n\n")):
            seen.append((time.time(), int(re.search(rb"id: (\d+)", event)[1])))


async def consume(brokers, topic, on_record, connected):
    async with AIOKafkaConsumer(topic, bootstrap_servers=brokers) as consumer:
        for number in consumer.partitions_for_topic(topic):
            await consumer.position(TopicPartition(topic, number))
        await connected.wait()
        async for record in consumer:
            on_record(record.key.decode(), record.value)


async def measure(cluster, url, run, together):
    def echoed(market, _):
        run.echoed[market].append(time.time())

    def published(market, text):
        run.on_topic[market].append((time.time(), text))

    connected = asyncio.Barrier(len(MARKETS) * LISTENERS_EACH + 3)
    readers = [
        listen(url, market, run.at_listener[market, number], connected)
        for market in MARKETS
        for number in range(LISTENERS_EACH)
    ]
    for suffix, on_record in ("quotes", echoed), ("curves", published):
        readers.append(consume(cluster.brokers, f"{cluster.prefix}.{suffix}", on_record, connected))
    # Each market keeps its own beat, unless all send at the same instant.
    phases = np.random.default_rng(0).random(len(MARKETS)) * (not together)
    plan = sorted(
        (number + phase, market, number)
        for market, phase in zip(MARKETS, phases, strict=True)
        for number in range(len(run.quotes[market]))
    )
    async with (
        AIOKafkaProducer(bootstrap_servers=cluster.brokers, acks="all") as producer,
        asyncio.TaskGroup() as group,
    ):
        tasks = [group.create_task(reader) for reader in readers]
        await connected.wait()
        start = time.time()
        for second, market, number in plan:
            if (early := start + second - time.time()) > 0:
                await asyncio.sleep(early)
            run.sent[market].append(time.time())
            await producer.send(
                f"{cluster.prefix}.quotes", run.quotes[market][number], market.encode()
            )
        await asyncio.sleep(3)
        for task in tasks:
            task.cancel()


def prepare(deployment, seconds):
    """Give each market a history and an open day, and plan the quotes that move that day."""
    run, generator = Run(), np.random.default_rng(1)
    for market in MARKETS:
        scenario = SCENARIOS[0]._replace(market=market)
        *closed, today = history(scenario, dt.date(2024, 3, 15), HISTORY_DAYS)
        deployment.send([*closed, replace(today, close=False)])
        rates_pct = [quote.rate_pct for quote in today.quotes]
        for index in generator.integers(len(USUAL_TENORS), size=seconds):
            # Never next to nothing, or its curve could not be told from the one before.
            rates_pct[index] += float(generator.choice([-1, 1]) * generator.uniform(5e-4, 3e-3))
            quote = Quote(USUAL_TENORS[index], rate_pct=rates_pct[index])
            run.quotes[market].append(msgspec.json.encode(Message(market, today.date, (quote,))))
            run.rates_pct[market].append(list(rates_pct))
    deployment.settle()
    return run


def stolen_s():
    """Processor time that a virtual machine's host gave to others."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--together", action="store_true", help="all markets at the same instant")
    asked = parser.parse_args()
    brokers, prefix = os.environ["CURVESTREAM_TEST_KAFKA"], f"latency-{uuid.uuid4().hex[:8]}"
    config = "".join(f'[markets.{market}]\nlike = "par"\n' for market in MARKETS)
    flags = "--kafka", brokers, "--topic-prefix", prefix
    with (
        tempfile.TemporaryDirectory() as folder,
        scratch_database(os.environ["CURVESTREAM_TEST_DB"]) as db_url,
        Deployment(brokers, prefix, db_url, Path(folder), config) as deployment,
        Server(db_url, Path(folder), *flags, config=config) as server,
    ):
        worker = deployment.worker().ready()
        run = prepare(deployment, WARM_UP_S + asked.seconds)
        processes = {"worker": worker, "server": server}
        before = {name: p.metric("process_cpu_seconds_total") for name, p in processes.items()}
        stolen_before = stolen_s()
        asyncio.run(measure(deployment.cluster, server.url, run, asked.together))
        print(f"stolen by the host: {stolen_s() - stolen_before:.1f} s of processor time")
        for name, process in processes.items():
            used_s = process.metric("process_cpu_seconds_total") - before[name]
            print(f"{name}: {used_s / (WARM_UP_S + asked.seconds):.0%} of a core")

    print(f"load average: {os.getloadavg()[0]:.1f}\n")
    print(f"{'ms, from sending':18}{'count':>7}{'median':>8}{'p99':>8}{'max':>8}{'target':>8}")
    for place, delays in run.delays_ms().items():
        figures = "".join(
            f"{ms:8.1f}" for ms in np.percentile(delays, [50, 99, 100], method="higher")
        )
        print(f"{place:18}{len(delays):7}{figures}{TARGET_MS.get(place, ''):>8}")


if __name__ == "__main__":
    main()
