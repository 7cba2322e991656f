import datetime as dt
import subprocess
import sys

import numpy as np
import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from curvestream.errors import InputError, StoreError, Unavailable
from curvestream.storage import tables
from curvestream.storage.schema import VERSION_TABLE
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.streams import calm_days, feed, quick_markets

OPEN = "import sys; from curvestream.storage.store import Store; Store.open(sys.argv[1]).close()"


def test_the_migrations_make_the_tables_that_the_code_expects(db_url):
    options = {"version_table": VERSION_TABLE, "compare_type": False}
    with Store.open(db_url) as store, store.snapshot() as db:
        assert compare_metadata(MigrationContext.configure(db, opts=options), tables.metadata) == []


def test_processes_that_open_a_new_store_at_once_all_succeed(db_url):
    processes = [subprocess.Popen([sys.executable, "-c", OPEN, db_url]) for _ in range(3)]
    assert [process.wait() for process in processes] == [0, 0, 0]


def test_a_store_from_a_newer_version_is_refused(db_url):
    with Store.open(db_url) as store, store.transaction() as db:
        db.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = '9000'"))
    with pytest.raises(StoreError, match=r"newer curvestream.*9000"):
        Store.open(db_url)


def test_the_daily_tables_are_hypertables(postgres_url):
    query = text("SELECT hypertable_name FROM timescaledb_information.hypertables")
    with Store.open(postgres_url) as store, store.snapshot() as db:
        assert set(db.scalars(query)) == {"quotes", "curves", "states", "cusum"}


def test_without_the_extension_it_says_so_and_uses_plain_tables(postgres_url, caplog):
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute("DROP EXTENSION IF EXISTS timescaledb")
        connection.execute(
            f"ALTER DATABASE {connection.info.dbname} SET timescaledb.disable_load = on"
        )
    with Store.open(postgres_url) as store:
        assert feed(Owner(store, quick_markets()), calm_days(3)).days_closed == 3
    assert "plain tables" in caplog.text


def test_plain_sql_reads_a_maturity_through_time(db_url):
    days = calm_days(5)
    query = text(
        "SELECT zero_pct FROM curve_points WHERE market = 'zero' AND years = 10 ORDER BY date"
    )
    with Store.open(db_url) as store:
        feed(Owner(store, quick_markets()), days)
        with store.snapshot() as db:
            found = db.scalars(query).all()
    assert np.allclose(found, [day.quotes[5].rate_pct for day in days], atol=0.005)


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text("date,1Y\n" * 100)
    with pytest.raises(StoreError, match=r"rates\.csv.*not a database"):
        Store.open(f"sqlite:///{path}")
    assert path.read_text() == "date,1Y\n" * 100


@pytest.mark.parametrize(
    "url",
    [
        "postgresql:/me:secret@db",
        "host=db password=secret",
        "mysql://me:secret@host/db",
        "sqlite://",
    ],
)
def test_an_address_of_another_kind_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="--db must be") as refusal:
        Store.open(url)
    assert "secret" not in str(refusal.value)


def test_a_database_that_does_not_exist_is_named_without_its_password(postgres_url):
    url = postgres_url.replace("@", ":secret@", postgres_url.count(":") == 2) + "_missing"
    with pytest.raises(Unavailable, match="_missing") as failure:
        Store.open(url)
    assert "secret" not in str(failure.value)


def test_times_come_back_in_utc(db_url):
    tokyo = dt.datetime(2024, 3, 14, 9, 0, 0, 1, dt.timezone(dt.timedelta(hours=9)))
    with Store.open(db_url) as store, store.transaction() as db:
        db.execute(tables.markets.insert(), {"name": "x", "version": 0, "updated_at": tokyo})
        stored = db.execute(tables.markets.select()).one().updated_at
    assert stored.isoformat() == "2024-03-14T00:00:00.000001+00:00"
