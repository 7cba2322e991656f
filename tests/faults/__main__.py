"""Every fault, many times, on servers of its own: `python -m tests.faults [NAME ...]`."""

import argparse
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

from testbed.databases import scratch_database
from tests.faults import backups, kills, outages
from tests.faults.trial import Trial
from tests.support.own_servers import own_servers

DISK_MB = 300


class Fault(NamedTuple):
    inject: Callable
    times: int
    audit: Callable = Trial.audit
    sqlite: bool = False
    disk_mb: int | None = None


FAULTS = {
    "kill-worker": Fault(kills.kill_workers, 40),
    "kill-serve": Fault(kills.kill_servers, 15, Trial.audit_store),
    "kill-serve-sqlite": Fault(kills.kill_servers, 15, Trial.audit_store, sqlite=True),
    "kill-ingest": Fault(kills.kill_ingest, 15, Trial.audit_store),
    "kill-ingest-sqlite": Fault(kills.kill_ingest, 15, Trial.audit_store, sqlite=True),
    "kill-ingest-kafka": Fault(partial(kills.kill_ingest, kafka=True), 10),
    "restart-database": Fault(outages.restart_database, 6),
    "restart-broker": Fault(outages.restart_broker, 6),
    "freeze-worker": Fault(outages.freeze_worker, 6),
    "join-and-leave": Fault(outages.join_and_leave, 6),
    "fill-disk": Fault(outages.fill_disk, 2, disk_mb=DISK_MB),
    "fill-disk-sqlite": Fault(outages.fill_disk, 2, sqlite=True, disk_mb=DISK_MB),
    "recreate-topic": Fault(outages.recreate_topic, 4),
    "expire-messages": Fault(outages.expire_messages, 2),
    # What was done since the backup is published again, under new ids.
    "restore-backup": Fault(backups.restore_backup, 2, Trial.audit_store),
    "restore-backup-sqlite": Fault(backups.restore_backup, 2, Trial.audit_store, sqlite=True),
    "fail-over": Fault(backups.fail_over, 4, Trial.audit_store),
}


def run(fault, folder, seed):
    with ExitStack() as stack:
        broker, database = stack.enter_context(own_servers(fault.disk_mb))
        if fault.sqlite:
            url = f"sqlite:///{database.disk}/store.db"
        else:
            url = stack.enter_context(scratch_database(database.url))
        trial = stack.enter_context(Trial(broker.address, url, folder, seed))
        trial.broker, trial.database = broker, database
        fault.inject(trial, fault.times)
        fault.audit(trial)
        return trial.counts


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Names: {', '.join(FAULTS)}.")
    parser.add_argument("names", nargs="*", metavar="NAME", help="else all of them")
    parser.add_argument("--times", type=int, help="how often to inject each fault")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.names) - FAULTS.keys():
        parser.error(f"no such fault: {', '.join(sorted(unknown))}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    failed = False
    for name in options.names or FAULTS:
        fault = FAULTS[name]._replace(times=options.times or FAULTS[name].times)
        began, folder = time.monotonic(), Path(tempfile.mkdtemp(prefix=f"{name}-"))
        try:
            counts = run(fault, folder, options.seed)
        except Exception:
            traceback.print_exc()
            print(f"{name}: FAILED; the logs are in {folder}", flush=True)
            failed = True
        else:
            shutil.rmtree(folder)
            summary = ", ".join(f"{what} {number:,}" for what, number in counts.items())
            print(f"{name}: passed in {time.monotonic() - began:.0f} s: {summary}", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
