import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from msgspec.structs import replace

from curvestream.conventions.swap_periods import swap_periods
from curvestream.engine.days import closing_curves, run_days
from curvestream.engine.settings import DatedSettings
from curvestream.instruments.quote import Quote, QuotedDay
from curvestream.markets.builtin import BUILTIN
from curvestream.messages.incoming import Message
from curvestream.models.curves.methods import METHODS
from testbed.swap_peers import PEERS, is_sofr_day, quantlib_discounts, quantlib_helpers, sofr_days

SOFR = BUILTIN["usd-sofr"]
DAY = dt.date(2024, 3, 14)
RATES = {"1W": 5.31, "1M": 5.32, "3M": 5.29, "6M": 5.2, "1Y": 5.0, "13M": 4.96, "18M": 4.7}
RATES |= {"2Y": 4.5, "30M": 4.35, "5Y": 4.05, "10Y": 3.9, "15Y": 3.92, "30Y": 3.65, "50Y": 3.2}
INTERPOLATING = [name for name, method in METHODS.items() if method.interpolates]


def quotes(rates_pct):
    return [Quote(tenor, rate_pct=rate) for tenor, rate in rates_pct.items()]


def curves(market, days):
    messages = [Message(market.name, date, tuple(quotes(rates))) for date, rates in days.items()]
    return dict(closing_curves(market, messages))


def at_tenors(market, date, day, tenors):
    instrument = market.instrument_on(date)
    years = np.array(instrument.years([Quote(tenor) for tenor in tenors]))
    return instrument.quoted_pct(day.curve, years)


def assert_as_quantlib(market, date, rates_pct, day, tolerance=1e-6, **changes):
    expected = quantlib_discounts(market.name, date, rates_pct, **changes)
    ours = day.curve.discount(market.years_to(date, list(expected)))
    assert ours == pytest.approx(list(expected.values()), abs=tolerance), date
    repriced = at_tenors(market, date, day, rates_pct)
    assert repriced == pytest.approx(list(rates_pct.values()), abs=1e-5), date


def test_a_dealers_screen_comes_back_by_tenor_and_by_date(cli, data):
    path = data / "swaps" / "sofr_screen_2026-07-21.csv"
    screen = pd.read_csv(path)
    assert cli("ingest", path, "--market", "usd-sofr").code == 0
    for at in screen.tenor, screen.end:
        rows = cli("curve", "usd-sofr", "--at", ",".join(at), "--format", "json").json()
        assert [r["discount"] for r in rows] == pytest.approx(screen.screen_discount, abs=5e-6)
        assert [r["quoted_pct"] for r in rows] == pytest.approx(screen.rate, abs=1e-5)


def test_real_days_agree_with_quantlib_gaps_and_month_ends_among_them(data):
    first, last = dt.date(2019, 2, 8), dt.date(2019, 3, 1)
    days = {date: rates for date, rates in sofr_days(data).items() if first <= date <= last}
    assert any("25Y" not in rates for date, rates in days.items() if is_sofr_day(date))
    for date, day in curves(SOFR, days).items():
        if is_sofr_day(date):
            assert_as_quantlib(SOFR, date, days[date], day)


# Spot on a leap day, on a month's last business day, on the 30th, before Easter; and a holiday.
AWKWARD = ["2024-02-27", "2024-02-29", "2023-04-26", "2023-08-28", "2024-03-27", "2023-12-25"]


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("date", [dt.date.fromisoformat(day) for day in AWKWARD])
def test_each_currency_agrees_with_quantlib_on_awkward_dates(name, date):
    rates = {tenor: rate - 5 * (name == "eur-estr") for tenor, rate in RATES.items()}
    assert_as_quantlib(BUILTIN[name], date, rates, curves(BUILTIN[name], {date: rates})[date])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"roll": "following"}, {"convention": ql.Following}),
        ({"end_of_month": False}, {"endOfMonth": False}),
        ({"payment_lag_days": 5}, {"paymentLag": 5}),
        ({"coupons_per_year": 4}, {"paymentFrequency": ql.Quarterly}),
    ],
)
def test_each_setting_moves_the_periods_as_in_quantlib(ours, theirs):
    market = replace(SOFR, **ours)
    date = dt.date(2023, 2, 24) if "end_of_month" in ours else dt.date(2023, 8, 28)
    (helper,) = quantlib_helpers("usd-sofr", date, {"10Y": 4.0}, **theirs)
    coupons = [ql.as_coupon(flow) for flow in helper.swap().fixedLeg()]
    spot = market.settlement_date(date)
    ends = np.array([[spot.toordinal()], [spot.replace(year=2033).toordinal()]])
    periods, usual = (swap_periods(one, date, *ends) for one in (market, SOFR))

    assert periods.end.tolist() == [c.accrualEndDate().to_date().toordinal() for c in coupons]
    assert periods.paid.tolist() == [c.date().to_date().toordinal() for c in coupons]
    assert periods.accrual_years == pytest.approx([c.accrualPeriod() for c in coupons])
    assert periods.paid.tolist() != usual.paid.tolist()


