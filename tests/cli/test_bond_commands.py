import datetime as dt
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.markets.builtin import BUILTIN
from curvestream.messages.incoming import Message
from testbed.bond_markets import FIRST_DAY, as_csv, humped, ladder, priced, simulated_days
from testbed.bond_peers import ql_measures

CONFIG = """
[markets.desk]
quotes = "bonds"
calendar = "weekdays"
settlement_days = 0
end_of_month = false
filters = ["ekf"]
"""
DESK = ("--market", "desk", "--config", "desk.toml")
JSON = ("--format", "json")
BONDS = ladder(40)
DAYS, CURVES = simulated_days(BONDS, 6)


@pytest.fixture(autouse=True)
def _files(cli):
    Path("desk.toml").write_text(CONFIG)
    Path("bonds.csv").write_text(as_csv(DAYS))


def write(name, days, keep=lambda quote: True):
    Path(name).write_text(as_csv([replace(d, quotes=tuple(filter(keep, d.quotes))) for d in days]))
    return name


def stepped_days(levels):
    """Consecutive weekdays, whose exact prices follow these levels."""
    dates = np.busday_offset(FIRST_DAY, np.arange(len(levels))).tolist()
    return [
        Message("desk", date, tuple(priced(b, date, lambda t, x=level: x + 0 * t) for b in BONDS))
        for date, level in zip(dates, levels, strict=True)
    ]


def test_a_bond_that_was_never_ingested_is_priced_and_found_cheap(cli):
    assert cli("ingest", write("seen.csv", DAYS, lambda q: q.id != "B020"), *DESK).code == 0
    cheap = replace(DAYS[2], quotes=(priced(BONDS[20], DAYS[2].date, CURVES[2], error_bp=12),))
    # The store knows the market, so no config file is needed.
    (row,) = cli("price", write("new.csv", [cheap]), "--market", "desk", *JSON).json()
    fair = priced(BONDS[20], DAYS[2].date, CURVES[2]).clean_price
    assert (row["date"], row["id"]) == (str(DAYS[2].date), "B020")
    assert row["model_clean_price"] == pytest.approx(fair, abs=0.15)
    assert row["model_dirty_price"] == pytest.approx(row["model_clean_price"] + row["accrued"])
    assert row["residual_bp"] == pytest.approx(12, abs=2.5)


def test_bunds_are_priced_under_their_own_conventions(cli):
    cli("ingest", write("day.csv", DAYS[:1]), "--market", "de-bund")
    row, quote = (
        cli("price", "day.csv", "--market", "de-bund", *JSON).json()[25],
        DAYS[0].quotes[25],
    )
    expected = ql_measures(BUILTIN["de-bund"], quote, FIRST_DAY)
    assert (row["accrued"], row["yield_pct"], row["duration_years"]) == pytest.approx(
        expected, abs=1e-4
    )


def test_a_wrong_price_raises_an_alert_that_names_the_bond(cli):
    wrong = [replace(q, clean_price=q.clean_price + 5 * (q.id == "B020")) for q in DAYS[1].quotes]
    cli("ingest", write("wrong.csv", [DAYS[0], replace(DAYS[1], quotes=tuple(wrong))]), *DESK)
    (alert,) = cli("alerts", "desk", *JSON).json()
    assert (alert["kind"], alert["instrument"]) == ("bad_quote", "B020")
    assert 'set aside: the price of bond "B020" on 2024-03-05' in cli("fit", "wrong.csv", *DESK).err


@pytest.mark.parametrize("method", ["spline", "local-exponential"])
def test_ingesting_in_two_runs_gives_the_curves_of_one(cli, method):
    Path("desk.toml").write_text(f'{CONFIG}curve = "{method}"\nsmoothing_days = 3\n')
    cli("ingest", "bonds.csv", *DESK, "--to", DAYS[2].date)
    cli("ingest", "bonds.csv", *DESK, "--from", DAYS[3].date)
    stored = cli("curve", "desk", "--from", FIRST_DAY, *JSON).json()
    fitted = cli("fit", "bonds.csv", *DESK, *JSON).json()
    for column in "zero_pct", "stderr_bp":
        assert [row[column] for row in stored] == [row[column] for row in fitted]


def test_a_late_day_and_a_corrected_price_end_as_a_clean_run_does(cli):
    def results(*db):
        shown = (cli(name, "desk", "--from", FIRST_DAY, *db, *JSON) for name in ("curve", "states"))
        return [row | {"revision": None} for outcome in shown for row in outcome.json()]

    clean = "--db", "sqlite:///clean.db"
    cli("ingest", "bonds.csv", *DESK, *clean)
    wrong = [replace(q, clean_price=q.clean_price + 5 * (q.id == "B020")) for q in DAYS[3].quotes]
    faulty = [DAYS[0], DAYS[2], replace(DAYS[3], quotes=tuple(wrong)), *DAYS[4:]]
    cli("ingest", write("faulty.csv", faulty), *DESK)
    cli("ingest", write("late.csv", DAYS[1:2]), *DESK)
    assert results() != results(*clean)
    cli("ingest", write("right.csv", DAYS[3:4], lambda quote: quote.id == "B020"), *DESK)
    assert results() == results(*clean)
    assert [alert["status"] for alert in cli("alerts", "desk", *JSON).json()] == ["retracted"]


