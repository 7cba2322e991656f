import datetime as dt

import pandas as pd
import pytest

import curvestream
from curvestream import InputError
from curvestream.client.files import as_file, read_options
from curvestream.feeds.reading import read_quotes
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Markets

FILES = {
    "br-di1": "date,maturity,rate\n2024-01-02,2025-01-02,10.1\n2024-01-02,2027-01-04,9.8\n",
    "zero": "date,1Y,2Y\n2024-01-02,-0.00001,0.05\n2024-01-03,,0.06\n",
    "par": "time,source,tenor,bid,ask\n"
    "2024-01-02T14:00:00.25Z,a,10Y,4.11,4.09\n2024-01-02T14:00:01Z,b,10Y,4.12,4.1\n",
    "us-treasury-bonds": "date,id,coupon,maturity,price,accrual_start,first_coupon\n"
    "2024-03-04,007,0.25,2026-08-15,99-16,2024-01-10,2024-08-15\n2024-03-04,B,4,2030-02-15,99,,\n",
}


def messages(data, market, **options):
    file, asked = as_file(data, "frame"), read_options(data, market, options)
    return read_quotes([file], asked, Markets(BUILTIN), dt.datetime.now(dt.UTC)).messages


def test_rates_come_as_pandas_reads_a_plain_file(examples):
    expected = pd.read_csv(examples / "rates.csv", index_col="date", parse_dates=True)
    pd.testing.assert_frame_equal(curvestream.read(examples / "rates.csv"), expected)


@pytest.mark.filterwarnings("ignore:.*the mid of bid and ask")
@pytest.mark.parametrize("market", FILES)
def test_what_was_read_is_ingested_as_the_file_would_be(tmp_path, market):
    (path := tmp_path / "quotes.csv").write_text(FILES[market])
    frame = curvestream.read(path, market, unit="percent")
    assert messages(frame, None) == messages(path, market, unit="percent")


def test_a_frame_whose_numbers_have_changed_is_no_longer_taken_to_be_in_percent(rates, examples):
    with pytest.raises(InputError, match="--unit decimal"):
        messages(curvestream.read(examples / "rates.csv") / 100, "par")


def test_frames_of_other_shapes_say_the_same(rates):
    wide = rates.iloc[:2][["1M", "6M", "10Y"]]
    long = wide.rename_axis(columns="tenor").stack().rename("rate")
    in_years = wide.set_axis([1 / 12, 0.5, 10], axis=1).rename_axis(None)
    for frame in wide.reset_index(), long, long.reset_index(), in_years, wide.astype("float32"):
        assert messages(frame, "par") == messages(wide, "par")
    one_day = pd.Series(wide.iloc[0].to_dict())
    assert messages(one_day, "par", date=wide.index[0]) == messages(wide.iloc[:1], "par")


def test_a_file_whose_meaning_depends_on_the_market_needs_one(tmp_path):
    (path := tmp_path / "both.csv").write_text("date,10Y zero,10Y par\n2024-03-04,4.1,4.2\n")
    with pytest.raises(InputError, match=r"give market=.* depends on it"):
        curvestream.read(path)
    with pytest.warns(curvestream.CurvestreamWarning, match="is not read"):
        assert curvestream.read(path, "par")["10Y"].item() == 4.2


def test_a_wrong_path_names_the_files_beside_it(examples):
    with pytest.raises(InputError, match=r"no such file; its folder has .*rates.csv"):
        curvestream.read(examples / "rate.csv")
