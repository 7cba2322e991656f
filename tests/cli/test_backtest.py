from pathlib import Path

import numpy as np
import pytest

from curvestream import StateSpace
from testbed.state_spaces import settings, simulate, write_rates

# Shocks fade within days, so a model that knows it must beat the random walk.
FRAME = simulate(StateSpace(**settings("ns", transition=[0.7] * 3)), 400)[0]
BASELINES = ["random_walk", "holt_winters", "diebold_li_ar", "diebold_li_var"]


@pytest.fixture(autouse=True)
def config(cli, monkeypatch):
    Path("config.toml").write_text(
        "[markets.zero]\nfilters = []\n[markets.br-di1]\nfilters = []\n"
        '[markets.ns]\nlike = "zero"\nfamily = "ns"\nfilters = ["ekf", "pf"]\nparticles = 50\n'
    )
    monkeypatch.setenv("CURVESTREAM_CONFIG", "config.toml")
    write_rates("rates.csv", FRAME)


def test_models_that_know_of_mean_reversion_beat_the_random_walk(cli):
    flags = (
        "--horizon",
        "1W",
        "--at",
        "5Y",
        "--test-from",
        FRAME.index[150].date(),
        "--format",
        "json",
    )
    rows = {
        row["model"]: row for row in cli("backtest", "rates.csv", "--market", "ns", *flags).json()
    }
    assert list(rows) == [*BASELINES, "ekf", "pf", "default"]
    moves = FRAME[5.0][150:].diff(5).dropna()
    assert rows["random_walk"]["rmse_bp"] == pytest.approx(100 * np.sqrt(np.mean(moves**2)))
    assert (rows["random_walk"]["forecasts"], rows["random_walk"]["p_value"]) == (245, None)
    for model in "diebold_li_var", "ekf", "pf":
        assert rows[model]["rmse_bp"] < 0.9 * rows["random_walk"]["rmse_bp"]
        assert rows[model]["dm_statistic"] < 0
        assert rows[model]["p_value"] < 0.05


def test_no_forecast_knows_of_a_later_day(cli):
    """With the last day moved, only the last error changes, and its square by a known amount."""

    def summed_squares(shift):
        moved = FRAME[:140].copy()
        moved.iloc[-1] += shift
        flags = "--market", "ns", "--horizon", "1", "--at", "5Y", "--format", "json"
        rows = cli("backtest", write_rates("moved.csv", moved), *flags).json()
        return np.array([row["rmse_bp"] ** 2 * row["forecasts"] for row in rows])

    bend = summed_squares(0.1) + summed_squares(-0.1) - 2 * summed_squares(0)
    np.testing.assert_allclose(bend, 2 * 10**2, rtol=1e-6)


def test_a_stored_market_and_its_file_give_the_same_table(cli):
    assert cli("ingest", "rates.csv", "--market", "zero").code == 0
    stored, read = cli("backtest", "zero"), cli("backtest", "rates.csv", "--market", "zero")
    assert stored.out == read.out
    header, *rows = stored.out.splitlines()
    assert header.split() == ["horizon_days", "maturity", "forecasts", *BASELINES, "default"]
    assert {row.split()[0] for row in rows} == {"1", "21", "63"}


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--to", "2005-03-01"], "too short a history"),
        (["--test-from", "2030-01-01"], "0 to test on"),
        (["--horizon", "1Y"], "too short a history for 252 days; it allows 90"),
        (["--at", "2031-01-01"], "tenors, not dates"),
    ],
)
def test_a_test_that_cannot_be_run_says_why(cli, flags, complaint):
    outcome = cli("backtest", "rates.csv", "--market", "zero", *flags)
    assert outcome.code != 0
    assert complaint in outcome.err


def test_the_random_walk_on_di1_is_that_of_stivalis_table_3_3(cli, data):
    rows = cli(
        *("backtest", data / "brazil/di1_2018_2023.csv.gz", "--market", "br-di1"),
        *("--test-from", "2022-01-03", "--to", "2023-04-20", "--horizon", "1M,3M"),
        *("--at", "3M,1Y,3Y,10Y", "--format", "json"),
    ).json()
    ours = [row["rmse_bp"] for row in rows if row["model"] == "random_walk"]
    assert ours == pytest.approx([36.1, 46.1, 72.8, 66.5, 88.4, 73.8, 106.6, 96.5], rel=0.1)
    default = [row["rmse_bp"] for row in rows if row["model"] == "default"]
    assert default[4] < 0.5 * ours[4]  # 3M, three months ahead
    assert default[2:4] + default[6:] == ours[2:4] + ours[6:]
