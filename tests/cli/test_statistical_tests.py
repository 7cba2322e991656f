import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

from curvestream import break_test, fit_test
from testbed.simulated_markets import bardsley_frame, business_days

TENORS = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "30Y"]


@pytest.fixture
def frame(tmp_path):
    """The rates that rates.csv holds. The mean changes on 1990-06-18."""
    frame = bardsley_frame(np.random.default_rng(0), 240, shift=(2, 0, 0)).round(4)
    frame.set_axis(TENORS, axis=1).to_csv(tmp_path / "rates.csv", index_label="date")
    return frame


def test_break_test_prints_the_result_on_the_quotes_as_printed(cli, frame):
    flags = "--market par --at 3M,12M,5Y,10Y --method nf-eigen --from 1990-02-01"
    breaks = "--variance-break 1990-06-18 --variance-break 1990-10-01"
    printed = cli("break-test", "rates.csv", *flags.split(), *breaks.split()).json()
    period = frame.loc["1990-02-01":, [0.25, 1, 5, 10]]
    expected = break_test(period, "nf-eigen", ["1990-06-18", "1990-10-01"])
    assert printed["statistic"] == pytest.approx(expected.statistic)
    assert printed["p_value"] == pytest.approx(expected.p_value)
    assert printed["change_date"] == "1990-06-18"


def test_a_search_lists_and_charts_the_changes(cli, frame, tmp_path):
    printed = cli("break-test", "rates.csv", "--market", "par", "--search", "--chart", "c.html")
    assert [change["date"] for change in printed.json()["changes"]] == ["1990-06-18"]
    assert '"text":"1990-06-18"' in (tmp_path / "c.html").read_text()


def test_csv_holds_the_numbers_of_the_json(cli, frame):
    def both(command, *flags):
        line = command, "rates.csv", "--market", "par", *flags
        table = pd.read_csv(io.StringIO(cli(*line, "--format", "csv").out), index_col=0)
        return table, cli(*line, "--format", "json").json()

    table, printed = both("break-test")
    assert table.p_value["proj-eigen"] == pytest.approx(printed["p_value"])
    table, printed = both("break-test", "--search")
    assert table.shift_30Y_bp["1990-06-18"] == pytest.approx(printed["changes"][0]["shift_bp"][-1])
    table, printed = both("fit-test")
    assert list(table.value["c1":"statistic"]) == pytest.approx(
        [*printed["params"], printed["statistic"]]
    )


def test_fit_test_takes_weights_in_the_order_of_the_tenors(cli, frame):
    flags = "--market zero --at 30Y,1M,1Y,3Y,10Y --weights 5,1,1,2,1"
    printed = cli("fit-test", "rates.csv", *flags.split()).json()
    expected = fit_test(frame[[1 / 12, 1, 3, 10, 30]], weights=[1, 1, 2, 1, 5])
    for name in ("params", "stderr", "statistic", "p_value"):
        assert printed[name] == pytest.approx(getattr(expected, name), rel=1e-4)


@pytest.mark.parametrize("command", ["fit-test", "break-test"])
def test_a_column_with_gaps_is_left_out_and_named(cli, frame, tmp_path, command):
    frame.iloc[100:, -1] = np.nan
    frame.set_axis(TENORS, axis=1).to_csv(tmp_path / "rates.csv", index_label="date")
    outcome = cli(command, "rates.csv", "--market", "zero")
    assert outcome.json()["left_out_years"] == [30]
    assert "lack them: 30Y" in outcome.err


def test_rolling_contracts_are_read_at_fixed_tenors(cli, tmp_path):
    lines, levels = ["date,maturity,rate"], np.random.default_rng(0).normal(10, 0.1, 60)
    for date, level in zip(business_days(60), levels, strict=True):
        for expiry in (dt.date(year, 6, 1) for year in range(1990, 2002)):
            lines.append(f"{date},{expiry},{level + 0.1 * (expiry - date).days / 365}")
    (tmp_path / "contracts.csv").write_text("\n".join(lines))
    outcome = cli("fit-test", "contracts.csv", "--market", "zero", "--family", "chambers")
    assert outcome.json()["params"] == pytest.approx([levels.mean(), 0.1, 0, 0, 0], abs=1e-8)
    assert "interpolated" in outcome.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("break-test --to 1990-01-10", "too few days"),
        ("break-test --variance-break 2001-01-01", "outside the period"),
        ("break-test --at 1Y,12M,5Y", "twice"),
        ("break-test --at 4Y", "4Y"),
        ("fit-test --at 1Y,5Y,10Y", "more parameters than maturities"),
        ("fit-test --family spline", "unknown family"),
        ("fit-test --weights 1,x", "needs 10 numbers"),
    ],
)
def test_bad_input_gets_an_error_and_no_p_value(cli, frame, line, words):
    command, *flags = line.split()
    outcome = cli(command, "rates.csv", "--market", "zero", *flags)
    assert (outcome.code, outcome.out) == (1, "")
    assert words in outcome.err.splitlines()[-1]


@pytest.mark.parametrize("command", ["break-test", "fit-test"])
def test_a_market_that_the_store_keeps_is_known(cli, frame, command):
    assert cli("markets", "add", "mine", "--like", "par", "--db", "desk.db").code == 0
    mine = cli(command, "rates.csv", "--market", "mine", "--db", "desk.db")
    assert mine.json() == cli(command, "rates.csv", "--market", "par").json()
