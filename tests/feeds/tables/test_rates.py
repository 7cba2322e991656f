import datetime as dt
import re

import pytest

from curvestream.errors import InputError
from testbed.files import rates, read

CLEAN = {"2024-03-13": {"3M": 3.5, "2Y": 4.0}, "2024-03-14": {"3M": 3.6, "2Y": 4.1}}
ROWS = "2024-03-13,3.5,4\n2024-03-14,3.6,4.1\n"
HEADER = "date,3M,2Y\n"


@pytest.mark.parametrize(
    "text",
    [
        ",0.25,2.0\n" + ROWS,
        "months,3,24\n" + ROWS,
        "Stand,EUR OIS 3M,EUR OIS 2Y\n" + ROWS,
        "Our curve,10Y\n" + HEADER + ",%,%\n" + ROWS + "Average,3.55,4.05\n1) provisional\n",
        "sep=,\n# exported\n" + HEADER + ROWS + HEADER + ROWS,
        "date,3M,2Y\n2024-03-13,3.5,4\ndate,2Y,3M\n2024-03-14,4.1,3.6\n",
        "Date,3M,Date,2Y\n2024-03-13,3.5,2024-03-14,4.1\n2024-03-14,3.6,2024-03-13,4\n",
        "tenor,2024-03-13,2024-03-14\n3M,3.5,3.6\n2Y,4,4.1\n",
        "date 3M 2Y\n" + ROWS.replace(",", "   "),
        "date,3M (bp),2Y (bp)\n2024-03-13,350,400\n2024-03-14,360,410\n",
        "Date,Tenor (months),Yield\n45364,3,3.5\n45364,24,4\n45365,3,3.6\n45365,24,4.1\n",
    ],
)
def test_every_arrangement_gives_the_same_quotes(text):
    assert rates(read(text)) == CLEAN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + ROWS + "2024-03-15,3,7,4,2\n", 'line 4: "2024-03-15, 3, 7, 4, 2" has 5 cells'),
        (HEADER + ROWS + "2024-03-15,3.", "has 2 cells, but the header on line 1 has 3"),
        (HEADER + ROWS + "2024-03-15;3.7;4.2\n", "line 4"),
        (HEADER + ROWS + "2024-13-15,3.7,4.2\n", 'line 4: "2024-13-15" under date is not a date'),
        (HEADER + ROWS + ",3.7,4.2\n", 'line 4: "" under date'),
        (HEADER + "\n\n2024-03-13,3.5,#REF!\n", 'a.csv, line 4: "#REF!" under 2Y is not a number'),
        (HEADER + ROWS + "2024-03-15,3.7,2000\n", '"2000" under 2Y is refused'),
        (HEADER + ROWS + "2024-03-13,3.5,4.5\n", "2Y is 4.5 on 2024-03-13, but 2Y is 4 on line 2"),
        ('date,3M,note\n2024-03-13,3,"oops\n2024-03-14,3,x\n', "line 2: a quotation mark"),
        ("date,3M,2X\n" + ROWS, '"2X" above column 3 is not a tenor'),
        ("date,3,6\n" + ROWS, "could be years, months or days"),
        (HEADER + "2024-03-13,350,400\n", "--unit bp"),
        (HEADER + "2024-03-13,0.42,0.38\nTotal,42,38\n", "--unit decimal"),
        ("date,tenor,yield,close\n2024-03-13,1Y,3,3.1\n", '"yield" or "close"; say which'),
        ("date,maturity,rate\n2024-03-13,2024-01-02,3\n", "2024-01-02 is before 2024-03-13"),
        (ROWS, "no header"),
        (" \n", "empty"),
    ],
)
def test_a_fault_is_named_with_its_place(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(text)


def test_a_bad_rate_in_a_table_with_no_dates_is_not_taken_for_a_footer():
    with pytest.raises(InputError, match='line 3: "x"'):
        read("tenor,rate\n1Y,3\n2Y,x\n", date=dt.date(2024, 3, 15))


def test_skip_bad_takes_the_sound_cells_and_neither_of_two_that_disagree():
    text = HEADER + "2024-03-13,x,4\n2024-03-14,3.6,4.1\n2024-03-14,3.7,4.1\n2124-03-15,3,3\n"
    reading = read(text, skip_bad=True)
    assert rates(reading) == {"2024-03-13": {"2Y": 4.0}, "2024-03-14": {"2Y": 4.1}}
    assert [re.search(r"line (\d)", p)[1] for p in reading.findings.problems] == ["2", "4", "5"]


def test_faults_outside_the_period_do_not_count():
    text = HEADER + "2024-03-12,x,4\n" + ROWS + "2124-03-15,3,3\n"
    assert rates(read(text, first=dt.date(2024, 3, 13), last=dt.date(2024, 3, 14))) == CLEAN


def test_the_unit_is_judged_on_the_whole_file_whatever_the_period():
    text = HEADER + ROWS + "2021-03-15,0.02,0.14\n"
    assert rates(read(text, last=dt.date(2022, 1, 1))) == {"2021-03-15": {"3M": 0.02, "2Y": 0.14}}


@pytest.mark.parametrize(
    "text",
    [HEADER + "2024-03-13,-0.15,0.04\n", HEADER + "2024-03-13,0.01%,0.04%\n"],
)
def test_a_sign_shows_that_low_rates_are_percentages(text):
    assert rates(read(text))["2024-03-13"]["2Y"] == 0.04


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,3M,2Y,2Y change\n2024-03-13,3.5,4,0.1\n", 'the column "2Y change" is not read'),
        (",0.25,2.0\n" + ROWS, "read as years"),
        ("date,3M (%),2Y (%)\n2024-03-13,0.035,0.04\n", "--unit decimal"),
        ("date,3M,1Y,2Y\n2024-03-13,3,3,4\n2024-03-14,.03,.03,.04\n", "in another unit?"),
    ],
)
def test_what_is_assumed_or_passed_over_is_said(text, words):
    [note] = read(text).findings.notes
    assert words in note


