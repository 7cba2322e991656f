from contextlib import ExitStack
from urllib.parse import urlencode

import pytest

from curvestream.api.access import Tokens
from curvestream.storage.store import Store
from testbed.deployments import wait_for
from testbed.servers import serve_in_thread
from tests.support.browsers import chromium
from tests.support.desks import desk_markets, fill_desk
from tests.support.pages import tab


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A client of a server of the desk's markets, whose read token is "viewer"."""
    with Store.open(f"sqlite:///{tmp_path_factory.mktemp('desk') / 'store.db'}") as store:
        fill_desk(store)
        with serve_in_thread(store, desk_markets(), tokens=Tokens("owner", "viewer")) as http:
            yield http


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def shared_tab(browser):
    """Most tests take turns in one tab, as plotly takes over a second to start in each."""
    with tab(browser) as opened:
        yield opened


@pytest.fixture
def visit(browser, shared_tab):
    """Opens the page, in a new tab if given a device. Any fault there fails the test."""
    with ExitStack() as stack:

        def check(faults):
            found, faults[:] = faults[:], []
            assert found == []

        def visit(http, device=None, **address):
            page, faults = stack.enter_context(tab(browser, device)) if device else shared_tab
            stack.callback(check, faults)
            stack.callback(page.unroute_all)
            # A token in the address starts the view afresh, and is then taken out of it.
            page.goto(f"{http.base_url}/#{urlencode(address)}")
            wait_for(lambda: "token" not in page.evaluate("location.hash"), "the view", 90)
            return page

        yield visit
