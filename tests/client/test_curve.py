import datetime as dt
import pickle
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import curvestream
from curvestream import InputError
from curvestream.models.curves.methods import METHOD_NAMES

DAY = dt.date(2031, 5, 15)


@pytest.fixture
def curve(on_file):
    return on_file.curve("par", "2022-02-15")


@pytest.fixture
def evaluation_date():
    with ql.SavedSettings():
        yield lambda day: setattr(ql.Settings.instance(), "evaluationDate", ql.Date.from_date(day))


@pytest.mark.parametrize(
    "date",
    [
        *("2031-05-15", dt.datetime(2031, 5, 15, 23), ql.Date(15, 5, 2031), pd.Period(DAY, "D")),
        *(np.datetime64(DAY), np.datetime64("2031-05-15T12", "ns")),
        *(pd.Timestamp(DAY), pd.Timestamp("2031-05-15 23:30", tz="America/New_York")),
    ],
    ids=repr,
)
def test_every_kind_of_date_is_the_same_day_alone_and_in_arrays(curve, date):
    # 18 half-years to 2031-02-15, and 89 of the next one's 181 days.
    expected = curve.discount(9 + 89 / 181 / 2)
    assert curve.discount(date) == expected and type(curve.discount(date)) is float
    for several in [date, date], np.array([date, date]), pd.Index([date, date]):
        assert curve.discount(several).tolist() == [expected] * 2


def test_shapes_and_indexes_are_kept(curve):
    assert curve.par(np.ones((2, 3))).shape == (2, 3)
    assert curve.par([]).shape == (0,)
    assert curve.zero(["10Y", 10, "2032-02-15"]).tolist() == [curve.zero(10)] * 3
    dates = pd.Series(pd.to_datetime(["2031-05-15", "2025-01-01"]), ["b", "a"])
    assert curve.forward("1Y", dates)["b"] == curve.forward(1, DAY)


def test_rates_agree_with_the_discount_factors_and_the_quotes(curve, rates):
    assert curve.discount(curve.date) == 1
    assert curve.zero("7Y") == pytest.approx(-100 * np.log(curve.discount(7)) / 7)
    growth = curve.discount(5) / curve.discount(10)
    assert curve.forward("5Y", "10Y") == pytest.approx(100 * np.log(growth) / 5)
    assert curve.forward(4) == pytest.approx(curve.forward(3.9999, 4.0001))
    annuity = curve.discount(np.arange(0.5, 10.1, 0.5)).sum() / 2
    assert curve.par("10Y") == pytest.approx(100 * (1 - curve.discount(10)) / annuity)
    assert curve.quoted(rates.columns) == pytest.approx(rates.loc["2022-02-15"], abs=1e-5)


def test_bands_surround_their_rates_and_widen_away_from_the_quotes(curve):
    lower, upper = curve.band("quoted", "15Y", coverage=0.95)
    assert (upper - lower) * 100 == pytest.approx(2 * 1.959964 * curve.stderr_bp("15Y"))
    for measure in "zero", "par", "discount":
        band, middle = curve.band(measure, [10, 15, 45]), getattr(curve, measure)([10, 15, 45])
        assert ((band.lower < middle) & (middle < band.upper)).all()
        assert (np.diff((band.upper - band.lower) / middle) > 0).all()
    lower, upper = curve.band("forward", "10Y", "15Y")
    assert lower < curve.forward(10, 15) < upper


@pytest.mark.parametrize(
    ("at", "text"),
    [
        ("2022-02-14", "before the curve's date, 2022-02-15"),
        (20310515, "not from 0 to 200 years"),
        ([1, np.nan], "not from 0 to 200 years"),
        (-1, "not from 0 to 200 years"),
        ("5Y5Y", "is a forward"),
        *((bad, "in a list or an array") for bad in (b"2Y", {1: 2}, {1, 2})),
        *((bad, "not a number of years, a tenor") for bad in ("15/05/2031", "10", None, True)),
        *((bad, "not a number of years") for bad in (pd.NaT, np.datetime64("NaT", "D"))),
        (np.array([365], "timedelta64[D]"), "not a number of years"),
    ],
)
def test_what_is_no_maturity_is_refused(curve, at, text):
    with pytest.raises(InputError, match=text):
        curve.discount(at)


