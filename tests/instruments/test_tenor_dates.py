"""A tenor and its date are one place on the curve."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from curvestream.engine.days import closing_curves
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.messages.incoming import Message

RATES = {"3M": 5.56, "6M": 5.55, "1Y": 5.36, "2Y": 4.92, "5Y": 4.36, "10Y": 4.21, "30Y": 4.32}
# Month ends, leap days, the 30th before a short February, and coupon dates on weekends.
DAYS = "2023-08-15 2023-08-30 2023-08-31 2023-02-28 2024-02-29 2024-02-28 2023-06-30 2023-12-29"


def coupon_dates(date, tenor):
    start, calendar = ql.Date.from_date(date), ql.NullCalendar()
    count = 1 if tenor == "6M" else 2 * int(tenor[:-1])
    steps = (ql.Period(6 * (n + 1), ql.Months) for n in range(count))
    return [calendar.advance(start, step, ql.Unadjusted, True).to_date() for step in steps]


@pytest.mark.parametrize("name", ["us-treasury", "jp-jgb"])
@pytest.mark.parametrize("date", [dt.date.fromisoformat(day) for day in DAYS.split()])
def test_a_bond_that_pays_the_par_yield_is_worth_100_by_its_dates(name, date):
    market, quotes = BUILTIN[name], [Quote(tenor, rate_pct=rate) for tenor, rate in RATES.items()]
    ((_, day),) = closing_curves(market, [Message(name, date, tuple(quotes))])
    conventions = market.instrument_of(date, day).conventions
    for tenor, rate in list(RATES.items())[1:]:
        paid = day.curve.discount(conventions.years_to(date, coupon_dates(date, tenor)))
        assert rate / 2 * paid.sum() + 100 * paid[-1] == pytest.approx(100, abs=1e-4)


@pytest.mark.parametrize("market", ["us-treasury", "euro-aaa"])
@pytest.mark.parametrize("command", ["curve", "fit"])
def test_ten_years_read_the_same_as_a_tenor_and_as_a_date(cli, tmp_path, market, command):
    pd.DataFrame(RATES, index=["2023-08-15"]).to_csv(tmp_path / "rates.csv", index_label="date")
    source = "rates.csv", "--market", market
    cli("ingest", *source)
    asked = source if command == "fit" else [market]
    tenor, date = cli(command, *asked, "--at", "10Y,2033-08-15", "--format", "json").json()
    assert tenor | {"maturity": ""} == date | {"maturity": ""}
    assert tenor["years"] == 10


def test_a_curve_from_dated_quotes_keeps_to_the_day_count():
    date, end, market = dt.date(2023, 8, 15), dt.date(2033, 8, 15), BUILTIN["zero"]
    quotes = Quote("1Y", rate_pct=5.0), Quote(maturity=end, rate_pct=4.0)
    ((_, day),) = closing_curves(market, [Message("zero", date, quotes)])
    years = market.instrument_of(date, day).conventions.years_to(date, [end])
    assert day.curve.discount(years) == pytest.approx(np.exp(-0.04 * 3653 / 365))
