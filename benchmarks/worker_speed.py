"""The worker against real Kafka and TimescaleDB (see `make services`).

    python -m benchmarks.worker_speed [backlog] [markets] [history]

backlog   its rate on a backlog of single quotes, against an empty Faust agent's
markets   memory and rate with 1,000 markets, and a second worker's share
history   35 years of Treasury quotes, with `kill -9` on the way, against SQLite
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

from msgspec.structs import replace

from testbed.audit import assert_clean, endless_days
from testbed.databases import scratch_database
from testbed.deployments import Deployment, wait_for
from testbed.histories import FILES
from testbed.histories import history as real_history

BACKLOG = 100_000


@contextmanager
def deployed(markets=0):
    config = "".join(f'[markets.m{number}]\nlike = "par"\n' for number in range(markets))
    kafka, prefix = os.environ["CURVESTREAM_TEST_KAFKA"], f"speed-{uuid.uuid4().hex[:12]}"
    with (
        scratch_database(os.environ["CURVESTREAM_TEST_DB"]) as url,
        tempfile.TemporaryDirectory() as folder,
        Deployment(kafka, prefix, url, Path(folder), config) as deployment,
    ):
        yield deployment


def whole_days(markets, days):
    """For each day, a message for each market."""
    sources = [endless_days(f"m{number}", number) for number in range(markets)]
    return list(islice(zip(*sources, strict=True), days))


def ticks(days, count):
    """Single quotes that move the last of these days, market after market."""
    for number in range(count):
        turn, index = divmod(number, len(days[-1]))
        day = days[-1][index]
        quote = day.quotes[turn % len(day.quotes)]
        moved = replace(quote, rate_pct=round(quote.rate_pct + (turn % 19 - 9.5) / 1000, 4))
        yield replace(day, quotes=(moved,), close=False)


def with_an_open_day(deployment, markets):
    days = whole_days(markets, 30)
    deployment.send(replace(m, close=False) for day in days for m in day)
    worker = deployment.worker().ready()
    deployment.settle()
    return worker, days


def clear(deployment, count):
    """A new worker's rate from its first batch on, and its processor time for each message."""
    before, worker = deployment.processed(), deployment.worker()
    wait_for(lambda: deployment.processed() > before, "the first batch", pause_s=0.05)
    began, first = time.monotonic(), deployment.processed()
    used = worker.metric("process_cpu_seconds_total")
    wait_for(lambda: deployment.processed() >= before + count, "the backlog", seconds=3600)
    deployment.settle()
    seconds, done = time.monotonic() - began, before + count - first
    used = worker.metric("process_cpu_seconds_total") - used
    worker.stop()
    return done / seconds, used / done


def one_by_one(days):
    return [replace(day, quotes=(quote,), close=False) for day in days for quote in day.quotes]


def backlog():
    with deployed(50) as deployment:
        worker, days = with_an_open_day(deployment, 50)
        worker.stop()
        against_faust(deployment, "50 markets' open day", list(ticks(days, BACKLOG)))
    with deployed() as deployment:
        days = real_history(Path(os.environ["CURVESTREAM_TEST_DATA"]), "us-treasury")
        against_faust(deployment, "the Treasury history", one_by_one(days))
    with deployed(10) as deployment:
        days = chain.from_iterable(whole_days(10, 700))
        against_faust(deployment, "10 markets' histories, 7 quotes a day", one_by_one(days))


def against_faust(deployment, what, messages):
    deployment.send(messages)
    peer = [deployment.cluster.brokers, deployment.quotes_topic, str(len(messages))]
    command = [sys.executable, "-m", "benchmarks.empty_agent", *peer]
    empty, empty_cpu = map(float, subprocess.check_output(command).split())
    rate, cpu = clear(deployment, len(messages))
    print(
        f"backlog, {what}: {rate:,.0f} messages a second ({cpu * 1e6:.0f} µs of processor each); "
        f"an empty agent {empty:,.0f} ({empty_cpu * 1e6:.0f} µs); "
        f"ratio {rate / empty:.2f} by the clock, {empty_cpu / cpu:.2f} by processor time"
    )


def peak_memory_mb(worker):
    status = Path(f"/proc/{worker.child.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


def markets(count=1000, length=60):
    *past, today, tomorrow = whole_days(count, length + 2)
    stages = {
        f"{length} days each": list(chain.from_iterable(past)),
        "an open day each": [replace(day, close=False) for day in today],
        "one tick each": list(ticks([today], count)),
        "one close each": today,
    }
    with deployed(count) as deployment:
        worker = deployment.worker().ready()
        print(f"{count:,} markets: {peak_memory_mb(worker):,.0f} MB at the start")
        for what, messages in stages.items():
            used, began = worker.metric("process_cpu_seconds_total"), time.monotonic()
            deployment.send(messages)
            wait_for(deployment.settled, what, seconds=3600, pause_s=0.2)
            seconds = time.monotonic() - began
            used = worker.metric("process_cpu_seconds_total") - used
            print(
                f"{what}: {seconds:.1f} s, {used / len(messages) * 1000:.1f} ms of processor for a "
                f"message; peak memory {peak_memory_mb(worker):,.0f} MB"
            )
        print(f"/metrics has {len(worker.get('/metrics').content) / 1e6:.1f} MB")
        second = deployment.worker().ready()
        deployment.send(tomorrow)
        deployment.settle()
        share = second.metric("curvestream_days_closed_total") / count
        print(f"a second worker closed {share:.0%} of the markets' next day")


def history(kills=5):
    data, market = Path(os.environ["CURVESTREAM_TEST_DATA"]), "us-treasury"
    days = real_history(data, market)
    with deployed() as deployment:
        ingest = deployment.start("ingest", data / FILES[market], "--market", market)
        assert ingest.child.wait() == 0, ingest.output()
        worker, resumed = deployment.worker(), []
        for turn in range(1, kills + 1):
            goal = len(days) * turn // (kills + 2)
            wait_for(lambda goal=goal: deployment.processed() >= goal, "progress")
            worker.kill()
            began, before, worker = time.monotonic(), deployment.processed(), deployment.worker()
            wait_for(lambda before=before: deployment.processed() > before, "the new worker")
            resumed.append(time.monotonic() - began)
        deployment.settle()
        with deployment.store.snapshot() as db:
            size = db.exec_driver_sql("SELECT pg_database_size(current_database())").scalar()
        counts = assert_clean(deployment, days)
    print(f"history: equal to SQLite, with {dict(counts)}")
    print(f"the database holds {size / len(days) / 1000:.1f} kB a day")
    print(f"after kill -9, results came again in {min(resumed):.1f} to {max(resumed):.1f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (backlog, markets, history)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
