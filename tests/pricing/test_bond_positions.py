"""`price` and `risk` for bonds, on the curves of any market."""

import calendar
import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from curvestream.instruments.bond_day import bond_day
from curvestream.instruments.bond_yields import quoted_yields
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from testbed.bond_peers import ql_bond, ql_date, ql_settlement
from testbed.swap_books import as_csv

PAR = {"6M": 5.5, "1Y": 5.3, "2Y": 4.9, "5Y": 4.3, "10Y": 3.2, "30Y": 4.4}
JSON = "--format", "json"


def measures(market, date, **terms):
    _, day = bond_day(BUILTIN[market], date, [Quote(id="A", **terms)])
    dirty = day.clean_price + day.flows.accrued
    return day, [x.item() for x in quoted_yields(BUILTIN[market], date, day.flows, dirty)]


@pytest.mark.parametrize(
    ("kind", "count", "flags"), [("Conventional", 62, ()), ("Bills", 26, ("--where", "Type=Bills"))]
)
def test_tradeweb_s_file_gives_back_its_own_figures(cli, data, kind, count, flags):
    path = data / "bonds" / "uk_tradeweb_2023-12-01.csv"
    loaded = cli("ingest", path)
    assert "uk-gilt-bonds: 62 quotes" in loaded.err + loaded.out
    assert "115 strips, 33 inflation-linked, 27 bills" in loaded.err
    ours = pd.DataFrame(cli("price", path, *flags, *JSON).json()).set_index("id")
    theirs = pd.read_csv(path, index_col="ISIN").loc[ours.index]
    assert len(ours) == count and set(theirs["Type"]) == {kind}
    assert (ours["accrued"] - theirs["Accrued Interest"].fillna(0)).abs().max() < 1e-6
    assert 100 * (ours["yield_pct"] - theirs["Yield"]).abs().max() < 0.002
    assert (ours["duration_years"] - theirs["Mod Duration"]).abs().max() < 1e-6


def test_tradeweb_s_file_does_not_go_to_a_user_s_own_market_of_that_name(cli, data):
    Path("desk.toml").write_text('[markets.uk-gilt-bonds]\nquotes = "bonds"\n')
    path = data / "bonds" / "uk_tradeweb_2023-12-01.csv"
    assert "is not the built-in market" in cli("ingest", path, "--config", "desk.toml").err


@pytest.mark.parametrize("maturity", [dt.date(2030, 9, 7), dt.date(2024, 9, 7)])
def test_a_gilt_that_is_traded_on_its_ex_dividend_date_comes_without_the_coupon(maturity):
    """The coupon of Saturday 7 September 2024 went ex-dividend on 29 August."""
    terms = {"coupon_pct": 4.0, "maturity": maturity, "clean_price": 100.0}
    before, _ = measures("uk-gilt-bonds", dt.date(2024, 8, 28), **terms)
    after, _ = measures("uk-gilt-bonds", dt.date(2024, 8, 29), **terms)
    assert before.flows.accrued == pytest.approx([2 * 175 / 184])
    assert after.flows.accrued == pytest.approx([-2 * 8 / 184])
    assert before.flows.amount.sum() - after.flows.amount.sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("date", "maturity", "price", "yield_pct"),
    [("1990-05-31", "1990-06-21", 99.559444, 8.076), ("1990-06-06", "1991-06-06", 92.265, 8.237)],
)
def test_a_us_bill_has_the_investment_rate_of_the_treasury_s_examples(
    date, maturity, price, yield_pct
):
    """31 CFR 356, appendix B, section VI: bills of 20 and 364 days."""
    date, maturity = map(dt.date.fromisoformat, (date, maturity))
    _, own = measures(
        "us-treasury-bonds", date, coupon_pct=0.0, maturity=maturity, clean_price=price
    )
    assert own[0] == pytest.approx(yield_pct, abs=0.0005)


def test_a_german_bill_yields_simple_interest_over_360_days():
    terms = {"coupon_pct": 0.0, "maturity": dt.date(2024, 9, 14), "clean_price": 98.0}
    _, own = measures("de-bund", dt.date(2024, 3, 14), **terms)
    assert own[0] == pytest.approx(100 * 2 / 98 * 360 / 180)


@pytest.mark.parametrize("market", ["us-treasury-bonds", "de-bund"])
@pytest.mark.parametrize(("year", "rule"), [(2024, ql.Simple), (2041, ql.Compounded)])
def test_yield_duration_and_convexity_agree_with_quantlib(market, year, rule):
    """A bond in its last period is at simple interest."""
    date, terms = dt.date(2024, 3, 14), {"coupon_pct": 3.0, "maturity": dt.date(year, 8, 15)}
    _, own = measures(market, date, clean_price=99.2, **terms)
    bond = ql_bond(BUILTIN[market], Quote(**terms), date)
    settles = ql_settlement(BUILTIN[market], date)
    how = ql.ActualActual(ql.ActualActual.ISMA), rule, BUILTIN[market].coupons_per_year
    rate = bond.bondYield(ql.BondPrice(99.2, ql.BondPrice.Clean), *how, settles, 1e-13)
    duration = ql.BondFunctions.duration(bond, rate, *how, ql.Duration.Modified, settles)
    convexity = ql.BondFunctions.convexity(bond, rate, *how, settles)
    assert own == pytest.approx([100 * rate, duration, convexity])


