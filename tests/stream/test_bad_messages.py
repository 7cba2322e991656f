import datetime as dt

import pytest
from prometheus_client import REGISTRY, generate_latest

from curvestream.engine import days as engine_days
from curvestream.errors import Rejected, Unavailable
from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from curvestream.storage.offsets import Partition, Position, next_offsets
from curvestream.storage.rejects import load_rejects
from curvestream.stream import recompute as processing
from curvestream.stream.arrivals import check_arrival
from curvestream.stream.backfill import ingest_messages
from curvestream.stream.metrics import market_gauges
from curvestream.stream.owner import Owner
from testbed.streams import (
    arrival,
    calm_days,
    events,
    everything,
    feed,
    quick_markets,
    results,
)

BAD = {
    b"\xff\x00{not json": "malformed",
    b'{"market": "no\\u0000where", "date": "2023-01-03"}': "unknown_market",
    b'{"market": "zero", "date": "2123-01-03", "close": true}': "future_date",
    b"x" * 1_000_001: "too_large",
}


def bond(date, coupon_pct, **flags):
    terms = {"id": "B1", "coupon_pct": coupon_pct, "maturity": dt.date(2030, 5, 15)}
    return Message("de-bund", date, (Quote(**terms, clean_price=99.0, **flags),), close=True)


def test_bad_messages_are_kept_whole_with_their_reasons_and_stop_nothing(owner, store):
    first, second = calm_days(2)
    counted = REGISTRY.get_sample_value("curvestream_rejects_total", {"reason": "future_date"})
    assert feed(owner, [first, *BAD, second]).days_closed == 2
    with store.snapshot() as db:
        assert {reject.payload: reject.reason for reject in load_rejects(db)} == BAD
    assert [event.reason for event in events(store, types=["reject"])] == list(BAD.values())
    now = REGISTRY.get_sample_value("curvestream_rejects_total", {"reason": "future_date"})
    assert now == counted + 1


def test_a_date_is_judged_at_the_messages_recorded_time(owner):
    (day,) = calm_days(1, "us-treasury")
    evening_before = dt.datetime.combine(day.date, dt.time(3), dt.UTC)
    (refused,) = owner.process([arrival(day, at=evening_before)]).rejections
    assert refused.reason == "future_date"


def test_offsets_that_are_stored_are_skipped_and_a_new_topic_starts_afresh(owner, store):
    def batch(topic_id):
        ((where, claim),) = owner.claim([Partition("quotes", topic_id, 0)]).items()
        return [arrival(b"[]", Position(where, offset, claim.owner)) for offset in (0, 1, 5)]

    rejected = [len(owner.process(batch(topic_id)).rejections) for topic_id in "aab"]
    assert rejected == [3, 0, 3]
    with store.snapshot() as db:
        assert next_offsets(db) == {Partition("quotes", topic_id, 0): 6 for topic_id in "ab"}


def test_a_transaction_that_fails_leaves_nothing_and_can_be_tried_again(
    owner, store, clean_run, monkeypatch
):
    days = calm_days(6)
    feed(owner, days[:3])

    def read():
        ((where, claim),) = owner.claim([Partition("quotes", "", 0)]).items()
        return [arrival(day, Position(where, n, claim.owner)) for n, day in enumerate(days[3:])]

    batch, before = read(), everything(store)

    def outage(*_):
        raise Unavailable("the database has gone")

    with monkeypatch.context() as patched, pytest.raises(Unavailable):
        patched.setattr(processing, "append_events", outage)
        owner.process(batch)
    assert everything(store) == before
    owner.process(read())
    assert results(store) == clean_run(days)


def test_a_fault_in_one_markets_arithmetic_is_loud_and_stops_no_other(
    owner, store, clean_run, monkeypatch
):
    sound = engine_days.step

    def faulty(settings, *arguments):
        return 1 / 0 if settings.market.name == "zero" else sound(settings, *arguments)

    with monkeypatch.context() as patched, market_gauges(store):
        patched.setattr(engine_days, "step", faulty)
        assert feed(owner, calm_days(3) + calm_days(2, "par")).days_closed == 2
        scraped = generate_latest().decode()
    assert 'curvestream_market_failed{market="zero"} 1.0' in scraped
    assert 'curvestream_market_failed{market="par"} 0.0' in scraped
    assert 'curvestream_effective_sample_size{market="par"}' in scraped
    feed(Owner(store, quick_markets()), [])
    assert results(store) == clean_run(calm_days(3))


def test_a_bond_keeps_one_set_of_terms_unless_a_change_is_confirmed(owner, store, db_url):
    monday, tuesday = dt.date(2024, 3, 11), dt.date(2024, 3, 12)
    (refused,) = feed(owner, [bond(monday, 2.5), bond(tuesday, 25.0)]).rejections
    assert refused.reason == "conflict" and '"B1"' in refused.detail
    before = everything(store)
    with pytest.raises(Rejected, match="B1"):
        table = [*calm_days(1), bond(tuesday, 25.0)]
        ingest_messages(db_url, quick_markets(), table, print, whole=True)
    assert everything(store) == before
    assert not feed(owner, [bond(monday, 3.0, confirmed=True), bond(tuesday, 3.0)]).rejections
    assert [quote["coupon_pct"] for quote in results(store, "de-bund")["quotes"]] == [3.0, 3.0]


def test_messages_cannot_grow_a_day_past_the_size_of_a_files_day(owner, store):
    date = dt.date(2024, 1, 2)

    def send(*spans):
        messages = [
            Message("zero", date, tuple(Quote(f"{n}D", rate_pct=rate) for n in days))
            for days, rate in spans
        ]
        batch = [check_arrival(arrival(m), owner.known, False) for m in messages]
        return [(r.reason, r.detail) for r in owner.store_quotes(batch).rejections]

    refusal = "quotes: 2024-01-02 would have 5,001, and a day holds at most 5,000"
    assert send((range(1, 4001), 4.0), (range(4000, 5002), 4.0)) == [("too_large", refusal)]
    assert send((range(4000, 5001), 4.1)) == []
    assert send(([5001], 4.0)) == [("too_large", refusal)]
    assert send(([1], 4.2), ([2], None), ([5001], 4.0)) == []
    assert len(results(store)["quotes"]) == 5000
