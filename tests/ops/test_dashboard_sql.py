"""Every SQL query of the dashboards, as Grafana's role on real TimescaleDB.

Grafana itself is not run, so its variables and macros are filled in here as it does.
"""

import datetime as dt
import json
import math
import re

import psycopg
import pytest
from msgspec.structs import replace
from psycopg.rows import dict_row

import curvestream
from curvestream.markets.config import load_config
from curvestream.messages.incoming import Message
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.streams import YEARS, calm_days, due, feed, quick_markets, shifted
from testbed.ticks import OPEN, RATES_PCT, Clock, tick
from tests.support.monitoring import ROOT, dashboards, grafana_role, targets

MARKET = """desk's "<b>curve</b>" \\"""
CONFIG = f"[markets.{json.dumps(MARKET)}]\nlike = 'zero'\nparticles = 64\n"
FIRST, LAST = "'2000-01-01T00:00:00Z'", "'2200-01-01T00:00:00Z'"


def filled_in(sql, market):
    sql = re.sub(r"\$__timeFilter\((\w+)\)", rf"\1 BETWEEN {FIRST} AND {LAST}", sql)
    sql = sql.replace("$__timeFrom()", FIRST).replace("${filter:sqlstring}", "'ekf'")
    escaped = market.replace("'", "''").replace('"', '\\"')
    return sql.replace("${market:sqlstring}", f"'{escaped}'")


def panels(db, market):
    """Each panel's rows, by its title."""
    found = {}
    for title, target in targets("timescaledb"):
        found[title] = rows = db.execute(filled_in(target["rawSql"], market)).fetchall()
        if target["format"] == "time_series" and rows:
            times = [row["time"] for row in rows]
            assert times == sorted(times) and isinstance(times[0], dt.datetime), title
    return found


def rates_pct(message):
    return {quote.tenor: quote.rate_pct for quote in message.quotes}


def eventful_days():
    """The curve inverts on day 30. A feed in basis points on day 60; a 5Y that slips from 68."""
    days = calm_days(70, MARKET)
    for n, day in enumerate(days[30:], 30):
        tilt = {tenor: 3 * math.exp(-years / 3) for tenor, years in YEARS.items()}
        quotes = [replace(q, rate_pct=q.rate_pct + tilt[q.tenor]) for q in day.quotes]
        if n == 60:
            quotes = [replace(q, rate_pct=q.rate_pct / 100) for q in quotes]
        days[n] = replace(day, quotes=tuple(quotes))
        if n >= 68:
            days[n] = shifted(days[n], 9 * rates_pct(days[n])["5Y"], only="5Y")
    return days


def test_every_panel_tells_what_happened_to_a_market(postgres_url, tmp_path):
    days = eventful_days()
    (tmp_path / "desk.toml").write_text(CONFIG)
    live_pct = rates_pct(days[69]) | {"5Y": rates_pct(days[69])["5Y"] / 10}
    start = dt.datetime.combine(days[-1].date + dt.timedelta(3), dt.time(14), dt.UTC)
    ticks = [tick(n, *quote, MARKET, start=start) for n, quote in enumerate(live_pct.items())]
    with Store.open(postgres_url) as store:
        feed(
            Owner(store, load_config(tmp_path / "desk.toml").markets),
            [*days, *ticks, b"garbage"],
        )
    with psycopg.connect(postgres_url) as db:
        for date in days[0].date, dt.date(2022, 12, 30):  # the first has come since
            db.execute("INSERT INTO missing_days VALUES (%s, %s, %s)", (MARKET, date, date))

    with grafana_role(postgres_url) as db:
        choices = {
            variable["name"]: db.execute(filled_in(variable["query"], MARKET)).fetchall()
            for board in dashboards()
            for variable in board["templating"].get("list", [])
        }
        db.row_factory = dict_row
        found = panels(db, MARKET)

    assert choices == {"market": [(MARKET,)], "filter": [("ekf",), ("pf",), ("ukf",)]}
    assert [title for title, rows in found.items() if not rows] == []
    quoted = rates_pct(days[50])
    assert found["Zero rates"][50]["10Y"] == pytest.approx(quoted["10Y"])
    spreads = found["Zero spreads"][50]
    assert spreads["10Y-2Y"] == pytest.approx(100 * (quoted["10Y"] - quoted["2Y"]))
    fly_bp = 100 * (2 * quoted["5Y"] - quoted["2Y"] - quoted["10Y"])
    assert spreads["2Y/5Y/10Y"] == pytest.approx(fly_bp)
    (minute,) = found["Zero rates by the minute"]
    assert minute["time"] == start + dt.timedelta(minutes=1)
    assert minute["10Y"] == pytest.approx(live_pct["10Y"], abs=0.005)
    (row,) = found["All markets"]
    assert (row["Market"], row["Status"]) == (MARKET, "provisional")
    assert row["10Y change, bp"] == pytest.approx(0, abs=0.5)

    assert [found["Quality"][n]["Quality"] for n in (59, 60, 68)] == ["ok", "carried", "repaired"]
    assert [(e["Quotes"], e["Cause"]) for e in found["Open episodes"]] == [("5Y", "slip")]
    slipped = next(row for row in found["Set aside"] if row["Day"] == str(days[69].date))
    assert slipped["Sent, %"] == pytest.approx(rates_pct(days[69])["5Y"])
    assert [(row["Reason"], row["Messages"]) for row in found["Rejects"]] == [("malformed", 1)]
    assert [row["Day"] for row in found["Missing days"]] == ["2022-12-30"]

    assert "inverted" in [row["What"] for row in found["Trends and inversions"]]
    before, after = found["Slope"][20], found["Slope"][50]
    assert after["Low"] < after["Slope"] < after["High"] < 0 < before["Low"]
    assert found["Jump probability"][30]["Jump probability"] > 0.9


