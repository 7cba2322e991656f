"""Twenty slow corrections in one batch, against real Kafka and TimescaleDB (see `make services`).

Each of twenty bond markets, fitted by Svensson's method, gets a correction 100 days back. Then
another market gets a quote, and a worker starts. How long does that market's curve take?
"""

import json
import os
import tempfile
import time
import uuid
from contextlib import closing
from pathlib import Path

from msgspec.structs import replace

from curvestream.storage import events, reading
from curvestream.storage.markets import stale_markets
from curvestream.storage.reading import EVERY_DAY
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.kafka.relay import CURSOR
from curvestream.stream.kafka.topics import Topics
from testbed.databases import scratch_database
from testbed.deployments import Deployment, consumer_of, wait_for
from testbed.histories import history
from testbed.streams import calm_days

NAMES = [f"bonds-{number}" for number in range(20)]
CONFIG = "".join(f'[markets.{n}]\nlike = "us-treasury-bonds"\ncurve = "svensson"\n' for n in NAMES)
BUSINESS_DAYS = 70


def measure(deployment, days):
    histories = [replace(day, market=name) for name in NAMES for day in days]
    ingest_messages(deployment.db_url, deployment.markets, histories, lambda done, total: None)
    quote = days[0].quotes[len(days[0].quotes) // 2]
    corrected = replace(days[0], quotes=(replace(quote, clean_price=quote.clean_price + 0.02),))
    deployment.send([*(replace(corrected, market=name) for name in NAMES), *calm_days(1, "par")])

    # The histories' own events are not part of the trial.
    with deployment.store.transaction() as db:
        events.open_cursor(db, CURSOR, events.last_event_id(db))
    topic = deployment.cluster.outgoing_topics()["curve"]
    with Topics(deployment.cluster) as topics:
        topics.ensure([topic])

    def behind():
        with deployment.store.snapshot() as db:
            return len(stale_markets(db))

    with closing(consumer_of(deployment.cluster, topic)) as curves:

        def arrived():
            batches = curves.poll(100).values()
            return any(json.loads(r.value)["market"] == "par" for batch in batches for r in batch)

        start = time.perf_counter()
        deployment.worker()
        wait_for(arrived, "the other market's curve", pause_s=0)
    seconds = time.perf_counter() - start
    print(f"the other market's curve: on its topic after {seconds:.1f} s, {behind()} still behind")
    wait_for(lambda: deployment.processed() > len(NAMES) and not behind(), "all", 900, pause_s=1)
    with deployment.store.snapshot() as db:
        revised = sum(reading.curves(db, name, EVERY_DAY)[0].revision == 2 for name in NAMES)
    print(f"{revised} of {len(NAMES)} corrected after {time.perf_counter() - start:.0f} s")


def main():
    days = history(os.environ["CURVESTREAM_TEST_DATA"], "us-treasury-bonds")[-BUSINESS_DAYS:]
    print(f"{len(days[0].quotes)} bonds, {(days[-1].date - days[0].date).days} days back")
    kafka, prefix = os.environ["CURVESTREAM_TEST_KAFKA"], f"slow-{uuid.uuid4().hex[:12]}"
    with (
        scratch_database(os.environ["CURVESTREAM_TEST_DB"]) as url,
        tempfile.TemporaryDirectory() as folder,
        Deployment(kafka, prefix, url, Path(folder), CONFIG) as deployment,
    ):
        measure(deployment, days)


if __name__ == "__main__":
    main()
