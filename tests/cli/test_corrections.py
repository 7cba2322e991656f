"""`loads`, `undo`, `withdraw`, `confirm` and `ingest --replace`, as a user runs them."""

from pathlib import Path

import pytest

from testbed.streams import YEARS, calm_days, shifted

DAYS = calm_days(30)
FIRST, LAST = DAYS[0].date, DAYS[-1].date


def write(name, days):
    rows = [",".join([str(d.date), *(f"{q.rate_pct:.4f}" for q in d.quotes)]) for d in days]
    Path(name).write_text("\n".join([",".join(["date", *YEARS]), *rows]))
    return name


def shown(cli, *command):
    rows = cli(*command, "zero", "--from", FIRST, "--format", "json").json()
    return [{k: v for k, v in r.items() if k not in ("revision", "published_at")} for r in rows]


@pytest.fixture
def cli(cli, monkeypatch):
    Path("desk.toml").write_text('[markets.zero]\nfilters = ["ekf"]')
    monkeypatch.setenv("CURVESTREAM_CONFIG", "desk.toml")
    assert "warning" not in cli("ingest", write("good.csv", DAYS), "--market", "zero").err
    return cli


def test_a_file_loaded_into_the_wrong_market_is_noticed_and_taken_back(cli):
    before = shown(cli, "curve"), shown(cli, "states")
    wrong = write("other.csv", [shifted(day, -2) for day in DAYS[20:]])
    warning = cli("ingest", wrong, "--market", "zero").err
    _, load = cli("loads", "--format", "json").json()
    assert "changed 10 closed days of zero by a lot" in warning
    assert f"curvestream undo {load['load']}" in warning
    assert (load["what"], load["changed"], load["status"]) == ("ingest other.csv", 70, "loaded")

    assert "70 quotes on 10 days taken back" in cli("undo").err
    assert (shown(cli, "curve"), shown(cli, "states")) == before
    assert [r["status"] for r in cli("loads", "--format", "json").json()] == ["loaded", "undone"]
    assert "undone already" in cli("undo", load["load"]).err


def test_replace_drops_what_the_file_leaves_out_and_undo_names_what_it_leaves(cli):
    Path("few.csv").write_text(f"date,1Y,5Y,10Y\n{LAST},3.3,3.8,3.9")
    cli("ingest", "few.csv", "--market", "zero", "--replace")
    assert len(cli("quotes", "zero", "--format", "json").json()) == 3
    first, second = (row["load"] for row in cli("loads", "--format", "json").json())

    assert f"zero 5Y on 1 day, {LAST}: changed by load {second}" in cli("undo", first).err
    assert [row["rate_pct"] for row in shown(cli, "quotes")] == [3.3, 3.8, 3.9]


def test_a_quote_that_was_set_aside_is_confirmed_or_withdrawn(cli):
    cli("ingest", write("odd.csv", [shifted(DAYS[-1], 9, only="5Y")]), "--market", "zero")

    def five_years():
        return [
            r["set_aside"]
            for r in shown(cli, "quotes")[-7:]
            if r["maturity"] == "5Y" and r["date"] == str(LAST)
        ]

    assert five_years() == [True]
    assert f"are {LAST}" in cli("confirm", "zero", "--date", FIRST).err
    assert "these were: 5Y" in cli("confirm", "zero", "--date", LAST, "--at", "2Y").err
    for _ in range(2):
        assert cli("confirm", "zero", "--date", LAST).code == 0
        assert five_years() == [False]
    assert cli("withdraw", "zero", "--from", LAST, "--to", LAST, "--at", "5y").code == 0
    assert five_years() == []


def test_what_does_not_exist_is_an_error_that_says_what_does(cli):
    for command, said in [
        ("undo nothing", "(ingest good.csv)"),
        ("withdraw zero --from 2020-01-01 --to 2020-12-31", f"run from {FIRST} to {LAST}"),
        (f"withdraw zero --from {FIRST} --to {LAST} --at 10Y,4Y", "no quote for 4Y"),
        (f"withdraw zero --from {LAST} --to {FIRST}", "is after"),
        (f"withdraw zeor --from {FIRST} --to {LAST}", 'did you mean "zero"'),
        (f"confirm par --date {LAST}", "it has none at all"),
    ]:
        outcome = cli(*command.split())
        assert (outcome.code, said in outcome.err) == (1, True), outcome.err
    assert len(cli("loads", "--format", "json").json()) == 1
