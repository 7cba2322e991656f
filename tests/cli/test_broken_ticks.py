"""A feed of ticks that breaks within the day publishes no wrong curve, and no alert of a move."""

import json
import random
from pathlib import Path

import pytest

RATES = {"2Y": 4.87, "5Y": 4.29, "7Y": 4.27, "10Y": 4.18, "30Y": 4.29}
TENORS = list(RATES)


def send(cli, messages):
    lines = (json.dumps({"market": "par", **message}) for message in messages)
    Path("feed.jsonl").write_text("\n".join(lines))
    assert cli("ingest", "feed.jsonl").code == 0


@pytest.mark.parametrize("sound_seconds", [0, 100])
@pytest.mark.parametrize("factor", [0, 0.01, 0.1, 10])
def test_zeros_or_another_unit_move_no_curve_and_raise_no_live_alert(cli, factor, sound_seconds):
    cli("markets", "set", "par", "filters=")
    cli("rules", "add", "par", "big", "--watch", "10Y", "--move-bp", "25")
    quotes = [{"tenor": tenor, "rate_pct": rate} for tenor, rate in RATES.items()]
    send(cli, [{"date": "2023-09-01", "quotes": quotes, "close": True}])
    ticks, draw = [], random.Random(0)
    for second in range(240):
        tenor = draw.choice(TENORS)
        rate = (RATES[tenor] + second % 3 / 1000) * (1 if second < sound_seconds else factor)
        time = f"2023-09-05T14:{second // 60:02}:{second % 60:02}Z"
        ticks.append({"time": time, "quotes": [{"tenor": tenor, "rate_pct": rate}]})
    send(cli, [*ticks, {"date": "2023-09-05", "close": True}])

    minutes = cli("series", "par", "10Y", "--intraday", "--format", "json").json()
    days = cli("series", "par", "10Y", "--format", "json").json()
    assert all(row["10Y"] == pytest.approx(4.18, abs=0.02) for row in [*minutes, *days])
    assert {row["kind"] for row in cli("alerts", "--format", "json").json()} <= {"bad_feed"}


@pytest.mark.parametrize("factor", [0.1, 10])
def test_prices_for_another_face_value_move_no_curve(cli, factor):
    cli("markets", "add", "bonds", "--like", "us-treasury-bonds", "--set", "filters=")
    terms = [
        {"id": f"B{years}", "coupon_pct": 4.0, "maturity": f"{2023 + years}-08-15"}
        for years in (1, 2, 3, 5, 7, 10, 15, 20, 30)
    ]
    quotes = [{**bond, "clean_price": 100.0} for bond in terms]
    messages = [{"date": "2023-09-01", "quotes": quotes, "close": True}]
    for second in range(240):
        price = (100 + second % 4 / 1000) * (1 if second < 100 else factor)
        time = f"2023-09-05T14:{second // 60:02}:{second % 60:02}Z"
        messages.append({"time": time, "quotes": [{**terms[second % 9], "clean_price": price}]})
    send(cli, [{**message, "market": "bonds"} for message in messages])

    minutes = cli("series", "bonds", "10Y", "--intraday", "--format", "json").json()
    assert [row["10Y"] for row in minutes] == pytest.approx([4, 4], abs=0.02)
    alerts = cli("alerts", "--format", "json").json()
    assert [(row["kind"], row["cause"]) for row in alerts] == [("bad_feed", "unit")]
