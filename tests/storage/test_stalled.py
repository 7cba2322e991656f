from contextlib import closing

import psycopg
import pytest

from curvestream.storage.stalled import end_stalled_sessions
from curvestream.storage.store import Store
from testbed.deployments import wait_for


def stall(url, application):
    """A session that holds a lock, and has begun a COPY that it never finishes."""
    connection = psycopg.connect(url, application_name=application)
    connection.execute("INSERT INTO cursors VALUES (%s, 0)", [application])
    connection.pgconn.exec_(b"COPY cursors FROM STDIN")
    return closing(connection)


@pytest.mark.parametrize("seconds, left", [(0, {"another"}), (3600, {"another", "curvestream"})])
def test_only_our_own_writer_is_ended_and_only_after_its_time(postgres_url, seconds, left):
    def copying():
        with store.snapshot() as db:
            query = (
                "SELECT application_name FROM pg_stat_activity WHERE datname = current_database()"
                " AND starts_with(query, 'COPY') AND wait_event = 'ClientRead'"
            )
            return set(db.exec_driver_sql(query).scalars())

    with (
        Store.open(postgres_url) as store,
        stall(postgres_url, "curvestream"),
        stall(postgres_url, "another"),
    ):
        wait_for(lambda: len(copying()) == 2, "both sessions to wait for their client")
        end_stalled_sessions(store, seconds)
        wait_for(lambda: copying() == left, f"only {left} to be left")


def test_a_writer_that_stops_after_a_statement_of_many_rows_is_ended(postgres_url):
    def writers():
        with store.snapshot() as db:
            query = (
                "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
                " AND starts_with(query, 'INSERT') AND wait_event = 'ClientRead'"
            )
            return db.exec_driver_sql(query).scalar()

    with (
        Store.open(postgres_url) as store,
        closing(psycopg.connect(postgres_url, application_name="curvestream")) as frozen,
    ):
        frozen.cursor().executemany("INSERT INTO cursors VALUES (%s, 0)", [["a"], ["b"]])
        wait_for(lambda: writers() == 1, "the session to wait for its client")
        end_stalled_sessions(store, 0)
        wait_for(lambda: writers() == 0, "the session to end", seconds=10)
