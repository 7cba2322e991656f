import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from testbed.histories import history
from testbed.quoting import quoting
from testbed.rate_markets import (
    MONTHS,
    YEARS,
    Tracker,
    par_yield,
    plausible_svensson,
    quantlib_discounts,
    svensson,
    tenor_quotes,
)


@pytest.mark.parametrize("seed", range(20))
def test_par_yields_give_back_the_smooth_curve_that_made_them(seed):
    params = plausible_svensson(np.random.default_rng(seed))
    pars = [par_yield(lambda t: svensson(t, *params), years) for years in YEARS]
    curve, years = Tracker("par").close(tenor_quotes(pars)).curve, np.geomspace(1 / 12, 30, 100)
    assert curve.zero(years) == pytest.approx(svensson(years, *params), abs=0.02)


@pytest.mark.parametrize(
    ("method", "peer", "within_bp"),
    [
        ("flat-forward", ql.PiecewiseFlatForward, 0.001),
        ("tracked", ql.PiecewiseLogCubicDiscount, 1.5),
    ],
)
def test_the_bootstrap_agrees_with_quantlib(method, peer, within_bp):
    rates = [4.4, 4.37, 4.24, 4.16, 4.25, 4.27, 4.38, 4.48, 4.58, 4.86, 4.78]
    curve = Tracker("par", curve=method).close(tenor_quotes(rates)).curve
    expected = -100 * np.log(quantlib_discounts(MONTHS, rates, peer)) / YEARS
    assert curve.zero(YEARS) == pytest.approx(expected, abs=within_bp / 100)


@pytest.mark.parametrize("rates", [[2, 3, 4, 5], [-0.8, -0.9, -0.95, -1.0], [60, 55, 48, 45]])
def test_with_a_quote_at_every_coupon_the_discounts_are_quantlibs(rates):
    months = np.array([6, 12, 18, 24])
    curve = Tracker("par").close(tenor_quotes(rates, months)).curve
    expected = quantlib_discounts(months, rates, ql.PiecewiseFlatForward)
    assert curve.discount(months / 12) == pytest.approx(expected, abs=1e-8)


def test_a_par_yield_that_no_discounts_can_price_is_set_aside():
    day = Tracker("par").close(tenor_quotes([1, 30], [120, 360]))
    assert [outlier.instrument for outlier in day.set_aside] == ["360M"]
    assert (day.curve.discount(np.array([10.0, 20.0])) >= 0).all()


def test_a_contract_that_expires_today_has_no_rate_and_a_new_holiday_counts():
    today, expiry = dt.date(2024, 11, 18), dt.date(2024, 12, 2)
    quotes = [Quote(maturity=today, rate_pct=50.0), Quote(maturity=expiry, rate_pct=11.16)]
    day = Tracker("br-di1").close(quotes, today)
    assert day.observed_years.tolist() == [9 / 252]
    assert day.curve.discount(day.observed_years) == pytest.approx(0.99622854, abs=1e-8)


def test_di1_discount_factors_give_back_b3s_unit_prices(data):
    prices = pd.read_csv(data / "brazil/di1_2018_2023.csv.gz").dropna(subset="rate")
    by_date, tracker = prices.groupby("date"), Tracker("br-di1")
    for message in history(data, "br-di1"):
        quotes = [replace(quote, confirmed=True) for quote in message.quotes]
        curve = tracker.close(quotes, message.date).curve
        rows = by_date.get_group(str(message.date))
        ours = 100_000 * curve.discount(rows.business_days.to_numpy() / 252)
        assert np.abs(ours - rows.unit_price.to_numpy()).max() < 0.0051, message.date


def test_treasury_curves_reprice_their_quotes(data):
    tracker = Tracker("us-treasury")
    for message in history(data, "us-treasury")[::20]:
        day = tracker.close(message.quotes, message.date)
        ten = next(quote.rate_pct for quote in message.quotes if quote.tenor == "10Y")
        assert quoting("par-semiannual").quoted_pct(day.curve, np.array([10.0])) == pytest.approx(
            ten, abs=1e-5
        )
        assert day.fit_error_bp < 0.001
