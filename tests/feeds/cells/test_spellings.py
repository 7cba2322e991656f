import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curvestream.conventions.tenors import parse_tenor
from curvestream.errors import InputError
from curvestream.feeds.cells.dates import parse_date, settle_order
from curvestream.feeds.cells.numbers import parse_number, parse_numbers, parse_thirty_seconds
from curvestream.feeds.cells.tenors import spelled_tenor
from curvestream.feeds.files.grid import tidy


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-05", "2024/3/5", "20240305", "2024-03-05T17:00:00+01:00", "45356", "45356.5"),
        *("5 Mar 2024", "05-MAR-24", "05MAR2024", "March 5th, 2024", "Tue, 5 Mar 2024"),
        *("5. März 2024", "5 de março de 2024", "2024年3月5日", "R6.3.5", "令和6年3月5日"),
    ],
)
def test_a_date_that_shows_its_order_needs_no_flag(cell):
    assert parse_date(cell, None) == dt.date(2024, 3, 5)


@pytest.mark.parametrize("cell", ["2024-02-30", "2024-03", "Mar 2024", "3.81", "2024", "1/2/3", ""])
def test_what_is_not_one_day_is_no_date(cell):
    assert parse_date(cell, "dmy") is None


def test_each_japanese_era_has_its_own_first_year():
    years = [parse_date(cell, None).year for cell in ("S49.9.24", "H31.4.26", "R1.5.7")]
    assert years == [1974, 2019, 2019]


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["01/02/2024", "13/02/2024"], "dmy"),
        (["1/2/90", "1/16/90"], "mdy"),
        (["01.02.2024"], "dmy"),
        (["13/03/24", "14/03/24"], "dmy"),
        (["02/02/2024"], "dmy"),
        (["2024-01-02"], None),
    ],
)
def test_one_telling_date_settles_the_order_of_all(cells, order):
    assert settle_order(cells, None, "a.csv") == order


@pytest.mark.parametrize(
    "cells", [["01/02/2024"], ["24/03/13", "24/03/14"], ["13/03/2024", "03/14/2024"]]
)
def test_dates_that_read_two_ways_are_refused(cells):
    with pytest.raises(InputError, match="--date-order"):
        settle_order(cells, None, "a.csv")


@pytest.mark.parametrize(
    "cell",
    ["-0.25", "-0,25", "−0.25", "–.25 %", "(0.25)", "-2.5E-01", "-25bp", "-０.２５", '="-0.25"'],
)
def test_a_number_is_read_however_it_is_typed(cell):
    assert parse_number(tidy(cell)).as_percent("percent") == -0.25


@pytest.mark.parametrize("cell", ["2.8e", "inf", "1e999", "1_0", "3.81²", "3.8.1", "~3", "3 81"])
def test_a_cell_that_only_resembles_a_number_is_none(cell):
    assert parse_number(tidy(cell)) is None


def test_a_mark_that_could_part_thousands_must_be_the_table_s_own():
    assert "1,234" not in parse_numbers(["1.5", "2.5", "1,234"])
    assert parse_numbers(["1,5", "2.5", "1,234"])["1,234"].value == 1.234


def test_treasury_prices_and_coupons_come_in_fractions():
    prices = [parse_thirty_seconds(cell) for cell in ("99-16", "99-16+", "100-002", "99-32")]
    assert prices == [99.5, 99.515625, 100.0078125, None]
    assert parse_number(tidy("4⅛")).value == 4.125


@pytest.mark.parametrize(
    ("cell", "label"),
    [
        *[(cell, "18M") for cell in ("1Y6M", "1,5 Jahre", "1 year 6 months", "P18M", "18ヶ月")],
        *[(cell, "10Y") for cell in ("Y10", "yield_10y", "Ten-year", "10年", "10 Yr (%)")],
        ("1.5 Month", "1.5M"),
        ("0.0833Y", "1M"),
        ("Overnight", "ON"),
    ],
)
def test_a_tenor_is_read_however_it_is_spelled(cell, label):
    assert spelled_tenor(cell).label == label


@pytest.mark.parametrize("cell", ["1Y1Y", "3M2Y", "10Y-2Y", "2s10s", "-1Y", "500Y", "10", "soon"])
def test_forwards_and_spreads_are_not_tenors(cell):
    assert spelled_tenor(cell) is None


TERMS = st.tuples(st.integers(1, 40), st.sampled_from("YMWD"))
UNIT_YEARS = {"Y": 1, "M": 1 / 12, "W": 7 / 365, "D": 1 / 365}
OPERATORS = ["", " ", "-", " - ", "/", "+", "*", "x", " x ", "_", ".", ":", "&", " vs ", " minus "]


@settings(max_examples=1500, derandomize=True)
@given(
    st.sampled_from(["", "T", "US", "EUR "]),
    st.lists(TERMS, min_size=2, max_size=3),
    st.sampled_from(OPERATORS),
    st.booleans(),
)
def test_tenors_and_operators_never_make_a_tenor_that_they_are_not(prefix, terms, operator, bare):
    spelled = [f"{count}{unit}" for count, unit in terms]
    if bare and operator not in ("", ".", "_"):  # 2-10Y; the others would make one number
        spelled[0] = spelled[0][:-1]
    name = spelled_tenor(prefix + operator.join(spelled))
    if name is not None:
        years = [count * UNIT_YEARS[unit] for count, unit in terms]
        assert operator in ("", " ") and prefix in ("", "EUR ")
        assert all(
            part < UNIT_YEARS[unit] for part, (_, unit) in zip(years[1:], terms, strict=False)
        )
        assert parse_tenor(name.label).years == pytest.approx(sum(years))


@pytest.mark.parametrize(
    "cell",
    ["10Y-ON", "ON/10Y", "2_10Y", "1-3 years", ">10Y", "10Y+", "over 10 years", "3x6", "10Y vol"],
)
def test_ranges_and_other_measures_are_not_tenors(cell):
    assert spelled_tenor(cell) is None