@pytest.mark.parametrize(
    ("stale_after", "expected"),
    [
        *((short, "stale") for short in ("15m", "19.5 min", "600s", "250ms")),
        *((long, "ok") for long in ("30m", "1h", "2d", "1w")),
    ],
)
def test_a_live_curve_is_stale_by_its_own_markets_limit_though_no_worker_runs(
    postgres_url, stale_after, expected
):
    start = dt.datetime.now(dt.UTC) - dt.timedelta(minutes=20)
    ticks = [tick(0, *quote, start=start) for quote in RATES_PCT.items()]
    with Store.open(postgres_url) as store:
        feed(Owner(store, quick_markets(stale_after=stale_after)), [*calm_days(1, "par"), *ticks])
    with grafana_role(postgres_url) as db:
        db.row_factory = dict_row
        found = panels(db, "zero")

    age = pytest.approx(20 * 60, abs=300)
    listed = [(row["Market"], row["Quality"], row["Tick age"]) for row in found["All markets"]]
    assert listed == [("par", "ok", None), ("zero", expected, age)]
    for title, value in ("Quality of the latest curve", expected), ("Age of its last tick", age):
        assert found[title] == [{title: value}]


def test_a_silence_is_listed_with_no_size_and_its_closed_day_is_carried(postgres_url):
    markets = quick_markets(timezone="UTC", hours="08:00-17:00")
    with Store.open(postgres_url) as store, grafana_role(postgres_url) as db:
        db.row_factory, owner = dict_row, Owner(store, markets)
        clock = Clock(store, owner, time=OPEN)
        feed(owner, [tick(0, *quote) for quote in RATES_PCT.items()])
        clock.wait(20 * 60)
        feed(owner, due(store, markets, clock.time))
        silent = panels(db, "zero")
        feed(owner, [Message("zero", OPEN.date(), close=True)])
        closed = panels(db, "zero")

    assert silent["All markets"][0]["Quality"] == "stale"
    assert closed["All markets"][0]["Quality"] == "carried"
    assert [(row["Kind"], row["Size, bp"]) for row in silent["Alerts"]] == [("bad_feed", None)]
    assert [row["Cause"] for row in silent["Open episodes"]] == ["silent"]


def test_rates_are_zero_rates_at_whole_years_in_every_kind_of_market(postgres_url):
    par = curvestream.read(ROOT / "examples/rates.csv").iloc[:2]
    bonds = curvestream.read(ROOT / "examples/bonds.csv", market="us-treasury-bonds")
    loads = {
        "par": par,
        "br-di1": par,
        "us-tips": par[["5Y", "7Y", "10Y", "20Y", "30Y"]],
        "usd-sofr": ROOT / "examples/sofr.csv",
        "us-treasury-bonds": bonds[bonds.date == bonds.date.min()],
    }
    with curvestream.connect(postgres_url) as desk:
        for market, quotes in loads.items():
            desk.ingest(quotes, market=market)
        curves = {market: desk.curve(market) for market in loads}
    with grafana_role(postgres_url) as db:
        db.row_factory = dict_row
        shown = {market: panels(db, market)["Zero rates"][-1] for market in loads}

    for market, curve in curves.items():
        assert shown[market]["10Y"] == pytest.approx(-10 * math.log(curve.discount(10.0))), market
    assert shown["us-tips"]["2Y"] is None  # nothing so short is quoted
