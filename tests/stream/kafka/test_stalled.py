import pytest

from curvestream.errors import Unavailable
from curvestream.storage.stalled import end_stalled_sessions
from curvestream.storage.store import Store
from testbed.deployments import wait_for


def test_a_writer_that_stops_in_a_copy_is_ended_but_only_after_its_time(postgres_url, caplog):
    def ended():
        end_stalled_sessions(store, seconds=0)
        return "stopped mid-statement" in caplog.text

    with Store.open(postgres_url) as store, pytest.raises(Unavailable), store.transaction() as db:
        db.exec_driver_sql("CREATE TABLE held (number int)")
        with db.connection.cursor().copy("COPY held FROM STDIN"):
            end_stalled_sessions(store, seconds=3600)
            assert not caplog.text
            wait_for(ended, "the session to be ended")
