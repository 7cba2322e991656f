import os
import signal
import socket
from urllib.parse import urlsplit

import psycopg
import pytest

from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from ops.services.daemon import Daemon, free_port
from testbed.streams import calm_days, feed, quick_markets, results, shifted
from tests.support.own_servers import need_programs


@pytest.fixture
def pooled_url(postgres_url, tmp_path):
    """PgBouncer in transaction mode, with two server sessions that its clients get in turn."""
    need_programs("pgbouncer")
    server, port = urlsplit(postgres_url), free_port()
    password = f"password={server.password}" if server.password else ""
    (tmp_path / "pgbouncer.ini").write_text(f"""
        [databases]
        * = host={server.hostname} port={server.port} user={server.username} {password}
        [pgbouncer]
        listen_addr = 127.0.0.1
        listen_port = {port}
        unix_socket_dir =
        auth_type = any
        pool_mode = transaction
        default_pool_size = 2
        server_round_robin = 1
    """)

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    not_root = [] if os.geteuid() else ["--user", "nobody"]
    bouncer = Daemon(tmp_path)
    bouncer.start(["pgbouncer", *not_root, str(tmp_path / "pgbouncer.ini")], listening)
    yield f"postgresql://{server.username}@127.0.0.1:{port}{server.path}"
    bouncer.stop(signal.SIGKILL)


def test_processes_that_share_a_pooler_get_the_results_of_a_clean_run(pooled_url, sqlite_url):
    days = calm_days(8)
    with Store.open(pooled_url) as one, Store.open(pooled_url) as other:
        with one.snapshot(), other.snapshot():  # opens the second session
            owners = [Owner(store, quick_markets()) for store in (one, other)]
        for day in days:
            feed(owners[0], [shifted(day, 0.02)])
            feed(owners[1], [day])
        with Store.open(sqlite_url) as clean:
            feed(Owner(clean, quick_markets()), days)
            assert results(one) == results(clean)


def test_settings_hold_in_each_transaction_and_reach_no_other_client(pooled_url):
    limit = "SHOW idle_in_transaction_session_timeout"
    with Store.open(pooled_url) as store, psycopg.connect(pooled_url, autocommit=True) as other:
        for begin in store.transaction, store.snapshot:
            with begin() as db:
                assert db.exec_driver_sql(limit).scalar() == "20s"
            assert other.execute(limit).fetchone() == ("0",)