def test_a_forward_that_ends_before_it_starts_is_refused(curve):
    with pytest.raises(InputError, match="after the start"):
        curve.forward("5Y", "5Y")


def test_a_swaps_tenor_stands_at_its_end_date(on_file):
    curve = on_file.curve("usd-sofr", "2025-03-03")
    assert curve.discount("10Y") == curve.discount("2035-03-05")
    assert curve.par("10Y") == pytest.approx(3.96, abs=1e-5)


def test_a_pickled_curve_reads_the_same(curve):
    again = pickle.loads(pickle.dumps(curve))
    pd.testing.assert_frame_equal(again.to_frame([DAY, 40]), curve.to_frame([DAY, 40]))
    assert (repr(again), again.published_at) == (repr(curve), curve.published_at)


def test_the_notebooks_view_is_self_contained_and_a_name_stays_text(on_file):
    html = on_file.curve("a/b <i>&")._repr_html_().replace("<br>", "<br/>")
    root = ElementTree.fromstring(html)
    assert root.find(".//strong").text == "a/b <i>&"
    assert len(root.findall(".//svg/polyline")) == 3 and root.find(".//table") is not None
    assert not any(word in html for word in ("<script", "http", "nan"))
    assert "other quotes: 5Y" in on_file.curve("par", "2022-03-15")._repr_html_()


@pytest.mark.parametrize("market", ["par", "usd-sofr", "us-treasury-bonds"])
def test_quantlibs_curve_has_our_discount_factor_on_any_date(on_file, market):
    curve = on_file.curve(market)
    theirs = curve.to_quantlib()
    days = [curve.date + dt.timedelta(days) for days in range(0, 36_500, 97)]
    found = [theirs.discount(ql.Date.from_date(day)) for day in days]
    assert found == pytest.approx(curve.discount(days), rel=1e-12)


@pytest.mark.parametrize("market", ["usd-sofr", "par"])
def test_quantlib_prices_a_swap_on_it_as_price_does(on_file, market, evaluation_date):
    curve = on_file.curve(market)
    evaluation_date(curve.date)
    handle = ql.YieldTermStructureHandle(curve.to_quantlib())
    index, calendar = ql.Sofr(handle), ql.UnitedStates(ql.UnitedStates.SOFR)
    for months, years in (0, 1), (0, 10), (7, 4), (60, 20):
        spot = calendar.advance(ql.Date.from_date(curve.date), 2, ql.Days)
        start = calendar.advance(spot, months, ql.Months)
        end = start + ql.Period(years, ql.Years)
        roll, backward = ql.ModifiedFollowing, ql.DateGeneration.Backward
        schedule = ql.Schedule(start, end, ql.Period("1Y"), calendar, roll, roll, backward, False)
        terms = 1e6, schedule, 0.03, ql.Actual360(), index
        swap = ql.OvernightIndexedSwap(ql.Swap.Receiver, *terms, 0.0, 2, ql.Following, calendar)
        swap.setPricingEngine(ql.DiscountingSwapEngine(handle))
        ours = {
            "start": start.to_date(),
            "maturity": end.to_date(),
            "fixed_pct": 3,
            "notional": 1e6,
        }
        priced = on_file.price(pd.DataFrame([ours]), market, conventions="usd-sofr")
        assert priced["pv"].item() == pytest.approx(swap.NPV(), abs=1e-8 * 1e6)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_a_fitted_curve_pickles(method):
    years, rates = [30, 0.25, 0.5, 1, 2, 5, 10, 20], [4.78, 4.37, 4.24, 4.16, 4.25, 4.4, 4.6, 4.9]
    fitted = curvestream.fit(years, rates, method)
    again = pickle.loads(pickle.dumps(fitted))
    assert (again([0, 7, 40]).tolist(), repr(again)) == (fitted([0, 7, 40]).tolist(), repr(fitted))


@pytest.mark.parametrize(
    "date",
    [np.datetime64(DAY), [1, np.datetime64(DAY)], pd.DatetimeIndex([DAY]), np.timedelta64(9, "D")],
    ids=repr,
)
def test_a_fitted_curve_refuses_dates_as_it_has_none(date):
    with pytest.raises(InputError, match="not dates"):
        curvestream.fit([1, 2], [3, 4]).discount(date)
