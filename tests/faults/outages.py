"""Servers and workers that come and go. Each function leaves its trial ready for the audit."""

import errno
import signal
import threading
import time
from collections import Counter
from contextlib import suppress

from kafka import TopicPartition
from kafka.errors import KafkaError
from sqlalchemy import text

from curvestream.storage import tables
from curvestream.stream.kafka.topics import Topics
from testbed.deployments import wait_for

_RETRY_S = 3  # a worker tries a failed batch again after a second

# Open transactions that have written and are not waiting for a lock. The one that sends events is
# left out, because it holds no messages.
_WRITERS = text("""
    SELECT pid, backend_xid::text FROM pg_stat_activity
    WHERE datname = current_database() AND backend_xid IS NOT NULL
      AND wait_event_type IS DISTINCT FROM 'Lock'
      AND pid NOT IN (SELECT pid FROM pg_locks WHERE relation = 'cursors'::regclass)
""")


def _restart(trial, server, times):
    (worker,) = trial.running(1)
    for turn in range(times):
        trial.burst()
        server.stop(crash=turn % 2 == 0)
        time.sleep(trial.random.uniform(0, 3) + 40 * (turn == 3))  # once, past every time-out
        server.start()
        trial.feed(50)
        trial.settle()
        trial.counts["restarts"] += 1
    assert worker.child.poll() is None, "the worker did not live through it"


def restart_database(trial, times):
    """By turns a crash and a clean stop."""
    _restart(trial, trial.database, times)


def restart_broker(trial, times):
    """By turns `kill -9` and a clean stop."""
    _restart(trial, trial.broker, times)


def kill_broker_of_three(trial, times):
    """The nodes take turns. Each is killed while messages are sent, and the other two carry on."""
    workers = trial.running(2)
    trial.feed(50)
    trial.settle()
    for turn in range(times):
        wait_for(lambda: _in_sync_replicas(trial) == {3}, "three replicas of every partition")
        node = trial.broker.nodes[turn % 3]
        killer = threading.Timer(trial.random.uniform(0.2, 1), node.stop, kwargs={"crash": True})
        killer.start()
        while killer.is_alive():
            trial.feed(30)
            time.sleep(0.05)
        assert not node.running()
        trial.feed(100)
        trial.settle()
        node.start()
        trial.feed(100)
        trial.counts["brokers killed"] += 1
    wait_for(lambda: _in_sync_replicas(trial) == {3}, "the last node to catch up")
    assert trial.running(2) == workers, "a worker did not live through it"


def _in_sync_replicas(trial):
    """The different numbers of them that the partitions have; None if Kafka does not answer."""
    with suppress(KafkaError), trial.admin() as admin:
        topics = admin.describe_topics()
        return {len(each["isr_nodes"]) for topic in topics for each in topic["partitions"]}


def freeze_worker(trial, times):
    """It wakes after the other has taken its partitions and gone on, and must commit nothing.

    By turns it is frozen inside a transaction that writes, and at a random moment of its work.
    """
    for turn in range(times):
        sleeper, other = trial.random.sample(trial.running(2), 2)
        wait_for_shares([sleeper, other])
        trial.settle()
        while not (writing := _freeze(trial, sleeper, turn % 2 == 0)) and turn % 2 == 0:
            sleeper.child.send_signal(signal.SIGCONT)
        trial.feed(100)
        wait_for_shares([other])
        trial.settle()
        before = _contents(trial.store)
        sleeper.child.send_signal(signal.SIGCONT)
        wait_for_shares([sleeper.ready(), other])
        time.sleep(_RETRY_S)
        after = _contents(trial.store)
        changed = [name for name in before if before[name] != after[name]]
        assert not changed, f"{', '.join(changed)} changed when {sleeper.log.name} woke"
        trial.feed(100)
        trial.counts["freezes"] += 1
        trial.counts["freezes while writing"] += writing


def _freeze(trial, worker, wait_for_a_writer):
    """Stop the worker during a burst. True if that leaves a transaction of its own open."""

    def writers():
        with trial.store.snapshot() as db:
            return set(db.execute(_WRITERS).all())

    if wait_for_a_writer:
        trial.feed(200)
        deadline = time.monotonic() + 1
        while not writers() and time.monotonic() < deadline:
            time.sleep(0.005)
    else:
        trial.burst()
    worker.child.send_signal(signal.SIGSTOP)
    # The other worker's transactions end within this time.
    still_open, deadline = writers(), time.monotonic() + 5
    while still_open and time.monotonic() < deadline:
        time.sleep(0.1)
        still_open &= writers()
    return bool(still_open)


