"""Ticks through a worker, on the broker and the database of `make services`.

    python -m benchmarks.live_speed [backlog] [quiet] [busy] [size]

backlog  its rate on a backlog of ticks, against an empty Faust agent's
quiet    from a tick after a quiet spell to its curve on the topic; the peer is Kafka alone
busy     the same, while 100 other markets each tick ten times a second
size     the database after an hour of one market at 50 ticks a second, and so after a week
"""

import asyncio
import datetime as dt
import json
import multiprocessing
import os
import sys
import time
from collections import defaultdict

import msgspec
import numpy as np
from aiokafka import AIOKafkaProducer

from benchmarks.latency import consume
from benchmarks.worker_speed import against_faust, deployed
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.databases import scratch_database
from testbed.streams import arrival, calm_days, quick_markets
from testbed.ticks import OPEN, simulated_ticks

BACKLOG = 100_000
QUIET_MARKETS, QUIET_SECONDS = 20, 2  # they take turns, so each has a tick every two seconds
BUSY_MARKETS, BUSY_RATE = 100, 10
WARM_UP_S, MEASURED_S = 6, 40
SECONDS = WARM_UP_S + MEASURED_S
WEEK_HOURS = 7 * 24


def closes(market):
    return calm_days(20, market, start="2024-02-05")


def backlog():
    for markets, per_second in (1, 50), (100, 10):
        with deployed(markets) as deployment:
            seconds = BACKLOG / markets / per_second
            each = [
                simulated_ticks(seconds, per_second, f"m{n}", seed=n)[0] for n in range(markets)
            ]
            ticks = [tick for together in zip(*each, strict=True) for tick in together]
            against_faust(deployment, f"{markets} at {per_second} ticks a second", ticks)


def quiet():
    _latency(0, target_ms=25)


def busy():
    _latency(BUSY_MARKETS, target_ms=100)


def _plan(numbers, per_second):
    """When to send what. Each market keeps its own beat."""
    plan = []
    for place, number in enumerate(numbers):
        ticks, _ = simulated_ticks(SECONDS, per_second, f"m{number}", seed=number)
        for count, tick in enumerate(ticks):
            at = (count + place / len(numbers)) / per_second
            plan.append((at, tick.market, msgspec.json.encode(tick)))
    return sorted(plan)


async def _send(cluster, plan, sent):
    async with AIOKafkaProducer(bootstrap_servers=cluster.brokers, acks="all") as producer:
        start = time.time()
        for second, market, payload in plan:
            if (early := start + second - time.time()) > 0:
                await asyncio.sleep(early)
            sent[market].append((second, time.time()))
            await producer.send(f"{cluster.prefix}.quotes", payload, market.encode())