def par_bonds(date, rates_pct, month_ends):
    for tenor, rate_pct in rates_pct.items():
        end = (ql_date(date) + ql.Period(tenor)).to_date()
        if month_ends and (date + dt.timedelta(days=1)).day == 1:
            end = end.replace(day=calendar.monthrange(end.year, end.month)[1])
        yield {"date": date, "id": f"{tenor} {end} {date}", "coupon": rate_pct, "maturity": end}


@pytest.mark.parametrize("month_ends", [False, True])
def test_par_treasuries_are_worth_100_on_awkward_days(load, run, month_ends):
    days = (
        "2023-02-28 2023-05-26 2023-06-30 2023-08-15 2023-08-29 2023-08-30 2023-08-31 2023-12-29 "
        "2024-02-28 2024-02-29 2024-04-30 2024-05-30"
    )
    quotes = {
        dt.date.fromisoformat(day): {
            tenor: round(rate + 0.013 * n, 3) for tenor, rate in PAR.items()
        }
        for n, day in enumerate(days.split())
    }
    load("us-treasury", as_csv([{"date": date, **rates} for date, rates in quotes.items()]))
    bonds = [bond for date, rates in quotes.items() for bond in par_bonds(date, rates, month_ends)]
    rows = run("price", as_csv(bonds), "us-treasury").json()
    assert [row["model_clean_price"] for row in rows] == pytest.approx([100] * len(bonds), abs=1e-4)
    assert not any(row["warning"] for row in rows)


def test_a_par_bond_s_risk_is_its_own_quote_s_and_its_lots_add_up(load, run):
    load("us-treasury", as_csv([{"date": "2023-08-15", **PAR}]))
    book = "id,coupon,maturity,face\nA,4.3,2028-08-15,3m\nA,4.3,2028-08-15,-1m\n"
    (price,), risk = (run(command, book, "us-treasury").json() for command in ("price", "risk"))
    assert (price["notional"], price["accrued"]) == (2e6, pytest.approx(4.3 / 2 / 184))
    assert price["dv01"] == pytest.approx(-price["pv"] * price["duration_years"] / 1e4, rel=0.01)
    at_risk = {row["maturity"]: row["dv01"] for row in risk if abs(row["dv01"]) > 0.1}
    assert at_risk == {"5Y": pytest.approx(price["dv01"], rel=1e-3)}


def test_a_bond_whose_notional_cannot_be_read_has_a_price_and_no_risk(load, run):
    load("us-treasury", as_csv([{"date": "2023-08-15", **PAR}]))
    book = "id,coupon,maturity,nominal\nA,4.3,2028-08-15,lots\n"
    (row,) = run("price", book, "us-treasury").json()
    assert (row["model_clean_price"], row["pv"]) == (pytest.approx(100), None)
    assert 'line 2: "lots" under nominal is not an amount' in run("risk", book, "us-treasury").err


def test_a_bond_on_a_swap_curve_has_its_own_conventions_and_the_curve_s_discounts(cli, load, run):
    load("usd-sofr", as_csv([{"date": "2024-03-14", **PAR}]))
    book = "id,coupon,maturity\nA,4,2025-02-15\n"  # a Saturday, before a holiday
    at = "2024-03-15,2024-08-15,2025-02-18"
    settles, first, last = (
        r["discount"] for r in cli("curve", "usd-sofr", "--at", at, *JSON).json()
    )
    outcome = run("price", book, "usd-sofr")
    assert outcome.json()[0]["model_dirty_price"] == pytest.approx(
        (2 * first + 102 * last) / settles
    )
    assert "the conventions of us-treasury-bonds" in outcome.err
    (annual,) = run("price", book, "usd-sofr", "--conventions", "de-bund").json()
    assert annual["accrued"] == pytest.approx(4 * 32 / 366)


def test_a_market_of_bonds_has_risk_at_key_rates_which_sums_to_the_yield_s_dv01(cli, run):
    examples = Path(__file__).parents[2] / "examples" / "bonds.csv"
    cli("ingest", examples, "--market", "us-treasury-bonds", "--to", "2024-03-05")
    book = "id,coupon,maturity\nzero,0,2028-03-06\nlong,4,2074-02-15\n"
    prices, risk = (run(command, book, "us-treasury-bonds").json() for command in ("price", "risk"))
    zero = {row["maturity"]: row["dv01"] for row in risk if row["id"] == "zero" and row["dv01"]}
    dv01 = -prices[0]["model_dirty_price"] * 4 / (1 + prices[0]["model_yield_pct"] / 200) / 1e4
    assert (prices[0]["dv01"], sum(zero.values())) == pytest.approx((dv01, dv01))
    assert np.array([zero["3Y"], zero["5Y"]]) == pytest.approx(dv01 / 2, rel=0.01)
    assert [row["warning"] for row in prices] == [None, "beyond the last quote"]


def test_the_risk_of_futures_is_by_their_dates(load, run):
    load("br-di1", "date,maturity,rate\n2024-03-14,2025-01-02,9.9\n2024-03-14,2027-01-04,10.1\n")
    book = "id,coupon,maturity\nLTN,0,2027-01-04\n"
    (price,), risk = (run(command, book, "br-di1").json() for command in ("price", "risk"))
    assert [row["maturity"] for row in risk[:2]] == ["2025-01-02", "2027-01-04"]
    assert risk[1]["dv01"] == pytest.approx(-price["pv"] * risk[1]["years"] / 1.101e4, rel=0.005)
