from contextlib import closing
from pathlib import Path

from sqlalchemy import make_url, text

from curvestream.storage.markets import MarketRow, create_markets, save_markets
from curvestream.storage.sqlite import read_only_engine
from curvestream.storage.store import Store
from curvestream.storage.versions import VersionReader


def change(url):
    with Store.open(url) as store, store.transaction() as db:
        create_markets(db, ["zero"])
        return save_markets(db, [MarketRow("zero")], store.now(db))[0].version


def test_a_file_that_is_read_only_to_us_shows_its_owners_changes(sqlite_url):
    url = make_url(sqlite_url)
    first = change(sqlite_url)
    store = Store(read_only_engine(url, Path(url.database)))
    with store, closing(VersionReader(store)) as reader:
        assert reader.version("zero") == first
        second = change(sqlite_url)
        assert reader.version("zero") == second != first


def test_a_lost_connection_gives_no_version_and_is_replaced(postgres_url):
    version = change(postgres_url)
    with Store.open(postgres_url) as store, closing(VersionReader(store)) as reader:
        assert reader.version("zero") == version
        with store.snapshot() as db:
            db.execute(
                text(
                    "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
                    "WHERE datname = current_database() AND pid <> pg_backend_pid() "
                    "AND query LIKE 'SELECT version FROM%'"
                )
            )
        assert [reader.version("zero"), reader.version("zero")] == [None, version]
