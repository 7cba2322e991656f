"""Tables that quote at several times of one day."""

import datetime as dt

import pytest

from curvestream.errors import InputError
from testbed.files import read

FIRST = dt.datetime(2024, 3, 13, 14, 0, 0, 250_000, dt.UTC)


def messages(text, market="us-treasury"):
    return read(text, market=market).messages


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2024-03-13T14:00:00.250Z", "2024-03-13T14:00:05Z"),
        ("Timestamp", "2024-03-13 10:00:00.25-04:00", "2024-03-13 10:00:05-04:00"),
        ("time", "13/03/2024 15:00:00.250 CET", "13/03/2024 15:00:05 CET"),
        ("time", "1710338400250", "1710338405000"),
        ("date,time", "2024-03-13,14:00:00.250Z", "2024-03-13,2:00:05 PM UTC"),
        ("date,time", "2024-03-13,2024-03-13T14:00:00.250Z", "2024-03-13,2024-03-13T14:00:05Z"),
    ],
)
def test_ticks_come_in_the_order_of_their_times_and_leave_the_day_open(header, first, second):
    found = messages(f"{header},tenor,rate\n{second},10Y,4.2\n{first},10Y,4.1\n{first},2Y,4.6\n")
    assert [(m.time, [q.rate_pct for q in m.quotes], m.close) for m in found] == [
        (FIRST, [4.1, 4.6], False),
        (FIRST + dt.timedelta(seconds=4.75), [4.2], False),
    ]


def test_a_tick_keeps_its_source_and_both_its_sides():
    rows = [f"2024-03-13T14:00:0{n}Z,10Y,venue {n},410.2,409.8" for n in range(2)]
    first, _ = messages("\n".join(["time,tenor,source,bid (bp),ask (bp)", *rows]))
    assert (first.source, first.quotes[0].value) == ("venue 0", 4.1)
    assert first.quotes[0].sides == (4.102, 4.098)


def test_bonds_tick_too():
    rows = [f"2024-03-13T14:00:0{n}Z,A,4.5,2030-02-15,99-16,99-18" for n in range(2)]
    first, _ = messages("\n".join(["time,id,coupon,maturity,bid,ask", *rows]), "us-treasury-bonds")
    assert (first.quotes[0].value, first.quotes[0].sides) == (99.53125, (99.5, 99.5625))


def test_a_table_with_a_column_for_each_tenor_may_hold_ticks():
    found = messages("time,2Y,10Y\n2024-03-13T14:00Z,4.6,4.1\n2024-03-13T14:01Z,,4.2\n")
    assert [(m.time.minute, len(m.quotes)) for m in found] == [(0, 2), (1, 1)]


def test_closing_quotes_with_one_time_each_are_still_closing_quotes():
    (day,) = messages("date,tenor,rate\n2024-03-13 16:00:01,2Y,4.6\n2024-03-13 16:00:02,10Y,4.1\n")
    assert (day.time, day.close) == (None, True)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("2024-03-13,14:00:09", "line 3: 2024-03-13T14:00:09 has no zone"),
        ("2024-03-13,14:0x", 'line 3: "14:0x" under time is not a time'),
        ("2024-03-13,2024-03-11T14:00:09Z", "contradicts the date, 2024-03-13"),
        ("2124-03-13,14:00:09Z", "more than five minutes ahead"),
    ],
)
def test_a_bad_time_is_refused_with_its_line(cells, words):
    rows = ["2024-03-13,14:00:00Z", cells, "2024-03-13,14:00:20Z"]
    with pytest.raises(InputError, match=words):
        messages("date,time,tenor,rate\n" + "".join(f"{row},10Y,4.1\n" for row in rows))
