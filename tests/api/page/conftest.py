import pytest

from curvestream.api.access import Tokens
from curvestream.storage.store import Store
from testbed.servers import serve_in_thread
from tests.support.desks import desk_markets, fill_desk


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A client of a server of the desk's markets, whose read token is "viewer"."""
    with Store.open(f"sqlite:///{tmp_path_factory.mktemp('desk') / 'store.db'}") as store:
        fill_desk(store)
        with serve_in_thread(store, desk_markets(), tokens=Tokens("owner", "viewer")) as http:
            yield http
