"""Random tables, written in random dialects, are read back equal or refused: never misread."""

import csv
import datetime as dt
import gzip
import io
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from curvestream.errors import InputError
from testbed.files import rates, read, workbook, zipped

TENORS = {"1W": 1, "1M": 1, "3M": 3, "18M": 18, "1Y": 1, "2Y": 2, "10Y": 10, "30Y": 30}
UNIT_WORDS = {
    "W": ["W", " wk", " Week", " Woche"],
    "M": ["M", "m", " Mo", "-month", " Months", " mois"],
    "Y": ["Y", "yr", " Yr", "-Year", " YEARS", " Jahre", " ans"],
}
DATE_FORMATS = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%Y%m%d": None,
    "%Y-%m-%d 00:00:00": None,
    "%d %b %Y": None,
    "%d-%b-%y": None,
    "%A, %B %d, %Y": None,
    "%d.%m.%Y": "dmy",
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%y": "mdy",
}
SCALES = {"percent": 0, "%": 0, "decimal": -2, "bp": 2}

curves = st.dictionaries(
    st.sampled_from(list(TENORS)), st.decimals(-2, 30, places=3), min_size=1, max_size=5
)
histories = st.dictionaries(
    st.dates(dt.date(1970, 1, 1), dt.date(2026, 1, 1)), curves, min_size=1, max_size=6
)


@st.composite
def files(draw, history):
    """The history as a file, and the flags that describe it."""

    def choose(*choices):
        return draw(st.sampled_from(choices))

    date_format, unit, mark = choose(*DATE_FORMATS), choose(*SCALES), choose(".", ",")
    missing, case = choose("", "NA", "n/a", "-", "#N/A"), choose(str.lower, str.upper, str.title)
    tenors = draw(st.permutations(sorted({tenor for day in history.values() for tenor in day})))
    spelled = {tenor: f"{TENORS[tenor]}{choose(*UNIT_WORDS[tenor[-1]])}" for tenor in tenors}
    days = draw(st.permutations(list(history)))

    def cell(day, tenor):
        if tenor not in history[day]:
            return missing
        number = f"{Decimal(history[day][tenor]).scaleb(SCALES[unit]):f}"
        return number.replace(".", mark) + ("%" if unit == "%" else "")

    layout = choose("wide", "long", "turned")
    if layout == "wide":
        header = [case("date"), *spelled.values()]
        rows = [[f"{day:{date_format}}", *(cell(day, t) for t in tenors)] for day in days]
    elif layout == "long":
        header = [case(name) for name in ("source", choose("tenor", "maturity"), "rate", "date")]
        rows = [
            ["désk", spelled[t], cell(day, t), f"{day:{date_format}}"]
            for day in days
            for t in tenors
        ]
    else:
        header = [case("tenor"), *(f"{day:{date_format}}" for day in days)]
        rows = [[spelled[t], *(cell(day, t) for day in days)] for t in tenors]
    rows.insert(draw(st.integers(0, len(rows))), choose([], [""] * len(header)))
    titles = choose([], [["Zinssätze, Schlusskurse"], []], [["Exported", "by the desk"]])
    rows = [*titles, header, *rows, *choose([], [[], ["Source: our desk, 2024"]])]

    if choose(*range(8)) == 7:
        content = workbook({"Rates": rows})
    else:
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=choose(",", ";", "\t", "|"),
            lineterminator=choose("\n", "\r\n", "\r"),
            quoting=choose(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        ).writerows(rows)
        encoding = choose("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
        content = text.getvalue().encode(encoding)
    content = choose(bytes, gzip.compress, lambda inner: zipped({"rates.csv": inner}))(content)
    flags = {"unit": None if unit == "%" else unit, "date_order": DATE_FORMATS[date_format]}
    return content, flags


def expected(history):
    return {
        str(day): {t: float(rate) for t, rate in curve.items()} for day, curve in history.items()
    }


@settings(max_examples=150)
@given(histories, st.data())
def test_any_dialect_is_read_back_equal(history, data):
    content, flags = data.draw(files(history))
    assert rates(read(content, **flags)) == expected(history)


@settings(max_examples=60)
@given(histories, st.data())
def test_without_the_date_order_a_file_is_right_or_names_the_flag(history, data):
    content, flags = data.draw(files(history))
    try:
        assert rates(read(content, unit=flags["unit"])) == expected(history)
    except InputError as error:
        assert "--date-order" in str(error)


@settings(max_examples=100)
@given(histories, st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(history, data):
    content = bytearray(data.draw(files(history))[0])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, 1000)) * len(content) // 1000
        content[start : start + data.draw(st.integers(0, 3))] = data.draw(st.binary(max_size=3))
    try:
        reading = read(bytes(content), skip_bad=data.draw(st.booleans()))
    except InputError as error:
        assert str(error).startswith("a.csv")
    else:
        assert all(-20 <= rate <= 1000 for day in rates(reading).values() for rate in day.values())
