"""Ticks through a worker, on the broker and the database of `make services`.

    python -m benchmarks.live_speed [backlog] [size]

backlog  its rate on a backlog of ticks, against an empty Faust agent's
size     the database after an hour of one market at 50 ticks a second, and so after a week
"""

import os
import sys

from benchmarks.worker_speed import against_faust, deployed
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.databases import scratch_database
from testbed.streams import arrival, calm_days, quick_markets
from testbed.ticks import OPEN, Clock, simulated_ticks

BACKLOG = 100_000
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


def size():
    """The store's clock is driven by the ticks, so that an hour takes a minute or two."""
    ticks, _ = simulated_ticks(3600, 50, "par")
    with scratch_database(os.environ["CURVESTREAM_TEST_DB"]) as url, Store.open(url) as store:
        owner = Owner(store, quick_markets())
        owner.process([arrival(message) for message in closes("par")])
        sizes, clock = [], Clock(store, owner, time=OPEN)
        for start in range(0, len(ticks), 25):
            if start % (50 * 300) == 0:  # as autovacuum does, though more seldom
                sizes.append(_vacuumed_sizes(store))
            clock.time = ticks[start].time
            owner.process([arrival(tick) for tick in ticks[start : start + 25]])
            owner.store_due()
        hourly = {
            name: (size - sizes[2][name]) * 60 / 50 for name, size in _vacuumed_sizes(store).items()
        }
    print(f"\n{'':16}{'MB an hour':>12}{'GB a week':>12}   (over the last 50 minutes)")
    for name, grown in sorted(hourly.items(), key=lambda pair: -pair[1]):
        if grown > 10_000:
            print(f"{name:16}{grown / 1e6:12.2f}{grown * WEEK_HOURS / 1e9:12.3f}")


def _vacuumed_sizes(store):
    plain = ("ticks", "estimates", "minutes", "events", "received")
    queries = {name: f"pg_total_relation_size('{name}')" for name in plain}
    queries |= {"curves": "hypertable_size('curves')"}
    queries |= {"whole database": "pg_database_size(current_database())"}
    with store.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as db:
        db.exec_driver_sql("VACUUM ANALYZE")
        return {n: db.exec_driver_sql(f"SELECT {query}").scalar() for n, query in queries.items()}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (backlog, size)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