def _contents(store):
    """Every row of every table, without the owner of a partition, which a rebalance changes."""
    contents = {}
    with store.snapshot() as db:
        for name, table in tables.metadata.tables.items():
            row = "to_jsonb(t) - 'owner'" if table is tables.offsets else "to_jsonb(t)"
            contents[name] = Counter(db.scalars(text(f"SELECT md5(({row})::text) FROM {name} t")))
    return contents


def join_and_leave(trial, times):
    """Under load, a third worker joins and one of the three gets SIGTERM."""
    trial.running(2)
    for _ in range(times):
        newcomer = trial.worker()
        while not newcomer.healthy():
            trial.feed(20)
            time.sleep(0.2)
        wait_for_shares(trial.running(3))
        trial.burst()
        assert trial.random.choice(trial.running(3)).stop() == 0
        trial.counts["joins and leaves"] += 1


def wait_for_shares(workers):
    """Wait until these workers read all the partitions between them, in equal shares."""

    def shares():
        return [len(worker.samples("curvestream_consumer_lag")) for worker in workers]

    wait_for(lambda: shares() == [12 // len(workers)] * len(workers), "equal shares")


def fill_disk(trial, times):
    """The health probe fails with the cause, and the worker goes on once there is room."""
    (worker,) = trial.running(1)
    filler = trial.database.disk / "filler"
    assert trial.database.disk.is_mount(), "only a small disk of our own may be filled"
    for _ in range(times):
        trial.burst()
        try:
            with filler.open("wb", buffering=0) as file:
                while file.write(bytes(1 << 20)):
                    pass
        except OSError as error:
            assert error.errno == errno.ENOSPC
        trial.feed(1000)
        wait_for(lambda: not worker.healthy(), "the health probe to fail")
        assert trial.store.name in worker.get("/healthz").text
        assert worker.metric("curvestream_worker_stuck") == 1
        assert worker.metric("curvestream_consumer_lag") > 0
        filler.unlink()
        if not trial.database.running():  # PostgreSQL stops when it cannot write its log
            trial.database.start()
        trial.settle()
        worker.ready()
        trial.counts["full disks"] += 1


def recreate_topic(trial, times):
    """By turns under a running worker and with none. The new topic grows past the old offsets."""
    for turn in range(times):
        (worker,) = trial.running(1)
        trial.feed(30)
        trial.settle()
        if turn % 2:
            worker.stop()
        errors = 0 if turn % 2 else worker.output().count("ERROR")
        trial.remember_topic()
        trial.recreate_quotes_topic()
        trial.feed(100 * (turn + 1))
        (worker,) = trial.running(1)
        trial.settle()
        assert worker.output().count("ERROR") == errors + 1
        assert f"ERROR {trial.quotes_topic} was deleted and made again" in worker.output()
        assert worker.metric("curvestream_gap_noticed_seconds") > 0
        trial.counts["topics made again"] += 1


def expire_messages(trial, times):
    """The worker refuses to go on, and names the offsets; once they are sent again, all is well."""
    for _ in range(times):
        (worker,) = trial.running(1)
        trial.feed(30)
        trial.settle()
        assert worker.stop() == 0
        trial.remember_topic()
        with Topics(trial.cluster) as topics, trial.admin() as admin:
            partitions = topics.partitions([trial.quotes_topic])
            read = topics.ends(partitions)
            trial.feed(100)
            ends = topics.ends(partitions)
            admin.delete_records({TopicPartition(p.topic, p.partition): ends[p] for p in ends})
        refusing = trial.worker()
        wait_for(refusing.child.poll, "the worker to fail")
        for where in (p for p in partitions if read[p] < ends[p]):
            missing = f"partition {where.partition}: offsets {read[where]} to {ends[where] - 1} "
            assert missing in refusing.output()
        trial.worker("--accept-loss").ready().says("are missing")
        trial.send(trial.sent[-100:])
        trial.settle()
        trial.counts["losses named"] += 1
