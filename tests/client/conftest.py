"""The same markets behind each of the three kinds of address."""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest

import curvestream
from curvestream.api.access import Tokens
from curvestream.markets.config import load_config
from curvestream.storage.store import Store
from testbed.databases import scratch_database
from testbed.servers import serve_in_thread
from tests.support.needs import lacking

EXAMPLES = Path(__file__).parents[2] / "examples"
CONFIG = """
[markets."a/b <i>&"]
like = "par"
filters = ["ekf"]
[markets.scratch]
like = "par"
filters = []
[markets.ticking]
like = "par"
filters = []
[markets.par]
filters = ["ekf"]
[markets.usd-sofr]
like = "usd-sofr"
filters = []
[markets.us-treasury-bonds]
filters = []
"""


@pytest.fixture(scope="session")
def examples():
    return EXAMPLES


@pytest.fixture(scope="session")
def rates():
    """60 days, on one of which the 5Y is mistyped."""
    frame = curvestream.read(EXAMPLES / "rates.csv").iloc[:60].copy()
    frame.loc["2022-03-15", "5Y"] += 3
    return frame


def fill(desk, rates):
    desk.ingest(rates, market="par")
    desk.ingest(rates.iloc[:3], market="a/b <i>&")
    desk.ingest(EXAMPLES / "sofr.csv", market="usd-sofr")
    bonds = curvestream.read(EXAMPLES / "bonds.csv", end="2024-03-06")
    desk.ingest(bonds, market="us-treasury-bonds")


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    (path := tmp_path_factory.mktemp("desks") / "desk.toml").write_text(CONFIG)
    return path


@pytest.fixture(scope="module")
def on_file(config, rates):
    with curvestream.connect(config.parent / "desk.db", config=config) as desk:
        fill(desk, rates)
        yield desk


@pytest.fixture(scope="module")
def desks(config, on_file, rates):
    """Each has a store of its own, filled through that desk."""
    server = os.environ.get("CURVESTREAM_TEST_DB") or lacking("CURVESTREAM_TEST_DB is not set")
    with ExitStack() as stack:
        store = stack.enter_context(Store.open(str(config.parent / "served.db")))
        markets, tokens = load_config(config).markets, Tokens("full", "read")
        http = stack.enter_context(serve_in_thread(store, markets, tokens=tokens))
        database = stack.enter_context(scratch_database(server))
        found = {
            "database": curvestream.connect(database, config=config),
            "server": curvestream.connect(str(http.base_url), token="full"),
        }
        for desk in found.values():
            fill(stack.enter_context(desk), rates)
        yield {"file": on_file} | found


@pytest.fixture(params=["file", "database", "server"])
def desk(request, desks):
    return desks[request.param]


@pytest.fixture
def server_url(desks):
    return repr(desks["server"]).removeprefix("<Desk ").removesuffix(">")
