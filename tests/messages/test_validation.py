import contextlib
import datetime as dt
import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from curvestream.errors import Rejected
from curvestream.instruments.quote import Quote
from curvestream.markets.config import Config
from curvestream.messages.validation import check, decode

NOON = dt.datetime(2024, 3, 14, 16, tzinfo=dt.UTC)  # in New York; one at night in Tokyo
BOND = {"id": "B1", "coupon_pct": 2.5, "maturity": "2030-05-15", "clean_price": 99.5}


def checked(*quotes, market="us-treasury", date="2024-03-14", **more):
    payload = json.dumps({"market": market, "date": date, "quotes": quotes} | more)
    return check(decode(payload.encode()), Config().markets, NOON)


def test_tenors_get_one_spelling_and_null_withdraws():
    message = checked({"tenor": "12m", "rate_pct": 4}, {"maturity": "2025-01-02", "rate_pct": None})
    assert [(q.instrument, q.withdrawn) for q in message.quotes] == [
        ("1Y", False),
        ("2025-01-02", True),
    ]


def test_the_future_begins_at_midnight_in_the_markets_own_zone():
    assert checked(market="jp-jgb", date="2024-03-15").date == dt.date(2024, 3, 15)
    with pytest.raises(Rejected, match="2024-03-15 is in the future"):
        checked(date="2024-03-15")


@pytest.mark.parametrize(
    ("quote", "market", "reason", "words"),
    [
        ({"tenor": "1Y", "rate_pct": 1000.1}, "zero", "out_of_range", r"quotes\[0\].rate_pct"),
        ({"tenor": "1Y", "rate_pct": -20.1}, "zero", "out_of_range", "-20.1"),
        ({"tenor": "1Y", "rate_pct": float("nan")}, "zero", "malformed", "not JSON"),
        ({"tenor": "1Y", "rate_pct": "4"}, "zero", "malformed", r"quotes\[0\].rate_pct"),
        ({"tenor": "1Y"}, "zero", "malformed", "rate_pct: missing"),
        ({"tenor": "1Y", "rate": 4}, "zero", "malformed", "unknown field `rate`"),
        ({"tenor": "soon", "rate_pct": 4}, "zero", "bad_instrument", "soon"),
        ({"rate_pct": 4}, "zero", "malformed", "tenor or a maturity"),
        ({"maturity": "2024-03-13", "rate_pct": 4}, "zero", "bad_instrument", "before"),
        ({"tenor": "1Y", "rate_pct": 4}, "us-tresury", "unknown_market", "us-treasury"),
        ({"tenor": "1Y", "rate_pct": 4}, "de-bund", "malformed", "as bonds"),
        (BOND, "zero", "malformed", "in rates"),
        (BOND | {"clean_price": 0}, "de-bund", "out_of_range", '"B1"'),
        (BOND | {"coupon_pct": None}, "de-bund", "malformed", "coupon_pct: missing"),
        (BOND | {"first_coupon": "2031-01-01"}, "de-bund", "bad_instrument", "first_coupon"),
        (BOND | {"id": "B\0"}, "de-bund", "bad_instrument", "control character"),
    ],
)
def test_a_bad_quote_rejects_its_message_and_is_named(quote, market, reason, words):
    with pytest.raises(Rejected, match=words) as refusal:
        checked(quote, market=market)
    assert refusal.value.reason == reason


VALUES = st.one_of(
    st.none(), st.booleans(), st.floats(), st.integers(), st.text(max_size=4), st.dates().map(str)
)


@given(st.dictionaries(st.sampled_from(Quote.__struct_fields__), VALUES, max_size=2), st.booleans())
def test_whatever_passes_is_within_the_limits(changes, bonds):
    sound = BOND if bonds else {"tenor": "1Y", "rate_pct": 4}
    with contextlib.suppress(Rejected):
        (quote,) = checked(sound | changes, market="de-bund" if bonds else "zero").quotes
        assert quote.withdrawn or (
            quote.clean_price > 0 if bonds else -20 <= quote.rate_pct <= 1000
        )


PLAIN = '{"market": "par", "date": "2024-03-14", "close": true}'


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (b"\0" + (100_001).to_bytes(4) + PLAIN.encode(), "Schema Registry framing"),
        (b"\0" + (7).to_bytes(4) + b"\x06par\x01", "Schema Registry framing"),  # Avro
        (b"\x03\0" + bytes(range(16)) + PLAIN.encode(), "Schema Registry framing"),
        (PLAIN.encode("utf-16"), "UTF-16"),
        (PLAIN.encode("utf-16-be"), "UTF-16"),
        (PLAIN.encode("utf-8-sig"), "byte-order mark"),
        (gzip.compress(PLAIN.encode(), mtime=0), "gzip"),
        (bytes(100), "invalid character"),
    ],
)
def test_a_message_that_its_producer_wrapped_is_rejected_with_the_cause(payload, words):
    with pytest.raises(Rejected, match=words) as refusal:
        decode(payload)
    assert refusal.value.reason == "malformed"
