"""Long recomputations hold up neither other markets nor the market's own newest curve."""

import itertools
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from curvestream.engine import days as engine_days
from curvestream.engine import state_format
from curvestream.errors import Unavailable
from curvestream.markets.config import Markets
from curvestream.storage.markets import stale_markets
from curvestream.stream import owner as owning
from curvestream.stream import recompute as processing
from curvestream.stream import replay
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.owner import Owner
from testbed.streams import arrival, calm_days, events, feed, quick_markets, results, shifted

QUICK = quick_markets(filters=("ekf",))
SLOW = [f"slow-{number}" for number in range(5)]
MARKETS = Markets(QUICK | {name: replace(QUICK["zero"], name=name) for name in SLOW})


@pytest.fixture
def slow_down(monkeypatch):
    """After a call, each day of a slow market takes that many seconds on the clock returned."""

    def start(seconds):
        clock, step = SimpleNamespace(now=0.0), engine_days.step
        clock.monotonic = lambda: clock.now

        def slow_step(settings, *arguments):
            clock.now += seconds * (settings.market.name in SLOW)
            return step(settings, *arguments)

        monkeypatch.setattr(engine_days, "step", slow_step)
        monkeypatch.setattr(processing, "BATCH_SECONDS", 2.0)
        monkeypatch.setattr(owning, "SLICE_SECONDS", 0.5)
        for module in processing, replay:
            monkeypatch.setattr(module, "time", clock)
        return clock

    return start


def stale(store):
    with store.snapshot() as db:
        return {row.name for row in stale_markets(db)}


def test_slow_corrections_in_one_batch_hold_up_no_other_market_and_all_finish(
    store, clean_run, slow_down
):
    owner, histories = Owner(store, MARKETS), [calm_days(40, name) for name in SLOW]
    feed(owner, [day for days in histories for day in (shifted(days[0], 0.02), *days[1:])])
    clock = slow_down(0.2)

    batch = [*(days[0] for days in histories), *calm_days(1, "par")]
    owner.process([arrival(message) for message in batch])
    assert clock.now < 2.5  # of 40 in all
    assert len(results(store, "par")["curves"]) == 1 and stale(store) == set(SLOW)

    moments = [clock.now]
    while owner.catch_up():
        moments.append(clock.now)
    assert max(later - earlier for earlier, later in itertools.pairwise(moments)) < 1
    assert clock.now == pytest.approx(40)  # no day was computed twice
    slow_down(0)
    for name, days in zip(SLOW[::4], histories[::4], strict=True):
        assert results(store, name) == clean_run(days, name, MARKETS)


@pytest.mark.parametrize("db_url", ["sqlite"], indirect=True)
def test_a_single_day_that_outlasts_the_transaction_is_computed_outside_the_next(
    store, slow_down, monkeypatch
):
    owner, publish = Owner(store, MARKETS), processing.publish
    batch = [arrival(day) for name in (SLOW[0], "par") for day in calm_days(1, name)]
    owning.warm_up_live()
    clock = slow_down(30)

    def publish_unless_idle_too_long(*arguments):
        if clock.now - began > 20:
            raise Unavailable("terminating connection due to idle-in-transaction timeout")
        return publish(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(processing, "publish", publish_unless_idle_too_long)
        began = clock.now
        with pytest.raises(Unavailable):
            owner.process(batch)
        began = clock.now
        assert owner.process(batch).days_closed == 1
    assert owner.catch_up() and len(results(store, SLOW[0])["curves"]) == 1


def test_todays_curve_is_published_and_marked_while_the_past_is_recomputed(store, clean_run):
    owner, days = Owner(store, QUICK), calm_days(260)
    feed(owner, [shifted(days[0], 0.02), *days[1:-2]])
    owner.process([arrival(days[0])])
    assert owner.catch_up()

    def published(message):
        seen = events(store)[-1].event_id
        Owner(store, QUICK).process([arrival(message)])
        return events(store, seen)

    (opened,) = published(replace(days[-2], close=False))
    assert (opened.date, opened.status, opened.recomputing) == (days[-2].date, "provisional", True)
    assert opened.zero_pct[opened.years.index(10)] == pytest.approx(days[-2].quotes[5].rate_pct)
    assert [(e.date, e.status, e.recomputing) for e in published(days[-1])] == [
        (day.date, "final", True) for day in days[-2:]
    ]
    assert stale(store) == {"zero"}

    feed(owner, [])
    last = events(store, types=["curve"])[-1]
    assert (last.date, last.revision, last.recomputing) == (days[-1].date, 2, False)
    assert results(store) == clean_run(days, markets=QUICK)


@pytest.mark.parametrize("db_url", ["sqlite"], indirect=True)
def test_todays_curve_does_not_wait_for_a_state_in_an_old_format(store, clean_run, monkeypatch):
    days = calm_days(160)
    feed(Owner(store, QUICK), days[:-1])
    monkeypatch.setattr(state_format, "FORMAT", state_format.FORMAT + 1)
    Owner(store, QUICK).process([arrival(days[-1])])
    assert (events(store)[-1].date, events(store)[-1].recomputing) == (days[-1].date, True)
    while Owner(store, QUICK).catch_up():  # each starts from the stored checkpoints
        pass
    assert results(store) == clean_run(days, markets=QUICK)


@pytest.mark.parametrize("db_url", ["sqlite"], indirect=True)
def test_ingest_publishes_the_newest_day_before_it_recomputes_the_past(store, db_url):
    days = calm_days(160)
    ingest_messages(db_url, QUICK, days[:-1], lambda done, total: None)
    assert {event.revision for event in events(store)} == {1}
    seen = events(store)[-1].event_id
    ingest_messages(db_url, QUICK, [shifted(days[0], 0.02), days[-1]], lambda done, total: None)
    first, second, *_, last = events(store, seen, ["curve"])
    assert [(curve.date, curve.recomputing) for curve in (first, second, last)] == [
        (days[-1].date, True),
        (days[0].date, False),
        (days[-1].date, False),
    ]
