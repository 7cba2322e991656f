import pytest
from msgspec.structs import replace

from curvestream.messages.loads import in_load, start_load
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from curvestream.views.load_preview import preview_load
from testbed.streams import calm_days, feed, quick_markets, shifted


@pytest.fixture
def store(sqlite_url):
    with Store.open(sqlite_url) as opened:
        yield opened


def test_a_preview_counts_the_stored_days_and_those_that_would_change_by_a_lot(store):
    days = calm_days(4)
    feed(Owner(store, quick_markets(filters=())), days[:3])

    def previewed(messages, replacing=False):
        with store.snapshot() as db:
            (market,) = preview_load(db, in_load(start_load("a file"), messages, replacing))
        return market.days, market.stored_days, market.much_changed_days

    assert previewed(days) == (4, 3, 0)
    assert previewed([shifted(days[0], 0.01), shifted(days[1], 0.5, only="5Y")]) == (2, 2, 1)
    one_quote = [replace(days[0], quotes=days[0].quotes[:1])]
    assert previewed(one_quote) == (1, 1, 0)
    assert previewed(one_quote, replacing=True) == (1, 1, 1)