def test_price_says_which_days_have_no_curve(cli):
    assert "no stored curve for 2024-03-04 and 5 more" in cli("price", "bonds.csv", *DESK).err
    cli("ingest", "bonds.csv", *DESK, "--to", DAYS[4].date)
    outcome = cli("price", "bonds.csv", *DESK, *JSON)
    assert len(outcome.json()) == 5 * len(BONDS)
    assert "no stored curve for 2024-03-11, whose bonds are left out" in outcome.err
    assert "par has no stored curve" in cli("price", "bonds.csv", "--market", "par").err


def test_price_imports_nothing_heavy():
    heavy = "{'numba', 'scipy', 'pandas', 'faust'} & set(sys.modules)"
    code = f"import sys, curvestream.cli.price; sys.exit(str({heavy}) if {heavy} else 0)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_fit_recovers_the_curve_and_draws_it(cli):
    rows = cli(
        "fit", "bonds.csv", *DESK, "--to", FIRST_DAY, "--at", "2Y,10Y", "--chart", "c.html", *JSON
    ).json()
    assert [row["zero_pct"] for row in rows] == pytest.approx(humped(np.array([2, 10])), abs=0.02)
    assert all(0 < row["zero_stderr_bp"] < 3 for row in rows)
    assert "B020" in Path("c.html").read_text()


def test_two_sided_smoothing_sees_a_step_coming_unless_a_covariate_parts_the_days(cli):
    write("step.csv", stepped_days([3, 3, 3, 4, 4]))
    Path("regime.csv").write_text("date,policy\n2024-01-01,3\n2024-03-07,4\n")

    def before_the_step(*flags):
        smoothing = "--method", "local-exponential", "--smoothing-days", 3, "--at", "5Y"
        return cli("fit", "step.csv", *DESK, *smoothing, *flags, *JSON).json()[2]["zero_pct"]

    assert before_the_step() == pytest.approx(3, abs=1e-3)
    later = (8 + 5) / (5 + 8 + 9 + 8 + 5)  # Epanechnikov's weights, in ninths
    assert before_the_step("--two-sided") == pytest.approx(3 + later, abs=0.1)
    for covariate in "regime.csv", "short-rate":
        assert before_the_step("--two-sided", "--covariate", covariate) == pytest.approx(
            3, abs=0.01
        )


def test_a_forecast_follows_the_trend_and_compare_finds_that_rule_best(cli):
    write("rising.csv", stepped_days(3 + 0.05 * np.arange(8)))
    ahead = "rising.csv", *DESK, "--forecast-days", 2, *JSON
    row = cli("fit", *ahead, "--forecast-rule", "trend").json()[30]
    assert row["forecast_date"] == "2024-03-15"
    expected = priced(BONDS[30], dt.date(2024, 3, 15), lambda years: 3.45 + 0 * years)
    assert row["forecast_clean_price"] == pytest.approx(expected.clean_price, abs=0.005)
    errors = {row["rule"]: row["mae_bp"] for row in cli("compare", *ahead).json()}
    assert next(iter(errors)) == "trend"
    assert errors["unchanged yield"] == pytest.approx(10, abs=0.3)


def test_compare_scores_each_bond_once_by_each_method(cli):
    outcome = cli("compare", "bonds.csv", *DESK, "--to", FIRST_DAY, "--chart", "c.html", *JSON)
    rows = outcome.json()
    assert [row["prices"] for row in rows] == [38] * 4  # two bills are under three months
    assert rows[0]["mae_bp"] < 1.5 < rows[-1]["mae_bp"]
    assert f"The best method here is {rows[0]['method']}" in outcome.err


def test_compare_does_not_score_a_wrong_price(cli):
    wrong = [replace(q, clean_price=q.clean_price + 20 * (q.id == "B020")) for q in DAYS[0].quotes]
    write("wrong.csv", [replace(DAYS[0], quotes=tuple(wrong))])
    (row,) = cli("compare", "wrong.csv", *DESK, "--methods", "spline", *JSON).json()
    assert row["prices"] == 37
    assert row["rmse_bp"] < 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("fit", "--two-sided"), "--two-sided needs the method local-exponential"),
        (("fit", "--method", "pchip"), 'unknown curve method "pchip"'),
        (("fit", "--smoothing-days", "0"), "--smoothing-days must be from 1"),
        (("fit", "--bandwidth", "nan"), "--bandwidth must be from"),
        (("fit", "--forecast-rule", "trend"), "--forecast-rule needs --forecast-days"),
        (("fit", "--forecast-days", "1", "--two-sided"), "a forecast may not"),
        (("compare", "--forecast-days", "30"), "no bond is priced on two days 30 business days"),
        (("compare", "--covariate", "absent.csv"), "absent.csv: No such file"),
    ],
)
def test_flags_that_cannot_work_are_refused(cli, arguments, cause):
    outcome = cli(arguments[0], "bonds.csv", *DESK, *arguments[1:])
    assert outcome.code != 0
    assert cause in outcome.err


def test_one_bond_is_too_few_to_compare(cli):
    one = write("one.csv", DAYS, lambda quote: quote.id == "B020")
    assert "too few bonds" in cli("compare", one, *DESK).err
