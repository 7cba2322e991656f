"""The main job as users install it: from a wheel and from a git URL, with no constraints.

    python -m benchmarks.fresh_install [wheel] [git]

Each install sends 35 years of Treasury par yields through real Kafka and its worker into
TimescaleDB (see `make services`), and also ingests them into SQLite. The two must be equal.
"""

import os
import sys
import tempfile
import time
import uuid
from pathlib import Path

from curvestream.storage.store import Store
from ops.fresh_install import SOURCES, install
from testbed.audit import TOLERANCE, assert_all_published, assert_same_results
from testbed.databases import scratch_database
from testbed.deployments import Deployment, wait_for
from testbed.histories import FILES

MARKET = "us-treasury"


def compare(source, folder):
    began = time.monotonic()
    installed = install(folder, source)
    print(f"{source}: installed in {time.monotonic() - began:.0f} s", flush=True)
    ingest = "ingest", Path(os.environ["CURVESTREAM_TEST_DATA"], FILES[MARKET]), "--market", MARKET
    kafka, prefix = os.environ["CURVESTREAM_TEST_KAFKA"], f"install-{uuid.uuid4().hex[:12]}"
    embedded = f"sqlite:///{folder / 'embedded.db'}"
    with (
        scratch_database(os.environ["CURVESTREAM_TEST_DB"]) as url,
        Deployment(kafka, prefix, url, folder, installed=installed) as deployment,
    ):
        finish(deployment.start(*ingest))
        worker = deployment.worker().ready()
        began = time.monotonic()
        alone = deployment.start(*ingest, CURVESTREAM_KAFKA="", CURVESTREAM_DB=embedded)
        wait_for(lambda: worker.get("/healthz") and deployment.settled(), "the worker", 1800, 2)
        seconds = time.monotonic() - began
        finish(alone)
        with Store.open(embedded) as store:
            counts = assert_same_results(deployment.store, store) + assert_all_published(deployment)
        assert counts["curves"] > 8700 and worker.stop() == 0
    print(f"{source}: the worker took {seconds:.0f} s; equal to {TOLERANCE:g} in {dict(counts)}")


def finish(process):
    assert process.child.wait() == 0, process.output()


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SOURCES):
        sys.exit(__doc__)
    for name in sys.argv[1:] or SOURCES:
        with tempfile.TemporaryDirectory() as scratch:
            compare(name, Path(scratch))