def test_the_overnight_rate_runs_from_today_to_the_next_business_day():
    friday = dt.date(2024, 3, 15)
    day = curves(SOFR, {friday: {"ON": 5.4} | RATES})[friday]
    assert day.curve.discount(np.array([3 / 365])) == pytest.approx(1 / (1 + 0.054 * 3 / 360), 1e-9)


def test_swaps_quoted_by_their_end_dates_give_the_curve_of_their_tenors():
    rates = {tenor: RATES[tenor] for tenor in ("1M", "6M", "1Y", "2Y", "10Y")}
    expected = quantlib_discounts("usd-sofr", DAY, rates)
    dated = [Quote(maturity=e, rate_pct=r) for e, r in zip(expected, rates.values(), strict=True)]
    ((_, day),) = closing_curves(SOFR, [Message("usd-sofr", DAY, tuple(dated))])
    ours = day.curve.discount(SOFR.years_to(DAY, list(expected)))
    assert ours == pytest.approx(list(expected.values()), abs=1e-6)


@pytest.mark.parametrize("method", INTERPOLATING)
@pytest.mark.parametrize("name", ["usd-sofr", "us-treasury"])
def test_a_stored_curve_reprices_its_quotes_under_every_interpolating_method(
    cli, tmp_path, name, method
):
    config, table = tmp_path / "desk.toml", tmp_path / "rates.csv"
    config.write_text(f'[markets.desk]\nlike = "{name}"\ncurve = "{method}"\nfilters = []\n')
    pd.DataFrame(RATES, index=[DAY]).to_csv(table, index_label="date")
    assert cli("ingest", table, "--market", "desk", "--config", config).code == 0
    rows = cli("curve", "desk", "--at", ",".join(RATES), "--format", "json").json()
    assert [row["quoted_pct"] for row in rows] == pytest.approx(list(RATES.values()), abs=1e-5)


@pytest.mark.parametrize("name", ["usd-sofr", "us-treasury"])
def test_a_quote_that_no_curve_can_reprice_is_named_and_the_others_give_a_curve(name):
    market = BUILTIN[name]
    sent = [
        replace(q, rate_pct=9.5, confirmed=True) if q.tenor == "30Y" else q for q in quotes(RATES)
    ]
    settings = (DatedSettings(dt.date.min, market),)
    ((_, _, results),) = run_days(settings, [QuotedDay(DAY, sent)])

    assert [(a.kind, a.instrument) for a in results.alarms] == [("bad_quote", "30Y")]
    others = {tenor: rate for tenor, rate in RATES.items() if tenor != "30Y"}
    repriced = at_tenors(market, DAY, results.curve, others)
    assert repriced == pytest.approx(list(others.values()), abs=1e-5)


def test_missing_quotes_are_remembered_and_their_band_is_wider():
    tomorrow, gone = DAY + dt.timedelta(1), ["2Y", "10Y", "50Y"]
    fewer = {tenor: rate + 0.05 for tenor, rate in RATES.items() if tenor not in gone}
    before, after = curves(SOFR, {DAY: RATES, tomorrow: fewer}).values()
    expected = [RATES[tenor] + 0.05 for tenor in gone]
    assert at_tenors(SOFR, tomorrow, after, gone) == pytest.approx(expected, abs=0.015)
    years = np.array([2.0, 10.0, 50.0])
    assert (after.curve.stderr(years) > before.curve.stderr(years)).all()


def test_end_dates_that_move_over_weekends_and_holidays_raise_no_alert():
    """The short end is steep, so that a day more or less is worth several basis points."""
    steep = {"1W": 1.0, "2W": 1.2, "1M": 1.6, "2M": 2.1, "3M": 2.5, "6M": 3.2, "1Y": 3.8}
    steep |= {"2Y": 4.0, "5Y": 4.0, "10Y": 4.1}
    dates = [day.date() for day in pd.bdate_range("2023-09-01", "2024-03-15")]
    moves = np.random.default_rng(0).normal(0, [[0.01] + [0.002] * 10], (len(dates), 11))
    shifts = moves[:, :1].cumsum(axis=0) + moves[:, 1:]
    days = [
        QuotedDay(date, quotes(dict(zip(steep, shift + list(steep.values()), strict=True))))
        for date, shift in zip(dates, shifts, strict=True)
        if is_sofr_day(date)
    ]
    stepped = list(run_days((DatedSettings(dt.date.min, replace(SOFR, filters=())),), days))
    assert [alarm for day in stepped for alarm in day.results.alarms] == []
    assert len({tuple(day.results.curve.observed_years) for day in stepped}) == 1
