"""Every fault, many times, on servers of its own: `python -m tests.faults [NAME ...]`."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ops.services.broker import Broker, ThreeBrokers
from testbed.databases import scratch_database
from tests.faults import backups, cuts, kills, outages
from tests.faults.trial import Trial
from tests.support.own_servers import BrokerForProxy, own_servers

DISK_MB = 300


class Fault(NamedTuple):
    inject: Callable
    times: int
    audit: Callable = Trial.audit
    sqlite: bool = False
    disk_mb: int | None = None
    make_broker: Callable = Broker


FAULTS = {
    "kill-worker": Fault(kills.kill_workers, 40),
    "kill-serve": Fault(kills.kill_servers, 15, Trial.audit_store),
    "kill-serve-sqlite": Fault(kills.kill_servers, 15, Trial.audit_store, sqlite=True),
    "kill-ingest": Fault(kills.kill_ingest, 15, Trial.audit_store),
    "kill-ingest-sqlite": Fault(kills.kill_ingest, 15, Trial.audit_store, sqlite=True),
    "kill-ingest-kafka": Fault(partial(kills.kill_ingest, kafka=True), 10),
    "restart-database": Fault(outages.restart_database, 6),
    "restart-broker": Fault(outages.restart_broker, 6),
    "kill-broker-of-three": Fault(outages.kill_broker_of_three, 6, make_broker=ThreeBrokers),
    "cut-database": Fault(cuts.cut_database, 4),
    "cut-broker": Fault(cuts.cut_broker, 4, make_broker=BrokerForProxy),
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
        broker, database = stack.enter_context(own_servers(fault.disk_mb, fault.make_broker))
        if fault.sqlite:
            url = f"sqlite:///{database.disk}/store.db"
        else:
            url = stack.enter_context(scratch_database(database.url))
        trial = stack.enter_context(Trial(broker.address, url, folder, seed))
        trial.broker, trial.database = broker, database
        fault.inject(trial, fault.times)
        fault.audit(trial)
        return trial.counts


def run_and_report(name, times, seed):
    """True if the fault passed."""
    fault = FAULTS[name]._replace(times=times or FAULTS[name].times)
    began, folder = time.monotonic(), Path(tempfile.mkdtemp(prefix=f"{name}-"))
    try:
        counts = run(fault, folder, seed)
    except Exception:
        print(f"{traceback.format_exc()}{name}: FAILED; the logs are in {folder}", flush=True)
        return False
    shutil.rmtree(folder)
    summary = ", ".join(f"{what} {number:,}" for what, number in counts.items())
    print(f"{name}: passed in {time.monotonic() - began:.0f} s: {summary}", flush=True)
    return True


def run_side_by_side(names, jobs, flags):
    """Run each fault in a process of its own. Returns the names of those that failed."""
    children = {}

    def running():
        return [child for child in children.values() if child.poll() is None]

    try:
        for name in names:
            while len(running()) >= jobs:
                time.sleep(0.5)
            # In its own session it misses Ctrl-C, so only one signal interrupts it.
            command = [sys.executable, "-m", "tests.faults", name, *flags]
            children[name] = subprocess.Popen(command, start_new_session=True)
        return [name for name, child in children.items() if child.wait()]
    finally:
        for child in running():
            child.terminate()
        for child in running():
            child.wait()


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Names: {', '.join(FAULTS)}.")
    parser.add_argument("names", nargs="*", metavar="NAME", help="else all of them")
    parser.add_argument("--times", type=int, default=0, help="how often to inject each fault")
    parser.add_argument("--seed", type=int, default=0)
    # A fault spends much of its time waiting for a time-out, so there is one more than the cores.
    jobs = min((os.cpu_count() or 1) + 1, 6)
    parser.add_argument("--jobs", type=int, default=jobs, help="how many faults run at once")
    options = parser.parse_args()
    if unknown := set(options.names) - FAULTS.keys():
        parser.error(f"no such fault: {', '.join(sorted(unknown))}")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    names = list(dict.fromkeys(options.names or FAULTS))
    if len(names) == 1:
        sys.exit(not run_and_report(names[0], options.times, options.seed))
    began, flags = time.monotonic(), [f"--times={options.times}", f"--seed={options.seed}"]
    failed = run_side_by_side(names, options.jobs, flags)
    minutes = (time.monotonic() - began) / 60
    print(f"{len(names) - len(failed)} of {len(names)} faults passed in {minutes:.1f} minutes")
    sys.exit(f"FAILED: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
