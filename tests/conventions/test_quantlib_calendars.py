import datetime as dt
import subprocess
import sys

import numpy as np
import pytest
import QuantLib as ql

from curvestream.conventions import quantlib_calendars
from curvestream.conventions.calendars import check_calendar
from curvestream.conventions.quantlib_calendars import DAYS, by_name, open_days
from curvestream.errors import UnknownName


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def japan_is_open(*dates):
    return open_days("Japan", ())[(np.array(dates, "M8[D]") - DAYS[0]).astype(int)].tolist()


def knows_golden_week():
    return japan_is_open("2024-05-02", "2024-05-03") == [True, False]


def test_every_market_of_a_country_has_a_name():
    calendars = by_name()
    assert len(calendars) > 100
    assert calendars["Germany/Eurex"].name() == "Eurex"
    assert calendars["Japan"].name() == "Japan"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("SOFR", "UnitedStates/SOFR"),
        ("JAPN", "Japan"),
        ("United Kingdom", "UnitedKingdom"),
        ("us-bonds", "us-bond"),
        ("UnitedStates", "UnitedStates/"),
    ],
)
def test_an_unknown_name_suggests_the_nearest(typed, meant, cache):
    with pytest.raises(UnknownName, match=f'unknown calendar "{typed}": .*{meant}'):
        check_calendar(typed)
    assert not cache.exists()


def test_a_calendar_that_was_read_once_needs_no_quantlib():
    assert knows_golden_week()
    code = (
        "import sys, datetime as dt; from curvestream.conventions.calendars import *;"
        "print(add_business_days('japan', dt.date(2024, 5, 2), 1), 'QuantLib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2024-05-07 False\n"


def test_another_release_of_quantlib_is_read_anew(cache, monkeypatch):
    assert knows_golden_week()
    monkeypatch.setattr(quantlib_calendars, "version", lambda name: "99")
    assert knows_golden_week()
    assert len(list(cache.glob("curvestream/calendars/*"))) == 2


def test_a_damaged_cache_is_mended(cache):
    assert knows_golden_week()
    (path,) = cache.glob("curvestream/calendars/*")
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    assert knows_golden_week()
    assert path.read_bytes() == whole


def test_a_cache_that_cannot_be_written_is_no_error(cache):
    cache.write_text("a file, where a folder is wanted")
    assert knows_golden_week()


def test_a_programs_own_edits_to_a_calendar_do_not_reach_ours():
    ql.Japan().addHoliday(ql.Date.from_date(dt.date(2024, 5, 2)))
    ql.Japan().removeHoliday(ql.Date.from_date(dt.date(2024, 5, 3)))
    try:
        assert knows_golden_week()
    finally:
        ql.Japan().resetAddedAndRemovedHolidays()
