"""Each kind of fault once. `python -m tests.faults` injects them many times."""

import pytest

from curvestream.stream.backfill import ingest_messages
from testbed.databases import scratch_database
from tests.faults import backups, kills, outages
from tests.faults.trial import Trial
from tests.support.own_servers import need_programs, own_servers


def test_workers_that_are_killed_or_frozen_lose_nothing(kafka, postgres_url, tmp_path):
    with Trial(kafka, postgres_url, tmp_path) as trial:
        kills.kill_workers(trial, 1)
        outages.freeze_worker(trial, 1)
        trial.audit()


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


@pytest.mark.parametrize("kill", [kills.kill_ingest, kills.kill_servers])
def test_the_embedded_store_loses_nothing_to_a_kill(kill, kafka, sqlite_url, tmp_path):
    with Trial(kafka, sqlite_url, tmp_path) as trial:
        kill(trial, 1)
        trial.audit_store()


def test_the_audit_notices_one_wrong_number(kafka, sqlite_url, tmp_path):
    with Trial(kafka, sqlite_url, tmp_path) as trial:
        ingest_messages(sqlite_url, trial.markets, trial.draw(20, rubbish=False), lambda *_: None)
        trial.audit_store()
        with trial.store.transaction() as db:
            db.exec_driver_sql("UPDATE states SET level = level + 1e-7 WHERE rowid = 30")
        with pytest.raises(AssertionError, match=r"states\.level"):
            trial.audit_store()
