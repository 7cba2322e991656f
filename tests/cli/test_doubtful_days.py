"""What a user is told of a thin day, and of a quote that was set aside and then proved true."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd

JSON = "--format", "json"
RATES = {"1Y": 4.9, "2Y": 4.7, "3Y": 4.55, "5Y": 4.4, "7Y": 4.35, "10Y": 4.3, "30Y": 4.4}


def history():
    dates, random = pd.bdate_range("2024-01-01", periods=60), np.random.default_rng(0)
    level = random.normal(0, 0.04, (len(dates), 1)).cumsum(axis=0)
    rates = np.array([*RATES.values()]) + level + random.normal(0, 0.005, (len(dates), len(RATES)))
    return pd.DataFrame(rates.round(3), dates.strftime("%Y-%m-%d").rename("date"), [*RATES])


def load(cli, table):
    table.to_csv("quotes.csv")
    assert cli("ingest", "quotes.csv", "--market", "par").code == 0


def test_a_day_of_one_print_is_thin_wherever_it_is_read_until_the_rest_comes(cli):
    whole = history()
    table, last = whole.copy(), whole.index[-1]
    table.iloc[-1, 1:] = np.nan
    load(cli, table)
    Path("bond.csv").write_text("id,coupon_pct,maturity\nA,4,2034-02-15\n")

    curves = cli("curve", "par", "--at", "10Y", "--from", whole.index[-2], *JSON).json()
    assert [row["thin"] for row in curves] == [False, True]
    priced = cli("price", "bond.csv", "--market", "par", *JSON)
    assert f"the curve of {last} is thin" in priced.err
    assert "thin" in priced.json()[0]["warning"]
    assert "the curve is thin" in cli("series", "par", "1Y").err

    load(cli, whole)
    assert cli("curve", "par", "--at", "10Y", *JSON).json()[0]["thin"] is False
    assert "thin" not in cli("price", "bond.csv", "--market", "par").err


def test_an_outlier_that_proves_true_gives_the_command_that_restates_its_days(cli):
    table = history()
    table.iloc[45:, 3] += 0.6
    load(cli, table)

    def read():
        return cli("curve", "par", "--at", "5Y", "--from", table.index[45], *JSON).json()

    assert read()[0]["quality"] == "repaired"
    (alert,) = cli("alerts", "par", "--kind", "bad_quote", *JSON).json()
    assert alert["status"] == "retracted"
    assert cli(*shlex.split(alert["message"].partition("with: curvestream ")[2])).code == 0
    assert {row["quality"] for row in read()} == {"ok"}
    assert np.allclose([row["quoted_pct"] for row in read()], table["5Y"][45:], atol=1e-6)
