"""The publishers' own files, with no flags. Counts are the data's own, or pandas's."""

import datetime as dt

import pandas as pd
import pytest

from curvestream.cli.files import FileOptions, read_files
from curvestream.markets.config import Config
from testbed.files import rates
from testbed.histories import history


def read(data, pattern, **options):
    return read_files(sorted(data.glob(pattern)), FileOptions(**options), Config().markets)


def count(messages):
    return sum(len(message.quotes) for message in messages)


@pytest.mark.parametrize(
    ("pattern", "market", "days", "quotes"),
    [
        ("us/treasury_par_1990_2024.csv", "us-treasury", 8756, 93_583),
        ("us/treasury_par_2023.csv", "us-treasury", 169, 169 * 13),
        ("us/treasury_par_2026.csv", "us-treasury", 161, 161 * 14),
        ("us/treasury_real_2003_2023.csv", "us-tips", 5143, 23_539),
        ("japan/jgbcm_2019.csv", "jp-jgb", 241, 241 * 15),
        ("brazil/b3_SPRD260112.zip", "br-di1", 1, 42),
        ("bonds/de_bunds_2008-01-30.csv", "de-bund", 1, 52),
    ],
)
def test_a_file_gives_its_market_days_and_quotes(data, pattern, market, days, quotes):
    messages = read(data, pattern).messages
    assert (messages[0].market, len(messages), count(messages)) == (market, days, quotes)


@pytest.mark.parametrize(
    ("pattern", "market", "load"),
    [
        ("us/fred_DGS*.csv", "us-treasury", lambda path: pd.read_csv(path, index_col=0)),
        ("us/frb_h15_*", "us-treasury", lambda p: pd.read_csv(p, header=5, index_col=0)),
        ("euro/ecb_*.csv", "euro-aaa", lambda path: pd.read_csv(path, index_col=0, usecols=[0, 2])),
        (
            "uk/*.xlsx",
            "uk-gilt",
            lambda p: pd.read_excel(p, "4. spot curve", header=3, index_col=0, engine="calamine"),
        ),
    ],
)
def test_files_merge_into_the_numbers_that_pandas_reads(data, pattern, market, load):
    frames = [load(path).apply(pd.to_numeric, errors="coerce") for path in data.glob(pattern)]
    cells = pd.concat([frame.stack().dropna().droplevel(1) for frame in frames])
    sums = cells.groupby(pd.to_datetime(cells.index).date).sum()
    messages = read(data, pattern).messages
    assert (messages[0].market, count(messages)) == (market, len(cells))
    assert [message.date for message in messages] == list(sums.index)
    assert [sum(q.rate_pct for q in m.quotes) for m in messages] == pytest.approx(list(sums))


def test_the_treasury_s_feed_equals_its_csv(data):
    year = {"first": dt.date(2020, 1, 1), "last": dt.date(2020, 12, 31)}
    from_csv = read(data, "us/treasury_par_1990_2024.csv", **year).messages
    assert read(data, "us/treasury_feed_2020.xml").messages == from_csv


def test_the_japanese_and_english_files_are_equal(data):
    assert read(data, "japan/jgbcm_*").messages == read(data, "japan/jgbcme_*").messages


def test_b3_s_report_agrees_with_the_di1_history(data):
    days = read(data, "brazil/di1_*", market="br-di1")
    assert (len(days.messages), count(days.messages)) == (1320, 48_627)
    report = rates(read(data, "brazil/b3_SPRD230202.zip"))["2023-02-02"]
    del report["2038-01-04"]  # the history lacks that contract on this day
    assert report == pytest.approx(rates(days)["2023-02-02"], abs=1e-12)


def test_five_bunds_have_an_odd_first_coupon(data):
    [day] = history(data, "de-bund")
    assert sum(quote.accrual_start is not None for quote in day.quotes) == 5
    assert day.quotes[0].coupon_pct == 4.25


def test_every_row_of_fedinvest_s_history_is_taken_or_counted(data):
    [path] = data.glob("bonds/us_fedinvest_*")
    kinds, reading = pd.read_csv(path)["SECURITY.TYPE"], read(data, "bonds/us_fedinvest_*")
    assert (reading.messages[0].market, len(reading.messages)) == ("us-treasury-bonds", 752)
    assert reading.findings.left_out["inflation-linked"] == (kinds == "TIPS").sum()
    assert count(reading.messages) + reading.findings.left_out.total() == len(kinds)
