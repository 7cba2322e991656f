"""From a quiet market's tick to its curve, among busy ones, on the servers of `make services`.

    python -m benchmarks.live_latency [BUSY_MARKETS ...]      # else 0, 100 and 500

A busy market ticks ten times a second. The peer is one hop through Kafka in the same run: the same
ticks, sent a moment later to a topic of their own and read back by the same client.
"""

import asyncio
import datetime as dt
import json
import multiprocessing
import sys
import time
from collections import Counter, defaultdict

import msgspec
import numpy as np
from aiokafka import AIOKafkaProducer

from benchmarks.latency import consume, stolen_s
from benchmarks.worker_speed import deployed, peak_memory_mb
from curvestream.stream.kafka.topics import Topics
from testbed.streams import calm_days
from testbed.ticks import OPEN, simulated_ticks

QUIET_MARKETS, QUIET_SECONDS = 20, 2  # they take turns, so each has a tick every two seconds
BUSY_RATE = 10
WARM_UP_S, MEASURED_S = 6, 40
SECONDS = WARM_UP_S + MEASURED_S
TARGET_HOPS = {0: 4, 100: 10, 500: 40}
_HOP_AFTER_S = 0.05  # halfway between two ticks, so that neither delays the other


def _plan(numbers, per_second):
    """When to send what. Each market keeps its own beat."""
    plan = []
    for place, number in enumerate(numbers):
        # A quiet market has no off-market prints, which would leave `quoted_at` as it was.
        noise_bp = 0.1 * (number >= QUIET_MARKETS)
        ticks, _ = simulated_ticks(
            SECONDS, per_second, f"m{number}", seed=number, noise_bp=noise_bp
        )
        for count, tick in enumerate(ticks):
            at = (count + place / len(numbers)) / per_second
            plan.append((at, "quotes", tick.market, msgspec.json.encode(tick)))
    return sorted(plan)


async def _send(cluster, plan, sent):
    async with AIOKafkaProducer(bootstrap_servers=cluster.brokers, acks="all") as producer:
        start = time.time()
        for second, topic, market, payload in plan:
            if (early := start + second - time.time()) > 0:
                await asyncio.sleep(early)
            sent[topic, market].append((second, time.time()))
            await producer.send(f"{cluster.prefix}.{topic}", payload, market.encode())


def _keep_busy(cluster, markets, ready, late_s):
    """In a process of its own, in bursts of 20 ms, so that it delays no measurement."""
    plan = _plan(range(QUIET_MARKETS, QUIET_MARKETS + markets), BUSY_RATE)
    bursts = [(second // 0.02 * 0.02, *rest) for second, *rest in plan]
    ready.wait()
    began = time.time()
    asyncio.run(_send(cluster, bursts, defaultdict(list)))
    late_s.value = time.time() - began - SECONDS


async def _measure(cluster, ready, worker):
    plan = _plan(range(QUIET_MARKETS), 1 / QUIET_SECONDS)
    plan = sorted([*plan, *((at + _HOP_AFTER_S, "hop", *rest) for at, _, *rest in plan)])
    quiet = {market for _, _, market, _ in plan}
    sent, seen, counts = defaultdict(list), defaultdict(list), Counter()
    topics = "hop", "latest", "curves"
    connected = asyncio.Barrier(1 + len(topics))

    def reader(topic):
        def note(market, text):
            if market in quiet:
                seen[topic, market].append((time.time(), text))
            else:
                counts[topic] += 1

        return consume(cluster.brokers, f"{cluster.prefix}.{topic}", note, connected)

    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(reader(topic)) for topic in topics]
        await connected.wait()
        await asyncio.to_thread(ready.wait)
        used_s = -_processor_s(worker)
        await _send(cluster, plan, sent)
        used_s += _processor_s(worker)
        await asyncio.sleep(3)
        for task in tasks:
            task.cancel()
    return sent, seen, counts, used_s


def _processor_s(worker):
    with open(f"/proc/{worker.child.pid}/stat") as file:  # noqa: PTH123
        return sum(map(int, file.read().split()[13:15])) / 100


def _delays_ms(topic, sent, seen):
    """A tick's curve is the first that was built after it. One that none follows never came."""
    delays = []
    for (to, market), times in sent.items():
        if (to == "hop") == (topic == "hop"):
            found = seen[topic, market]
            newest = [_tick_time(json.loads(text)) for _, text in found]
            arrived = [*(at for at, _ in found), np.inf]
            for number, (second, at) in enumerate(times):
                if second >= WARM_UP_S:
                    delays.append(arrived[np.searchsorted(newest, number * QUIET_SECONDS)] - at)
    return 1000 * np.array(delays)


def _tick_time(message):
    time = dt.datetime.fromisoformat(message.get("quoted_at") or message["time"])
    return (time - OPEN).total_seconds()


def run(busy):
    with deployed(QUIET_MARKETS + busy) as deployment:
        worker, cluster = deployment.worker().ready(), deployment.cluster
        with Topics(cluster) as topics:
            topics.ensure([f"{cluster.prefix}.hop"])
        start = OPEN - dt.timedelta(seconds=20)
        deployment.send(
            message
            for name in (f"m{number}" for number in range(QUIET_MARKETS + busy))
            for message in calm_days(20, name, "2024-02-05")
            + simulated_ticks(20, 1, name, start)[0]
        )
        deployment.settle()
        spawn = multiprocessing.get_context("spawn")
        ready, late_s = spawn.Barrier(1 + bool(busy)), spawn.Value("d")
        if busy:
            spawn.Process(
                target=_keep_busy, args=(cluster, busy, ready, late_s), daemon=True
            ).start()
        stolen = -stolen_s()
        sent, seen, counts, used_s = asyncio.run(_measure(cluster, ready, worker))
        stolen += stolen_s()
        lag, memory_mb = worker.metric("curvestream_consumer_lag"), peak_memory_mb(worker)

    print(f"\n{busy} busy markets: {used_s / SECONDS:.0%} of a core, {memory_mb:.0f} MB")
    print(f"3 s after the end, the lag was {lag:.0f}; the host stole {stolen:.1f} s")
    print(
        f"{'ms, from sending':18}{'count':>7}{'median':>8}{'p99':>8}{'max':>8}{'p99 in hops':>13}"
    )
    hop_ms = np.percentile(_delays_ms("hop", sent, seen), 99, method="higher")
    for topic in "hop", "latest", "curves":
        delays_ms = _delays_ms(topic, sent, seen)
        figures = np.percentile(delays_ms, [50, 99, 100], method="higher")
        target = f"   target {TARGET_HOPS.get(busy, 'none')}" * (topic == "latest")
        cells = "".join(f"{ms:8.1f}" for ms in figures)
        print(f"{topic:18}{len(delays_ms):7}{cells}{figures[1] / hop_ms:13.1f}{target}")
    if busy:
        rates = " and ".join(
            f"{counts[t] / busy / SECONDS:.2f} on {t}" for t in ("latest", "curves")
        )
        print(f"curves a second, for each busy market: {rates}")
        print(f"their sender ended {late_s.value:.1f} s late")


if __name__ == "__main__":
    for count in map(int, sys.argv[1:] or TARGET_HOPS):
        run(count)
