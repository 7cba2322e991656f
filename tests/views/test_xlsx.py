"""Workbooks are read back by openpyxl, which shares no code with their writer."""

import datetime as dt
import io
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from curvestream.cli.main import main
from curvestream.errors import InputError
from curvestream.views import xlsx
from curvestream.views.table import Table


def sheet(content):
    return openpyxl.load_workbook(io.BytesIO(content)).active


def cells(*values):
    return sheet(xlsx.to_xlsx([Table([f"c{n}" for n in range(len(values))], [values])]))[2]


def test_dates_times_and_numbers_are_real():
    tokyo = dt.datetime(2024, 3, 15, 9, 30, tzinfo=dt.timezone(dt.timedelta(hours=9)))
    row = cells(dt.date(2024, 3, 15), tokyo, 4.25, np.int64(3), np.True_, math.nan, None, -math.inf)
    day, utc = dt.datetime(2024, 3, 15), dt.datetime(2024, 3, 15, 0, 30)
    assert [cell.value for cell in row] == [day, utc, 4.25, 3, True, None, None, "-inf"]
    assert [cell.data_type for cell in row[:5]] == ["d", "d", "n", "n", "b"]
    assert row[0].number_format == "yyyy-mm-dd"


@settings(max_examples=15, deadline=None)
@given(st.lists(st.text("=+-@<>/r&{}1E' é", min_size=1), min_size=1))
@example(["=1+1", "{=A1}", "912828E10", "0012", "2024-03-15", "https://example.com", " 10Y "])
@example(["<r><t>bold</t></r>", "<r>&</r>", "<r>"])
def test_text_stays_text(texts):
    assert [(c.value, c.data_type, c.hyperlink) for c in cells(*texts)] == [
        (text, "s", None) for text in texts
    ]


def test_what_a_sheet_cannot_hold_is_refused_and_not_cut(monkeypatch):
    with pytest.raises(InputError, match="row 2 has a text of over 32,767"):
        cells("x" * 32_768)
    monkeypatch.setattr(xlsx, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="a sheet holds 3 rows"):
        xlsx.to_xlsx([Table(["n"], [[1], [2]])] * 2)


def test_a_command_writes_a_workbook_but_not_to_a_terminal(tmp_path, capsysbinary, monkeypatch):
    (tmp_path / "rates.csv").write_text("date,1Y,2Y,5Y,10Y\n2024-03-15,5,4.5,4.25,4.125\n")
    db = f"--db=sqlite:///{tmp_path}/store.db"
    main(["ingest", str(tmp_path / "rates.csv"), "--market=zero", db])
    capsysbinary.readouterr()
    main(["quotes", "zero", db, "--format=xlsx"])
    header, *rows = sheet(capsysbinary.readouterr().out).values
    assert header[:4] == ("date", "maturity", "years", "rate_pct")
    assert rows[-1][:4] == (dt.datetime(2024, 3, 15), "10Y", 10, 4.125)

    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    with pytest.raises(SystemExit):
        main(["quotes", "zero", db, "--format=xlsx"])
    out, err = capsysbinary.readouterr()
    assert not out and b"FILE.xlsx" in err
