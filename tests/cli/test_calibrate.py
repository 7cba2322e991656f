from pathlib import Path

import pytest

from curvestream import StateSpace
from testbed.state_spaces import settings, simulate, write_rates

FRAME = simulate(StateSpace(**settings("ns")), 401)[0]


@pytest.fixture
def market(cli, monkeypatch):
    Path("ns.toml").write_text('[markets.zero]\nfamily = "ns"\nparticles = 50\n')
    monkeypatch.setenv("CURVESTREAM_CONFIG", "ns.toml")
    assert cli("ingest", write_rates("past.csv", FRAME[:400]), "--market", "zero").code == 0


def next_days_decay(cli):
    assert cli("ingest", write_rates("next.csv", FRAME[400:]), "--market", "zero").code == 0
    return cli("states", "zero", "--format", "json").json()[0]["log_lambda1"]


def test_the_report_has_errors_and_a_better_fit_on_days_that_were_held_out(cli, market):
    outcome = cli("calibrate", "zero", "--starts", 2, "--format", "json")
    report = {row["name"]: row for row in outcome.json()}
    assert "320 days" in outcome.err
    assert f"80 days, {FRAME.index[320].date()} to {FRAME.index[399].date()}" in outcome.err
    assert report["lambda1"]["before"] == 0.5
    assert abs(report["lambda1"]["after"] - 0.7) < 4 * report["lambda1"]["stderr"] < 0.02
    for name in "ekf", "ukf", "pf":
        fit = report[f"held_out.{name}.rmse_bp"]
        assert fit["after"] < 1 < 1.5 < fit["before"]


def test_the_parameters_apply_from_the_next_day_and_leave_the_past_alone(cli, market):
    past = "states", "zero", "--from", "2005-01-01", "--to", FRAME.index[399].date()
    before = cli(*past).out
    assert "Stored" in cli("calibrate", "zero", "--starts", 1).err
    assert next_days_decay(cli) == pytest.approx(-0.357, abs=0.02)  # log 0.7
    assert cli(*past).out == before


def test_parameters_that_fail_on_the_days_held_out_are_not_stored(cli, monkeypatch):
    Path("ns.toml").write_text('[markets.zero]\nfamily = "ns"\nfilters = ["ekf"]\n')
    monkeypatch.setenv("CURVESTREAM_CONFIG", "ns.toml")
    rates = simulate(StateSpace(**settings("ns", transition=[0.3] * 3)), 200)[0]
    rates[160:] += 3  # far from the calibrated mean
    assert cli("ingest", write_rates("past.csv", rates), "--market", "zero").code == 0
    outcome = cli("calibrate", "zero", "--starts", 1)
    assert outcome.code != 0
    assert "nothing was stored: the ekf would miss" in outcome.err
    assert not cli("forecast", "zero", "--format", "json").json()[0]["calibrated"]


@pytest.mark.parametrize("runs", [[["--dry-run"]], [[], ["--reset"]]], ids=["dry run", "reset"])
def test_the_defaults_can_be_kept_or_restored(cli, market, runs):
    for flags in runs:
        assert cli("calibrate", "zero", "--starts", 1, "--from", "2006-01-01", *flags).code == 0
    assert next_days_decay(cli) == pytest.approx(-0.693, abs=0.001)  # log 0.5


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["zero"], "too short a history: zero has 0 closed days"),
        (["zeor"], 'did you mean "zero"'),
        (["zero", "--reset"], "no quotes are stored"),
        (["zero", "--starts", "0"], "starts"),
    ],
)
def test_what_cannot_be_calibrated_says_why(cli, arguments, complaint):
    outcome = cli("calibrate", *arguments)
    assert outcome.code != 0
    assert complaint in outcome.err
