import datetime as dt
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from curvestream import StateSpace
from curvestream.engine.filtering import Calibration
from curvestream.models.filters.state_space import embedded
from curvestream.storage.store import Store
from curvestream.stream.settings import save_calibration
from testbed.policy_cycles import policy_cycle
from testbed.state_spaces import settings, simulate, svensson, widen, write_rates

MODEL = StateSpace(**settings())
FRAME = simulate(MODEL, 150)[0]  # to Friday 2005-07-29


def ingest(cli, days=150, market="zero"):
    assert cli("ingest", write_rates("rates.csv", FRAME[:days]), "--market", market).code == 0


def store_calibration(model):
    (mean, *matrices), day = embedded(model), dt.date(2005, 1, 3)
    rows = (tuple(map(tuple, matrix.tolist())) for matrix in matrices)
    calibration = Calibration(model.family, day, day, tuple(mean.tolist()), *rows, (1.0,), (1.0,))
    with Store.open("sqlite:///curvestream.db") as store:
        save_calibration(store, "zero", calibration)


def forecast(cli, *flags, market="zero"):
    return cli("forecast", market, "--format", "json", *flags).json()


@pytest.mark.parametrize("market", ["zero", "par"])
def test_the_random_walk_is_the_last_quote_and_the_default_forecast_is_near_it(cli, market):
    ingest(cli, market=market)
    (row,) = forecast(cli, "--horizon", "2W", "--at", "10Y", market=market)
    assert (row["date"], row["target_date"], row["horizon_days"]) == (
        "2005-07-29",
        "2005-08-12",
        10,
    )
    assert row["random_walk_pct"] == pytest.approx(FRAME[10.0].iloc[-1], abs=1e-4)
    assert row["forecast_pct"] == pytest.approx(row["random_walk_pct"], abs=0.03)
    assert not row["calibrated"]
    sd = FRAME[10.0].diff().std() * np.sqrt(10)
    assert row["upper_pct"] - row["lower_pct"] == pytest.approx(2 * 1.645 * sd, rel=0.3)


def test_a_forecast_sets_out_from_the_market_even_where_the_family_misses_it(cli):
    bumped = FRAME[:30].copy()
    bumped[7.0] += 0.2
    assert cli("ingest", write_rates("rates.csv", bumped), "--market", "zero").code == 0
    (fitted,) = cli("curve", "zero", "--method", "ekf", "--at", "7Y", "--format", "json").json()
    soon, late = (
        forecast(cli, "--horizon", h, "--at", "7Y", "--filter", "ekf")[0] for h in ("1", "10Y")
    )
    assert bumped[7.0].iloc[-1] - fitted["quoted_pct"] > 0.1
    assert soon["forecast_pct"] == pytest.approx(bumped[7.0].iloc[-1], abs=0.005)
    assert late["forecast_pct"] == pytest.approx(fitted["quoted_pct"], abs=0.005)


def test_a_filters_band_is_wide_beyond_the_quotes(cli):
    ingest(cli, days=30)
    rows = cli("curve", "zero", "--method", "ekf", "--at", "10Y,50Y", "--format", "json").json()
    assert rows[0]["stderr_bp"] < 3 < 45 < rows[1]["stderr_bp"]


def test_a_forecast_straight_after_calibrating_starts_from_the_calibrated_factors(cli):
    """The default decay is 0.5, and at 2 the same factors would be quite another curve."""
    model = StateSpace(**settings("ns", decays=[2.0], transition=[0.999, 0.9, 0.9]))
    frame, _, states = simulate(model, 30)
    Path("ns.toml").write_text('[markets.zero]\nfamily = "ns"\nfilters = ["ekf"]\n')
    rates = write_rates("rates.csv", frame)
    assert cli("ingest", rates, "--market", "zero", "--config", "ns.toml").code == 0
    store_calibration(model)
    expected = model.mean + np.diag(model.transition) ** 21 * (states[-1] - model.mean)
    rows = forecast(cli, "--horizon", "1M", "--at", "6M,2Y,10Y", "--filter", "ekf")
    curve = svensson(widen(model, expected), np.array([0.5, 2, 10]))
    assert [row["forecast_pct"] for row in rows] == pytest.approx(curve, abs=0.025)


