"""Workbooks and archives."""

import datetime as dt
import gzip
import re

import pytest

from curvestream.errors import InputError
from testbed.files import rates, read, workbook, zipped

DAY = dt.date(2024, 3, 13)
TABLE = "date,1Y\n2024-03-13,3.81\n"
CLEAN = {"2024-03-13": {"1Y": 3.81}}


@pytest.mark.parametrize(
    ("number_format", "value"), [("0.00%", 0.0381), ("0.000%", 0.0381), ('0.00"%"', 3.81)]
)
def test_a_cell_is_read_as_the_spreadsheet_shows_it(number_format, value):
    def shown(book):
        book["Rates"]["B2"].number_format = number_format

    assert rates(read(workbook({"Rates": [["date", "1Y"], [DAY, value]]}, shown))) == CLEAN


def test_a_spreadsheet_s_error_is_not_an_empty_cell_but_its_not_available_is():
    with pytest.raises(InputError, match='sheet "Rates", line 2: "#DIV/0!" under 2Y'):
        read(workbook({"Rates": [["date", "1Y", "2Y"], [DAY, 3.81, "#DIV/0!"]]}))
    assert rates(read(workbook({"Rates": [["date", "1Y", "2Y"], [DAY, 3.81, "#N/A"]]}))) == CLEAN


def test_sheets_merge_but_notes_and_hidden_sheets_are_passed_over():
    sheets = {
        "Notes": [["Closing rates"]],
        "Short": [["date", "1Y"], [DAY, 3.81]],
        "Long": [["date", "5Y"], [DAY, 4]],
        "Old": [["date", "1Y"], [DAY, 9]],
    }
    content = workbook(sheets, lambda book: setattr(book["Old"], "sheet_state", "hidden"))
    assert rates(read(content)) == {"2024-03-13": {"1Y": 3.81, "5Y": 4}}


def test_sheets_that_disagree_are_refused():
    sheets = {"USD": [["date", "1Y"], [DAY, 5]], "EUR": [["date", "1Y"], [DAY, 3]]}
    with pytest.raises(InputError, match=r'"EUR".*"USD"'):
        read(workbook(sheets))


def test_an_archive_s_other_files_are_passed_over():
    members = {
        "README.txt": "Hello",
        "__MACOSX/._a.csv": b"\0",
        "in/a.csv.gz": gzip.compress(TABLE.encode()),
    }
    reading = read(zipped(members))
    assert rates(reading) == CLEAN
    assert "README.txt" in next(iter(reading.findings.notes))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(TABLE.encode())[:-5], "damaged or cut off"),
        (zipped({"a.csv": TABLE})[:-30], "damaged or cut off"),
        (zipped({}), "the archive is empty"),
        (zipped({"a.csv": TABLE, "b.csv": "<html>Busy</html>"}), "b.csv: this is an HTML page"),
        (zipped({"xl/workbook.xml": "nonsense"}), "the workbook cannot be read"),
        (TABLE.encode("utf-16")[:-1], "damaged or cut off"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_container_is_refused(content, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content)
