"""An owner's memory, its commits, and what happens when another process writes beside it."""

import pytest

from curvestream.errors import Unavailable
from curvestream.markets.rules import Rule
from curvestream.storage.offsets import Partition, Position, next_offsets, save_offsets
from curvestream.storage.store import Store
from curvestream.stream.market_edits import add_rule
from curvestream.stream.owner import Owner
from testbed.streams import arrival, calm_days, events, everything, feed, quick_markets, shifted
from testbed.ticks import Clock, live_results, simulated_ticks, tick

MARKETS = quick_markets(filters=())
CLOSES = calm_days(5, start="2024-02-26")
FIRST, SECOND = Partition("quotes", "id", 0), Partition("quotes", "id", 1)


@pytest.fixture
def owner(store):
    return Owner(store, MARKETS)


def read(owner, where, messages):
    """As a worker does, from the partition's committed offset on."""
    start, number = owner.held.claims.standing[where]
    owner.held.submit(
        [arrival(m, Position(where, start + n, number)) for n, m in enumerate(messages)]
    )


def test_a_quiet_markets_curve_is_published_before_anything_is_stored(store, owner, monkeypatch):
    clock, published = Clock(store, owner), []
    feed(owner, [*CLOSES, tick(0, "10Y", 4.0)])
    owner.held.publish = published.extend
    clock.wait(2)
    with monkeypatch.context() as patched:
        patched.setattr(Store, "_connection", None)
        owner.held.submit([arrival(tick(second, "10Y", 4.001)) for second in (2, 3)])
        owner.held.submit([arrival(tick(4, "10Y", 4.001))])
        assert [curve.day.quoted_at.second for curve in published] == [3]
        clock.wait(1.2)
        owner.held.publish_due()
    assert [curve.day.quoted_at.second for curve in published] == [3, 4]
    owner.commit()
    assert events(store)[-1].quoted_at.second == 4


def test_an_owner_whose_partition_was_taken_commits_nothing(store, owner):
    owner.claim([FIRST])
    read(owner, FIRST, CLOSES)
    Owner(store, MARKETS).claim([FIRST])
    before = everything(store)
    with pytest.raises(Unavailable, match=r"another worker has taken quotes\[0\]"):
        owner.commit()
    assert everything(store) == before and owner.held.claims.since is None


def test_a_database_that_has_gone_back_takes_no_later_message(store, owner, caplog):
    owner.claim([FIRST])
    read(owner, FIRST, CLOSES[:3])
    owner.commit()
    with store.transaction() as db:
        save_offsets(db, {FIRST: 1})
    read(owner, FIRST, CLOSES[3:])
    with pytest.raises(Unavailable, match="the database has gone back"):
        owner.commit()
    assert owner.claim([FIRST])[FIRST].next_offset == 1
    assert "the database has gone back in quotes" in caplog.text


def test_an_urgent_commit_covers_whole_partitions_and_no_others(store, owner):
    Clock(store, owner)
    feed(owner, [tick(0, "10Y", 4.0, market) for market in ("zero", "euro-aaa")])
    owner.claim([FIRST, SECOND])
    for where, market in (FIRST, "zero"), (SECOND, "euro-aaa"):
        read(owner, where, [tick(1, "10Y", 4.0, market)])
    owner.commit()
    read(owner, FIRST, [tick(2, "10Y", 4.0), *calm_days(1, "par")])
    read(owner, SECOND, [tick(2, "10Y", 4.0, "euro-aaa")])
    owner.commit(everything=False)
    with store.snapshot() as db:
        assert next_offsets(db) == {FIRST: 3, SECOND: 1}


def test_ticks_in_memory_are_applied_again_after_another_process_has_written(store, tmp_path):
    markets = quick_markets(filters=(), publish_every="0s")
    owner = Owner(store, markets)
    ticks, _ = simulated_ticks(200, jump_at=120)
    rule, correction = Rule("big", "10Y", move_bp=1), shifted(CLOSES[-1], 0.01)
    feed(owner, [*CLOSES, *ticks[:50]])
    owner.held.submit([arrival(message) for message in ticks[50:]])
    add_rule(store, markets, "zero", rule)
    feed(Owner(store, markets), [correction])
    owner.commit()
    with Store.open(f"{tmp_path}/clean.db") as clean:
        feed(Owner(clean, markets), [*CLOSES, *ticks[:50]])
        add_rule(clean, markets, "zero", rule)
        feed(Owner(clean, markets), [correction, *ticks[50:]])
        assert live_results(store) == live_results(clean)
    assert "rule" in [event.kind for event in events(store, types=["alert"])]


def test_among_many_busy_markets_urgent_partitions_are_committed_in_turn(store, owner, monkeypatch):
    monkeypatch.setattr("curvestream.stream.held._BUSY_MARKETS_A_COMMIT", 1)
    Clock(store, owner)
    feed(owner, [tick(0, "10Y", 4.0, market) for market in ("zero", "euro-aaa")])
    owner.claim([FIRST, SECOND])
    places = (SECOND, "euro-aaa", "uk-gilt"), (FIRST, "zero", "par")
    for where, busy, _ in places:
        read(owner, where, [tick(1, "10Y", 4.0, busy)])
    owner.commit()
    for where, busy, closing in places:
        read(owner, where, [tick(2, "10Y", 4.0, busy), *calm_days(1, closing)])
    for offsets, has_work in ({FIRST: 1, SECOND: 3}, True), ({FIRST: 3, SECOND: 3}, False):
        owner.commit(everything=False)
        with store.snapshot() as db:
            assert next_offsets(db) == offsets
        assert owner.held.has_work.is_set() == has_work
