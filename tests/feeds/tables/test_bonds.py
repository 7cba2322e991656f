import datetime as dt
import re
from functools import partial

import pytest
from msgspec import UNSET

from curvestream.errors import InputError
from testbed import files

read = partial(files.read, market="de-bund")
HEADER = "date,id,coupon,maturity,price\n"


def terms(reading):
    return {
        quote.id: (quote.coupon_pct, str(quote.maturity), quote.clean_price)
        for quote in reading.messages[-1].quotes
    }


def test_a_plain_table_is_read_with_maturities_in_the_future():
    text = HEADER + "3/15/24,A,4 1/4,2/15/54,99-16\n3/15/24,B,0.125,6/13/25,$97.5\n"
    assert terms(read(text)) == {"A": (4.25, "2054-02-15", 99.5), "B": (0.125, "2025-06-13", 97.5)}


def test_what_cannot_be_used_is_left_out_and_counted():
    reading = read(
        "date,id,type,coupon,maturity,call date,price\n"
        "2024-03-13,A,Non-callable,4,2030-01-15,,99\n"
        "2024-03-13,B,Bill,,2024-09-18,,98\n"
        "2024-03-13,C,Inflation-linked,0.1,2030-01-15,,99\n"
        "2024-03-13,D,Floating,,2030-01-15,,99\n"
        "2024-03-13,E,Bond,4,2030-01-15,2025-01-15,99\n"
        "2024-03-13,F,Bond,4,2030-01-15,,0\n"
        "2024-03-13,G,Bond,4,2030-01-15,,\n"
        "2024-03-13,H,Bond,4,2024-03-15,,100\n"
    )
    assert terms(reading) == {"A": (4, "2030-01-15", 99), "B": (0, "2024-09-18", 98)}
    assert reading.findings.left_out == {
        **dict.fromkeys(["inflation-linked", "floating-rate", "callable", "matured"], 1),
        "no price": 2,
    }


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2024-03-15,A,0.045,2030-01-15,99\n", 'bond "A" could be 0.045% or 4.5%'),
        ("2024-03-15,A,3,2030-01-15,99\n2024-03-15,B,0.04,2031-01-15,99\n", 'bond "B" could be'),
        ("2024-03-15,A,4,2030-01-15,99\n2024-03-18,A,4,2031-01-15,99\n", '"A" has two sets'),
        ("2024-03-15,A,4,2030-01-15,99\n2024-03-15,A,5,2030-01-15,99\n", '"A" has two sets'),
        ("2024-03-15,A,4,2030-01-15,99\n2024-03-15,A,4,2030-01-15,98\n", '"A" is 98'),
        ("2024-03-15,A,4,2030-01-15,x\n", '"x" under price is not a number (bond "A")'),
        ("2024-03-15,A,4,soon,99\n", '"soon" under maturity is not a date (bond "A")'),
        ("2024-03-15,A,4,2030-01-15,-99\n", 'for bond "A" must be above 0'),
        ("2024-03-15,A,4,2030-01-15,0.99\n", "100 of face value"),
        ("2024-03-15,,4,2030-01-15,99\n", "not an id"),
    ],
)
def test_an_error_names_the_bond(rows, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(HEADER + rows)


def test_two_sets_of_terms_are_found_across_files_and_skip_bad_drops_the_bond():
    first = HEADER + "2024-03-14,A,4,2030-01-15,99\n2024-03-14,B,4,2031-01-15,99\n"
    reading = read(first, HEADER + "2024-03-15,A,5,2030-01-15,99\n", skip_bad=True)
    assert list(terms(reading)) == ["B"]
    assert "on line 2 of a.csv" in reading.findings.problems[0]


@pytest.mark.parametrize(("unit", "coupon_pct"), [("decimal", 4.5), ("percent", 0.045)])
def test_the_unit_flag_settles_a_coupon(unit, coupon_pct):
    reading = read(HEADER + "2024-03-15,A,0.045,2030-01-15,99\n", unit=unit)
    assert terms(reading)["A"][0] == coupon_pct


@pytest.mark.parametrize(("heading", "cell"), [("", ""), (",price", ","), (",price", ",0")])
def test_a_bond_with_no_price_can_be_kept_in_order_to_value_it(heading, cell):
    text = f"date,id,coupon,maturity{heading}\n2024-03-15,A,4,2030-01-15{cell}\n"
    assert terms(read(text, unpriced=True)) == {"A": (4, "2030-01-15", UNSET)}


def test_fedinvest_s_first_row_is_kept_though_its_type_is_unknown():
    text = (
        "912797AA1,CASH MANAGEMENT BILL,0.0,05/07/2024,,0,98.6,98.7\n"
        "912810BB2,MARKET BASED BOND,0.04375,05/03/2041,,100.2,100.1,100.15\n"
    )
    assert terms(read(text, market=None, date=dt.date(2024, 3, 15))) == {
        "912797AA1": (0, "2024-05-07", 98.7),
        "912810BB2": (4.375, "2041-05-03", 100.15),
    }


def test_a_dirty_price_is_not_taken_for_a_clean_one():
    with pytest.raises(InputError, match="clean prices"):
        read("date,id,coupon,maturity,price (dirty)\n2024-03-15,A,4,2030-01-15,99\n")


def test_accrued_interest_shows_the_unit_and_the_start_of_accrual_which_an_issue_date_does_not():
    # They settle on 15 March 2024, 60 days into a period of 366: 3.66% accrues 0.01 a day.
    old, new = (
        read(
            "date,id,coupon,maturity,price,accrued,issue date\n"
            "2024-03-13,OLD,0.0366,2030-01-15,99,0.6,2024-02-01\n"
            "2024-03-13,NEW,0.0366,2031-01-15,99,0.1,2024-02-01\n"
        )
        .messages[0]
        .quotes
    )
    assert (old.coupon_pct, old.accrual_start) == (3.66, None)
    assert (new.accrual_start, new.first_coupon) == (dt.date(2024, 3, 5), dt.date(2025, 1, 15))


def test_accrued_interest_to_another_settlement_day_invents_no_odd_coupons():
    rows = "".join(f"2024-03-13,B{n},3.66,203{n}-01-15,99,0.58\n" for n in range(4))
    reading = read("date,id,coupon,maturity,price,accrued\n" + rows)
    assert {quote.accrual_start for quote in reading.messages[0].quotes} == {None}
    assert "not used" in next(iter(reading.findings.notes))


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("price", "99 16/32", {}),
        ("price", "99 1/2", {}),
        ("bid,ask", "99:15+,99-16+", {}),
        ("Bid price,Ask price,Bid yield", "99.4,99.6,4.1", {}),
        ("price", "995", {"face": 1000}),
        ("price", '"9,950.00"', {"face": 10_000}),
        ("price", "0.995", {"face": 1}),
        ("Kurs heute", "99.5", {"column": {"Kurs heute": "price"}}),
    ],
)
def test_a_price_is_brought_to_100_of_face_value_and_a_bond_is_named_by_its_terms(
    header, row, options
):
    reading = read(f"date,coupon,maturity,{header}\n2024-03-15,4 1/4,15.01.2030,{row}\n", **options)
    assert terms(reading) == {"4.25% 2030-01-15": (4.25, "2030-01-15", 99.5)}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ('2024-03-15,A,4,2030-01-15,"1,002.50"\n', "--face 1000"),
        ("2024-03-15,A,4,2030-01-15,4.3\n", "if they are rates"),
        ("2024-03-15,A,4,2030-01-15,99\n2024-03-15,B,0,2024-06-13,5.2\n", 'line 3: "5.2"'),
    ],
)
def test_numbers_that_are_no_prices_for_100_are_refused(rows, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(HEADER + rows)


def test_long_strips_may_cost_little():
    assert len(terms(read(HEADER + "2024-03-15,A,0,2064-01-15,12\n"))) == 1


def test_a_description_shows_a_linker_but_an_isin_or_a_ticker_s_suffix_does_not():
    names = ["DBRI 0.1 33", "0 1/8% Index-linked Gilt", "UST INFL IX", "OAT€i 1.8", "DBR 2 Index"]
    rows = [f"2024-03-15,IL001234567{n},{name},2,2030-01-15,99\n" for n, name in enumerate(names)]
    reading = read("date,isin,description,coupon,maturity,price\n" + "".join(rows))
    assert list(terms(reading)) == ["IL0012345674"]
    assert reading.findings.left_out == {"inflation-linked": 4}


def test_a_newspaper_s_decimals_are_thirty_seconds():
    rows = [f"2024-03-15,B{n},4,2030-01-15,{80 + n}.{n:02}40\n" for n in range(25)]
    assert terms(read(HEADER + "".join(rows)))["B16"][2] == 96 + 16.5 / 32