def _keep_busy(cluster, markets, ready):
    """In a process of its own, in bursts of 20 ms, so that it delays no measurement."""
    plan = _plan(range(QUIET_MARKETS, QUIET_MARKETS + markets), BUSY_RATE)
    bursts = [(second // 0.02 * 0.02, *rest) for second, *rest in plan]
    ready.wait()
    asyncio.run(_send(cluster, bursts, defaultdict(list)))


async def _measure(cluster, plan, others):
    """`others` is the barrier at which the busy markets' sender waits, if there is one."""
    sent, seen = defaultdict(list), {"quotes": defaultdict(list), "curves": defaultdict(list)}
    connected = asyncio.Barrier(1 + len(seen) - bool(others))

    def reader(suffix):
        def note(market, text):
            seen[suffix][market].append((time.time(), text))

        return consume(cluster.brokers, f"{cluster.prefix}.{suffix}", note, connected)

    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(reader(suffix)) for suffix in list(seen)[bool(others) :]]
        await connected.wait()
        if others:
            await asyncio.to_thread(others.wait)
        await _send(cluster, plan, sent)
        await asyncio.sleep(3)
        for task in tasks:
            task.cancel()
    return sent, seen


def _latency(busy_markets, target_ms):
    with deployed(QUIET_MARKETS + busy_markets) as deployment:
        worker, cluster = deployment.worker().ready(), deployment.cluster
        for number in range(QUIET_MARKETS + busy_markets):
            first, _ = simulated_ticks(20, 1, f"m{number}", start=OPEN - dt.timedelta(seconds=20))
            deployment.send([*closes(f"m{number}"), *first])
        deployment.settle()
        spawn = multiprocessing.get_context("spawn")
        others = spawn.Barrier(2) if busy_markets else None
        if others:
            spawn.Process(
                target=_keep_busy, args=(cluster, busy_markets, others), daemon=True
            ).start()
        used = worker.metric("process_cpu_seconds_total")
        plan = _plan(range(QUIET_MARKETS), 1 / QUIET_SECONDS)
        sent, seen = asyncio.run(_measure(cluster, plan, others))
        used = worker.metric("process_cpu_seconds_total") - used
    print(f"\n{busy_markets} busy markets; the worker used {used / SECONDS:.0%} of a core")
    print(f"load average: {os.getloadavg()[0]:.1f}")
    print(f"{'ms, from sending':18}{'count':>7}{'median':>8}{'p99':>8}{'max':>8}{'target':>8}")
    curves = {market: seen["curves"][market] for market in sent}
    taken = {
        market: [(_published_at(text), text) for _, text in own] for market, own in curves.items()
    }
    for place, found in (
        ("Kafka alone", seen["quotes"]),
        ("worker has it", taken),
        ("curves topic", curves),
    ):
        if not found:
            continue
        delays = []
        for market, times in sent.items():
            # The first curve from after a tick was sent. One that none follows never came.
            made = [at for at, _ in (taken[market] if found is curves else found[market])]
            arrived = [*(at for at, _ in found[market]), np.inf]
            delays += [arrived[np.searchsorted(made, at)] - at for s, at in times if s >= WARM_UP_S]
        percentiles = np.percentile(delays, [50, 99, 100], method="higher")
        figures = "".join(f"{1000 * seconds:8.1f}" for seconds in percentiles)
        print(f"{place:18}{len(delays):7}{figures}{target_ms if found is curves else '':>8}")
    if busy_markets:
        count = sum(len(own) for market, own in seen["curves"].items() if market not in sent)
        print(f"each busy market had {count / busy_markets / SECONDS:.2f} curves a second")


def _published_at(text):
    return dt.datetime.fromisoformat(json.loads(text)["published_at"]).timestamp()


def size():
    """The store's clock is driven by the ticks, so that an hour takes a minute or two."""
    ticks, _ = simulated_ticks(3600, 50, "par")
    with scratch_database(os.environ["CURVESTREAM_TEST_DB"]) as url, Store.open(url) as store:
        owner = Owner(store, quick_markets())
        owner.process([arrival(message) for message in closes("par")])
        sizes = []
        for start in range(0, len(ticks), 25):
            if start % (50 * 300) == 0:  # as autovacuum does, though more seldom
                sizes.append(_vacuumed_sizes(store))
            store.now = lambda db=None, now=ticks[start].time: now
            owner.process([arrival(tick) for tick in ticks[start : start + 25]])
        hourly = {
            name: (size - sizes[2][name]) * 60 / 50 for name, size in _vacuumed_sizes(store).items()
        }
    print(f"\n{'':16}{'MB an hour':>12}{'GB a week':>12}   (over the last 50 minutes)")
    for name, grown in sorted(hourly.items(), key=lambda pair: -pair[1]):
        if grown > 10_000:
            print(f"{name:16}{grown / 1e6:12.2f}{grown * WEEK_HOURS / 1e9:12.3f}")


def _vacuumed_sizes(store):
    plain = ("ticks", "waiting_ticks", "estimates", "minutes", "events", "received")
    queries = {name: f"pg_total_relation_size('{name}')" for name in plain}
    queries |= {"curves": "hypertable_size('curves')"}
    queries |= {"whole database": "pg_database_size(current_database())"}
    with store.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as db:
        db.exec_driver_sql("VACUUM ANALYZE")
        return {n: db.exec_driver_sql(f"SELECT {query}").scalar() for n, query in queries.items()}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (backlog, quiet, busy, size)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