def test_a_calibrated_forecast_reverts_to_the_mean_and_is_not_used_for_the_past(cli):
    ingest(cli)
    store_calibration(MODEL)
    rows = forecast(cli, "--horizon", "10Y", "--at", "1Y,30Y", "--filter", "pf")
    expected = svensson(MODEL.mean, np.array([1.0, 30]))
    assert [row["forecast_pct"] for row in rows] == pytest.approx(expected, abs=1e-3)
    assert (rows[0]["filter"], rows[0]["calibrated"]) == ("pf", True)
    assert not forecast(cli, "--to", "2005-07-28")[0]["calibrated"]


def test_a_market_one_day_old_has_intervals_that_widen_with_coverage_and_horizon(cli):
    ingest(cli, days=1)
    asked = [], ["--coverage", "0.99"], ["--coverage", "0.99", "--horizon", "1Y"]
    rows = [forecast(cli, "--at", "5Y", *flags)[0] for flags in asked]
    widths = [row["upper_pct"] - row["lower_pct"] for row in rows]
    assert 0.5 < widths[0] < widths[1] < widths[2]


def test_a_dated_maturity_rolls_down_and_one_that_expires_first_has_no_row(cli):
    ingest(cli, days=5)
    (row,) = forecast(cli, "--horizon", "5", "--at", "2005-01-10,2006-01-14")
    assert (row["target_date"], row["years"]) == ("2005-01-14", 1.0)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--horizon", "0"], "not from 1 to 2,520"),
        (["--horizon", "11Y"], "not from 1 to 2,520"),
        (["--horizon", "soon"], '"soon" is neither'),
        (["--coverage", "90"], "not between 0 and 1"),
        (["--coverage", "nan"], "not between 0 and 1"),
        (["--at", "ten"], '"ten" is neither'),
    ],
)
def test_a_bad_request_says_why(cli, flags, complaint):
    outcome = cli("forecast", "zero", *flags)
    assert outcome.code != 0
    assert complaint in outcome.err


def test_an_empty_market_gives_a_header_and_a_note(cli):
    outcome = cli("forecast", "zero", "--format", "csv")
    assert outcome.out.startswith("date,target_date,")
    assert outcome.out.count("\n") == 1
    assert "no closed day" in outcome.err


@pytest.fixture
def hikes(cli):
    """A market with no filters, whose curve foresees two years of hikes."""
    Path("bare.toml").write_text("[markets.zero]\nfilters = []\n")
    frame = policy_cycle(330)
    flags = "--market", "zero", "--config", "bare.toml"
    assert cli("ingest", write_rates("rates.csv", frame), *flags).code == 0
    return frame


def test_the_default_foresees_hikes_with_no_filter_and_says_where_it_is_the_random_walk(cli, hikes):
    flags = "--horizon", "3M", "--at", "3M,10Y,30Y"
    short, long, _ = forecast(cli, *flags)
    came = policy_cycle(330 + 63)[0.25].iloc[-1]
    assert (short["filter"], short["note"]) == ("default", None)
    assert abs(short["forecast_pct"] - came) < 0.5 * abs(short["random_walk_pct"] - came)
    assert short["lower_pct"] < came < short["upper_pct"]
    for end in "lower", "upper":
        assert long[f"{end}_pct"] == long[f"random_walk_{end}_pct"]
    assert long["forecast_pct"] == long["random_walk_pct"]
    told = cli("forecast", "zero", *flags).err
    assert "at 10Y, 30Y the forecast is the random walk: nothing has beaten it" in told

    (early,) = forecast(cli, "--at", "3M", "--to", hikes.index[200].date())
    assert early["forecast_pct"] == early["random_walk_pct"]
    assert "250 closed days" in early["note"]


def test_a_day_of_zeros_does_not_reach_the_forecast(cli, hikes):
    before = forecast(cli)
    zeros = 0 * policy_cycle(331)[-1:]
    assert cli("ingest", write_rates("zeros.csv", zeros), "--market", "zero").code == 0
    assert cli("curve", "zero", "--format", "json").json()[0]["quality"] == "carried"
    assert forecast(cli) == before


def test_forecasting_loads_no_compiler():
    code = "import sys, curvestream.cli.forecast; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy", "pandas"} & set(loaded)


def test_a_short_history_is_told_that_regimes_need_more(cli):
    ingest(cli, days=20)
    (row,) = forecast(cli, "--at", "1Y")
    assert "trend and inversion alerts need some months" in row["note"]
