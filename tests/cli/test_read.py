import csv
import datetime as dt
import io
import json
import math
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest

from testbed.streams import calm_days, shifted


@pytest.fixture
def ingest(cli):
    def run(messages, *flags):
        lines = [m if isinstance(m, bytes) else msgspec.json.encode(m) for m in messages]
        Path("quotes.jsonl").write_bytes(b"\n".join(lines))
        return cli("ingest", "quotes.jsonl", *flags)

    return run


def rows(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def flat(market, rate_pct):
    quotes = [{"tenor": tenor, "rate_pct": rate_pct} for tenor in ("6M", "1Y", "5Y", "10Y")]
    return json.dumps(
        {"market": market, "date": "2024-03-14", "close": True, "quotes": quotes}
    ).encode()


@pytest.mark.parametrize(
    ("market", "zero_pct"),
    [("zero", 6), ("par", 200 * math.log(1.03)), ("br-di1", 100 * math.log(1.06))],
)
def test_a_flat_curve_reads_as_its_closed_form(cli, ingest, market, zero_pct):
    ingest([flat(market, 6)])
    (row,) = cli("curve", market, "--at", "36m", "--format", "json").json()
    assert (row["maturity"], row["years"], row["status"], row["revision"]) == ("36m", 3, "final", 1)
    expected = {"quoted_pct": 6, "zero_pct": zero_pct, "forward_pct": zero_pct}
    expected |= {
        "par_pct": 200 * math.expm1(zero_pct / 200),
        "discount": math.exp(-0.03 * zero_pct),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-4)


def test_dates_count_from_each_curves_day_and_expire(cli, ingest):
    ingest(calm_days(4))
    found = cli("curve", "zero", "--at", "2023-01-04", "--from", "2023-01-01", "--format", "json")
    assert [row["years"] for row in found.json()] == [2 / 365, 1 / 365, 0]


@pytest.mark.parametrize("command", ["quotes", "curve", "states"])
def test_the_latest_day_is_shown_unless_a_first_one_is_given(cli, ingest, command):
    ingest(calm_days(4))

    def days(*flags):
        found = rows(cli(command, "zero", "--format", "csv", *flags))
        return sorted({int(row["date"][-2:]) for row in found})

    assert (days(), days("--to", "2023-01-04")) == ([5], [4])
    assert days("--from", "2023-01-03", "--to", "2023-01-04") == [3, 4]


@pytest.mark.parametrize("command", ["quotes", "curve", "states", "alerts"])
def test_an_empty_csv_has_its_header_and_no_clock(cli, command):
    (header,) = cli(command, "zero", "--format", "csv").out.splitlines()
    assert "date" in header.split(",") and "published_at" not in header


def test_a_quote_that_was_set_aside_is_marked_and_explained(cli, ingest):
    *days, last = calm_days(30)
    ingest([*days, shifted(last, 30, "5Y")])
    quotes = cli("quotes", "zero", "--format", "json").json()
    assert [quote["maturity"] for quote in quotes if quote["set_aside"]] == ["5Y"]
    (alert,) = cli("alerts", "--format", "json").json()
    assert (alert["kind"], alert["instrument"], alert["status"]) == ("bad_quote", "5Y", "raised")
    assert alert["message"] in cli("alerts", "zero").out


def test_another_method_gives_what_it_would_have_published(cli, ingest):
    Path("linear.toml").write_text('[markets.zero]\ncurve = "linear"')
    ingest(calm_days(70))
    ingest(calm_days(70), "--db", "sqlite:///linear.db", "--config", "linear.toml")
    flags = "curve", "zero", "--from", "2023-04-05", "--at", "3Y,20Y", "--format", "csv"
    asked = cli(*flags, "--method", "linear").out
    assert asked == cli(*flags, "--db", "sqlite:///linear.db").out != cli(*flags).out

    assert "70 curves revised" in cli("rebuild", "zero", "--config", "linear.toml").err
    assert cli(*flags).out == asked.replace(",final,1,", ",final,2,")


@pytest.mark.parametrize("method", ["ekf", "ukf", "pf"])
def test_a_filters_curve_is_near_the_quotes_and_has_a_band(cli, ingest, method):
    days = calm_days(20)
    ingest(days)
    (row,) = cli("curve", "zero", "--method", method, "--at", "10Y", "--format", "json").json()
    assert row["zero_pct"] == pytest.approx(days[-1].quotes[5].rate_pct, abs=0.03)
    assert 0 < row["stderr_bp"] < 10


def test_as_of_shows_the_curve_from_before_a_correction(cli, ingest):
    ingest([flat("zero", 4)])
    between = dt.datetime.now(dt.timezone(dt.timedelta(hours=-5))).isoformat()
    ingest([flat("zero", 4.5)])
    flags = "curve", "zero", "--at", "1Y", "--format", "json", "--as-of"
    said = [cli(*flags, time).json() for time in ("2024-03-14", between, "2200-01-01")]
    assert [[round(row["zero_pct"], 3) for row in table] for table in said] == [[], [4], [4.5]]


def test_a_rejected_message_is_listed_and_sent_again_once_its_market_exists(cli, ingest):
    assert ingest([flat("=desk", 4), b"{"]).code == 1
    listed = rows(cli("rejects", "--format", "csv"))
    assert [(r["id"], r["reason"]) for r in listed] == [("1", "unknown_market"), ("2", "malformed")]
    Path("desk.toml").write_text('[markets."=desk"]\ndescription = "@SUM(A1)"')
    resent = cli("rejects", "resend", "--all", "--config", "desk.toml")
    assert resent.code == 1 and "1 of 2 are still rejected" in resent.err
    assert [bool(r["resent_at"]) for r in rows(cli("rejects", "--format", "csv"))] == [True, False]
    desk = rows(cli("markets", "--format", "csv"))[0]
    assert (desk["market"], desk["description"], desk["status"]) == (
        "'=desk",
        "'@SUM(A1)",
        "closed",
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["curve", "us-tresury"], 'did you mean "us-treasury"'),
        (["curve", "zero", "--at", "3M,soon"], '"soon"'),
        (["curve", "zero", "--method", "svenson"], 'did you mean "svensson"'),
        (["curve", "zero", "--as-of", "noon"], '"noon"'),
        (["states", "zero", "--from", "2024-02-01", "--to", "2024-01-01"], "after"),
        (["markets", "--config", "missing.toml"], "missing.toml"),
        (["markets", "--db", "sqlite:///no/such/folder.db"], "no/such/folder.db"),
        (["rebuild", "zero"], "no quotes are stored"),
        (["rejects", "resend", "7"], "id 7"),
    ],
)
def test_a_mistake_is_named(cli, arguments, words):
    outcome = cli(*arguments)
    assert outcome.code == 1 and words in outcome.err


def test_commands_that_only_read_load_no_heavy_library(cli, ingest):
    ingest(calm_days(3))
    script = """if True:
        import sys
        from curvestream.cli.main import main
        for line in "markets", "quotes zero", "curve zero", "states zero", "alerts", "rejects":
            main(line.split())
        sys.exit(" ".join({"numba", "faust", "scipy", "pandas", "alembic"} & set(sys.modules)) or 0)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