def test_a_futures_table_with_tickers_and_prices_is_one_of_rates():
    text = "date,ticker,maturity,rate,price\n2024-03-01,H24,2024-03-01,11,1e5\n"
    reading = read(text + "2024-03-01,F25,2025-01-02,9.9,92000\n", market="br-di1")
    assert rates(reading) == {"2024-03-01": {"2025-01-02": 9.9}}
    assert reading.findings.left_out == {"expired": 1}


def test_files_merge_by_date_and_the_later_corrects_the_earlier_aloud():
    reading = read("date,2Y\n2024-03-14,9\n2024-03-13,4\n", HEADER + ROWS.replace("3.5,4", "3.5,"))
    assert rates(reading) == CLEAN
    assert [list(day) for day in rates(reading).values()] == [["3M", "2Y"]] * 2
    assert "b.csv: replaces 1 quote" in next(iter(reading.findings.notes))


def test_each_date_closes_oldest_first_and_is_historical_after_a_week():
    messages = read("date,1Y\n2026-11-30,3\n2026-11-20,3\n").messages
    assert [(m.date.day, m.close, m.historical) for m in messages] == [
        (20, True, True),
        (30, True, False),
    ]


@pytest.mark.parametrize("market", [None, "de-bund"])
def test_a_person_s_file_needs_a_market_of_its_kind(market):
    with pytest.raises(InputError, match="--market"):
        read(HEADER + ROWS, market=market)


def test_a_line_that_ends_at_its_tenor_is_no_header():
    table = "source,tenor,rate,date\ndesk,1M,3.1,2024-03-13\ndesk,3M\ndesk,1Y,3.3,2024-03-13\n"
    assert rates(read(table.encode())) == {"2024-03-13": {"1M": 3.1, "1Y": 3.3}}
