import datetime as dt
import itertools
import re

from curvestream.feeds import simulated


def test_the_demo_finds_each_planted_break_and_a_second_run_changes_nothing(cli, monkeypatch):
    monkeypatch.setattr("curvestream.cli.demo._REPORT_EVERY_SECONDS", 0.05)
    outcome = cli("demo")
    assert re.search(r"Compiling.*Computing.*\d s so far", outcome.err, re.DOTALL)
    assert outcome.code == 0 and "Simulated markets, not real quotes" in outcome.out
    assert len(re.findall(r"was planted on .*\n  \S+ \w+ alert: ", outcome.out)) == 3
    curves = "curve", "demo-jump", "--from", "2022-01-01", "--at", "10Y", "--format", "json"
    assert cli("demo").out == outcome.out
    stored = cli(*curves, "--db", "sqlite:///curvestream-demo.db").json()
    assert [row["status"] for row in stored] == ["final"] * 499 + ["provisional"]
    assert {row["revision"] for row in stored} == {1}


def test_a_later_run_adds_days_and_corrects_none():
    scenario = simulated.SCENARIOS[1]
    earlier = simulated.history(scenario, dt.date(2025, 6, 2), 50)
    later = {m.date: m.quotes for m in simulated.history(scenario, dt.date(2025, 9, 1), 200)}
    assert all(later[message.date] == message.quotes for message in earlier)


def test_live_quotes_close_the_day_when_the_date_turns():
    monday, tuesday = dt.date(2025, 6, 2), dt.date(2025, 6, 3)
    clock = itertools.chain([monday] * 3, itertools.repeat(tuesday))
    clock = (dt.datetime.combine(day, dt.time(12), dt.UTC) for day in clock)
    rounds = itertools.islice(simulated.live(lambda: next(clock)), 4)
    assert [(first.date, first.close) for first, *_ in rounds] == [
        (monday, False),
        (monday, False),
        (monday, True),
        (tuesday, False),
    ]
