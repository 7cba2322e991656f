import itertools
import math

import pytest

from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.streams import feed, quick_markets, results


@pytest.fixture(autouse=True)
def _no_time_limits(monkeypatch):
    """How busy the machine is must not decide how far a batch or a slice gets."""
    monkeypatch.setattr("curvestream.stream.recompute.BATCH_SECONDS", math.inf)
    monkeypatch.setattr("curvestream.stream.owner.SLICE_SECONDS", math.inf)


@pytest.fixture
def store(db_url):
    with Store.open(db_url) as opened:
        yield opened


@pytest.fixture
def owner(store):
    return Owner(store, quick_markets())


@pytest.fixture
def clean_run(tmp_path):
    """The results of these messages on an empty SQLite store."""
    numbers = itertools.count()

    def run(messages, market="zero", markets=None):
        with Store.open(f"sqlite:///{tmp_path}/clean-{next(numbers)}.db") as fresh:
            feed(Owner(fresh, markets or quick_markets()), messages)
            return results(fresh, market)

    return run
