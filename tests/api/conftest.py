import pytest

from curvestream.storage.store import Store
from testbed.servers import serve_in_thread
from testbed.streams import quick_markets


@pytest.fixture
def store(sqlite_url):
    with Store.open(sqlite_url) as opened:
        yield opened


@pytest.fixture
def http(store):
    """A client of a server on that store. Webhooks may go to the tests' own receivers."""
    markets = quick_markets(filters=("ekf",))
    with serve_in_thread(store, markets, allow_private_webhooks=True) as client:
        yield client
