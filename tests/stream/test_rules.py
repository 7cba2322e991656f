"""Users' rules, on closes and on ticks."""

import datetime as dt

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.markets.rules import Rule
from curvestream.messages.incoming import Message
from curvestream.storage import reading
from curvestream.storage.reading import EVERY_DAY
from curvestream.storage.store import Store
from curvestream.stream.market_edits import add_rule, remove_rule
from curvestream.stream.owner import Owner
from testbed.streams import calm_days, events, feed, quick_markets, shifted
from testbed.ticks import OPEN, RATES_PCT, live_results, tick

DAY = dt.timedelta(days=1)
HIGH = Rule("high", "10Y", above_pct=4.1)
BIG = Rule("big day", "10Y", move_bp=10)


@pytest.fixture
def store(sqlite_url):
    with Store.open(sqlite_url) as opened:
        yield opened


def with_rules(*rules):
    return quick_markets(filters=(), rules=rules, publish_every="0s")


def rates_at(ten_year_pct):
    return {t: round(rate + ten_year_pct - RATES_PCT["10Y"], 6) for t, rate in RATES_PCT.items()}


def close(day, ten_year_pct):
    quotes = tuple(Quote(t, rate_pct=rate) for t, rate in rates_at(ten_year_pct).items())
    return Message("zero", (OPEN + day * DAY).date(), quotes, close=True)


def closes(*levels_pct):
    return [close(day, level) for day, level in enumerate(levels_pct)]


def ticks(day, *levels_pct):
    """The whole curve trades at each level for a minute, and then the day closes."""
    return [
        tick(60 * minute + 10 * round_ + n, tenor, rate, start=OPEN + day * DAY)
        for minute, level in enumerate(levels_pct)
        for round_ in range(5)
        for n, (tenor, rate) in enumerate(rates_at(level).items())
    ] + [Message("zero", (OPEN + day * DAY).date(), close=True)]


def fired(store):
    """Each raised alert's day, its rule, and its minute if ticks raised it."""
    with store.snapshot() as db:
        alerts = reading.alerts(db, "zero", EVERY_DAY, ["rule"])
    return [
        ((a.date - OPEN.date()).days, a.alarm.rule, a.alarm.time and a.alarm.time.minute)
        for a in alerts
        if a.status == "raised"
    ]


def test_a_level_fires_when_crossed_and_again_only_after_it_has_been_well_back(store):
    days = closes(4.06, 4.1, 4.11, 4.09, 4.12, 4.07, 4.11, 4.05, 4.12)
    feed(Owner(store, with_rules(HIGH)), days)
    assert fired(store) == [(2, "high", None), (8, "high", None)]


def test_a_level_that_is_already_passed_has_not_been_crossed(store):
    low = Rule("low", "10Y", below_pct=4.1)
    feed(Owner(store, with_rules(low)), closes(4.05, 4.08, 4.15, 4.09))
    assert fired(store) == [(3, "low", None)]


def test_rules_that_fire_on_one_day_are_distinct_alerts_with_their_names(db_url):
    with Store.open(db_url) as store:
        feed(Owner(store, with_rules(HIGH, BIG)), closes(4.01, 4.11, 4.02, 3.92))
        assert fired(store) == [(1, "big day", None), (1, "high", None), (3, "big day", None)]
        sent = [event for event in events(store, types=["alert"]) if event.kind == "rule"]
    assert len({event.id for event in sent}) == 3
    assert [event.message for event in sent if event.rule == "high"] == [
        'Rule "high": 10Y rose above 4.1%, to 4.110%.'
    ]
    assert [event.size_bp for event in sent if event.rule == "big day"] == [10, -10]


def test_no_rule_fires_from_a_quote_set_aside_or_a_carried_curve(store):
    days = calm_days(45)
    days[40] = shifted(days[40], 3, "10Y")
    days[42] = replace(days[42], quotes=tuple(replace(q, rate_pct=0.0) for q in days[42].quotes))
    rules = Rule("move", "10Y", move_bp=20), Rule("low", "10Y", below_pct=2)
    feed(Owner(store, with_rules(*rules)), days)
    with store.snapshot() as db:
        quality = [curve.day.quality for curve in reading.curves(db, "zero", EVERY_DAY)]
    assert (quality[40], quality[42], fired(store)) == ("repaired", "carried", [])


def test_a_correction_retracts_the_alert(store):
    owner = Owner(store, with_rules(HIGH))
    feed(owner, closes(4.08, 4.12, 4.09))
    assert fired(store) == [(1, "high", None)]
    feed(owner, [close(1, 4.07)])
    assert fired(store) == []


def test_a_rule_counts_from_when_it_is_added_until_it_is_removed(store):
    markets, days = with_rules(), closes(4.0, 4.12, 4.0, 4.12, 4.0)
    owner = Owner(store, markets)
    feed(owner, days[:2])
    add_rule(store, markets, "zero", BIG)
    feed(owner, days[2:4])
    remove_rule(store, markets, "zero", "big day")
    feed(owner, [days[4], shifted(days[0], -0.01)])
    assert fired(store) == [(2, "big day", None), (3, "big day", None)]


LIVE_DAYS = [
    close(0, 4.0),
    *ticks(1, 4.02, 4.12, 4.09, 4.13, 4.09),  # both fire, once
    *ticks(2, 4.08, 4.12),  # the close crosses the level that yesterday's ticks did
    *ticks(3, 4.11, 4.03),
    *ticks(4, 4.04, 4.12),
    tick(7200, "10Y", 4.5, start=OPEN + 4 * DAY),  # after the close
    close(7, 4.04),
    close(8, 4.11),
    *ticks(9, 4.09, 4.12),  # yesterday's close has fired
]


def test_ticks_and_closes_fire_once_between_them_however_they_are_batched(store, tmp_path):
    markets = with_rules(HIGH, BIG)
    feed(Owner(store, markets), LIVE_DAYS)
    assert fired(store) == [(1, "big day", 1), (1, "high", 1), (4, "high", 1), (8, "high", None)]
    with Store.open(f"{tmp_path}/restarted.db") as other:
        for start in range(0, len(LIVE_DAYS), 23):
            feed(Owner(other, markets), LIVE_DAYS[start : start + 23])
        assert live_results(other) == live_results(store)


def test_a_first_days_half_quoted_curve_crosses_nothing(store):
    rule = Rule("steep", "10Y-2Y", above_pct=0.2)
    feed(Owner(store, with_rules(rule)), ticks(0, 4.0, 4.01))
    assert fired(store) == []


def test_a_maturity_that_has_not_ticked_must_pass_the_level_by_its_band(store):
    owner, start = Owner(store, with_rules(HIGH)), OPEN + DAY
    feed(owner, [close(0, 4.099), tick(0, "2Y", rates_at(4.104)["2Y"], start=start)])
    with store.snapshot() as db:
        live = reading.curves(db, "zero", EVERY_DAY)[-1]
    assert live.rates_pct(np.array([10.0]))[0] > 4.1
    assert fired(store) == []
    feed(owner, [tick(60 + n, "10Y", 4.11, start=start) for n in range(5)])
    assert fired(store) == [(1, "high", 1)]
