"""Servers and workers that come and go. Each function leaves its trial ready for the audit."""

import errno
import signal
import time

from kafka import TopicPartition

from curvestream.stream.kafka.topics import Topics
from testbed.deployments import wait_for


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


def freeze_worker(trial, times):
    """It wakes with an old batch in hand, after the other has taken its partitions and gone on."""
    for _ in range(times):
        sleeper = trial.random.choice(trial.running(2))
        trial.settle()
        trial.burst()
        sleeper.child.send_signal(signal.SIGSTOP)
        trial.feed(100)
        trial.settle()
        sleeper.child.send_signal(signal.SIGCONT)
        trial.feed(100)
        _wait_for_shares(trial.running(2))
        trial.counts["freezes"] += 1


def join_and_leave(trial, times):
    """Under load, a third worker joins and one of the three gets SIGTERM."""
    trial.running(2)
    for _ in range(times):
        newcomer = trial.worker()
        while not newcomer.healthy():
            trial.feed(20)
            time.sleep(0.2)
        _wait_for_shares(trial.running(3))
        trial.burst()
        assert trial.random.choice(trial.running(3)).stop() == 0
        trial.counts["joins and leaves"] += 1


def _wait_for_shares(workers):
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
        assert trial.running(1)[0].stop() == 0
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
