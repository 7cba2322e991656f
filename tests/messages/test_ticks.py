"""Times, sources and two-sided quotes in messages."""

import datetime as dt
import json

import pytest

from curvestream.errors import Rejected
from curvestream.markets.config import Config
from curvestream.messages.validation import check, decode

NOW = dt.datetime(2025, 9, 5, 23, 58, tzinfo=dt.UTC)
TICK = {
    "market": "us-treasury",
    "time": "2025-09-05T12:30:04.250Z",
    "quotes": [{"tenor": "10Y", "bid_pct": 4.102, "ask_pct": 4.098}],
}


def checked(**changes):
    fields = {name: value for name, value in (TICK | changes).items() if value is not None}
    return check(decode(json.dumps(fields).encode()), Config().markets, NOW)


@pytest.mark.parametrize(
    ("market", "time", "day"),
    [
        ("us-treasury", "2025-09-05T01:00:00Z", 4),
        ("jp-jgb", "2025-09-04T16:00:00Z", 5),
        ("zero", "2025-09-04T23:00:00-05:00", 4),
        ("demo-jump", "2025-09-06T00:02:00Z", 6),
    ],
)
def test_the_date_is_the_day_in_the_markets_zone_or_else_as_written(market, time, day):
    assert checked(market=market, time=time).date == dt.date(2025, 9, day)


def test_two_sides_give_their_mid_and_only_a_tick_keeps_them():
    assert (checked().quotes[0].rate_pct, checked().quotes[0].sides) == (4.1, (4.102, 4.098))
    bond = {"id": "A", "coupon_pct": 4, "maturity": "2030-01-15", "bid_price": 99, "ask_price": 100}
    closing = checked(market="us-treasury-bonds", time=None, date="2025-09-05", quotes=[bond])
    assert (closing.quotes[0].clean_price, closing.quotes[0].sides) == (99.5, None)


@pytest.mark.parametrize(
    ("changes", "reason", "words"),
    [
        ({"time": "2025-09-05T12:30:04"}, "malformed", "time: 2025-09-05T12:30:04 has no zone"),
        ({"time": "2025-09-06T00:03:01Z"}, "future_date", "more than five minutes ahead"),
        ({"time": "9999-12-31T23:59:59-12:00"}, "future_date", "more than five minutes ahead"),
        ({"time": "0001-01-01T00:00:00+12:00"}, "out_of_range", "too long ago"),
        ({"time": "12:30"}, "malformed", "time: "),
        ({"date": "2025-09-04"}, "malformed", "date: 2025-09-04 contradicts the time"),
        ({"time": None}, "malformed", "date: missing"),
        ({"source": "x" * 101}, "malformed", "source: "),
        ({"quotes": [{"tenor": "2Y", "bid_pct": 4}]}, "malformed", "quotes[0].ask_pct: missing"),
        ({"quotes": [{"tenor": "2Y", "rate_pct": None}]}, "malformed", "a tick needs a value"),
        ({"quotes": [{"tenor": "2Y", "bid_pct": 1e9, "ask_pct": -1e9}]}, "out_of_range", "bid_pct"),
        ({"quotes": [{"tenor": "2Y", "bid_price": 99, "ask_price": 99}]}, "malformed", "in rates"),
    ],
)
def test_a_bad_tick_is_told_why(changes, reason, words):
    with pytest.raises(Rejected) as caught:
        checked(**changes)
    assert caught.value.reason == reason
    assert words in caught.value.detail
