"""Each kind of fault once. `python -m tests.faults` injects them many times."""

import uuid
from contextlib import ExitStack

import pytest

from curvestream.stream.backfill import ingest_messages
from testbed.databases import scratch_database
from tests.faults import backups, cuts, kills, outages
from tests.faults.stream import VARIED_AFTER
from tests.faults.trial import Trial
from tests.support.own_servers import BrokerForProxy, need_programs, own_servers


def test_workers_that_are_killed_or_frozen_lose_nothing(kafka, postgres_url, tmp_path):
    with Trial(kafka, postgres_url, tmp_path) as trial:
        kills.kill_workers(trial, 1)
        trial.send(trial.sent)  # as a producer does that cannot tell whether its batch arrived
        outages.freeze_worker(trial, 1)
        trial.audit()
        assert trial.counts["conflicts"]


def test_a_topic_made_again_and_expired_messages_are_loud(kafka, postgres_url, tmp_path):
    with Trial(kafka, postgres_url, tmp_path) as trial:
        outages.recreate_topic(trial, 1)
        outages.expire_messages(trial, 1)
        trial.audit()


def test_a_worker_lives_through_crashed_servers_and_a_backup_is_restored(kafka, tmp_path):
    need_programs("java", "mvn", "mmdebstrap", root=True)
    with (
        own_servers() as (broker, database),
        scratch_database(database.url) as url,
        Trial(broker.address, url, tmp_path) as trial,
    ):
        trial.broker, trial.database = broker, database
        outages.restart_database(trial, 1)
        outages.restart_broker(trial, 1)
        trial.audit()
        backups.fail_over(trial, 1)
        backups.restore_backup(trial, 1)
        trial.audit_store()


def test_a_worker_that_is_cut_off_from_a_server_goes_on_afterwards(kafka, postgres_url, tmp_path):
    need_programs("java", "mvn")
    broker = BrokerForProxy(f"proxied-{uuid.uuid4().hex[:8]}")
    with ExitStack() as stack:
        stack.callback(broker.remove)
        broker.start()
        trial = stack.enter_context(Trial(broker.address, postgres_url, tmp_path))
        trial.broker = broker
        cuts.cut_database(trial, 1)
        cuts.cut_broker(trial, 1)
        trial.audit()


@pytest.mark.parametrize("kill", [kills.kill_ingest, kills.kill_servers])
def test_the_embedded_store_loses_nothing_to_a_kill(kill, kafka, sqlite_url, tmp_path):
    with Trial(kafka, sqlite_url, tmp_path) as trial:
        kill(trial, 1)
        trial.audit_store()


def test_the_stream_soon_holds_ticks_alerts_and_undos(kafka, sqlite_url, tmp_path):
    with Trial(kafka, sqlite_url, tmp_path) as trial:
        messages = trial.draw(VARIED_AFTER, rubbish=False) + trial.draw(10, rubbish=False)
        report = ingest_messages(sqlite_url, trial.markets, messages, lambda *_: None)
        assert not report.rejections
        trial.audit_store()
        assert trial.counts["live jumps"] and trial.counts["undone loads of ticks"]


def test_the_audit_notices_one_wrong_number(kafka, sqlite_url, tmp_path):
    with Trial(kafka, sqlite_url, tmp_path) as trial:
        ingest_messages(sqlite_url, trial.markets, trial.draw(20, rubbish=False), lambda *_: None)
        trial.audit_store()
        with trial.store.transaction() as db:
            db.exec_driver_sql("UPDATE states SET level = level + 1e-7 WHERE rowid = 30")
        with pytest.raises(AssertionError, match=r"states\.level"):
            trial.audit_store()
