"""The shapes of real downloads, with invented rates: each gives the same two days, or its cause."""

import csv
import datetime as dt
import io
import re

import pandas as pd
import pytest

from curvestream.errors import InputError
from testbed.files import rates, read, workbook

CLEAN = {"2024-03-13": {"2Y": 3.5, "10Y": 4.0}, "2024-03-14": {"2Y": 3.6, "10Y": 4.1}}
TEN_YEARS = {day: {"10Y": curve["10Y"]} for day, curve in CLEAN.items()}


def wide(header, row="{2Y},{10Y}"):
    """A header, then a row for each day of `CLEAN`."""
    rows = [
        f"{day}," + re.sub(r"{(\w+)}", lambda m, c=c: str(c[m[1]]), row) for day, c in CLEAN.items()
    ]
    return "\n".join([header, *rows, ""])


def long(header, *rows):
    lines = [
        re.sub(r"{(\w+)}", lambda m, c={"date": day} | curve: str(c[m[1]]), row)
        for day, curve in CLEAN.items()
        for row in rows
    ]
    return "\n".join([header, *lines, ""])


SHAPES = {
    "titles over ids": wide(
        "F17 ZERO-COUPON INTEREST RATES\n"
        "Title,Zero-coupon yield – 2 yrs,Zero-coupon yield – 10 yrs,Indexed Bond\n"
        'Description,"Yields, 2 years maturity","Yields, 10 years maturity",'
        '"Yields on indexed bonds, 10 years maturity"\n'
        "Frequency,Daily,Daily,Daily\nUnits,Per cent per annum,Per cent per annum,Per cent\n"
        "Publication date,15-Mar-2024,15-Mar-2024,15-Mar-2024\nSeries ID,AAAAA2D,AAAAA10D,AAAAAID",
        "{2Y},{10Y},1.5",
    ),
    "ids alone": wide("Series ID,FZCY200D,FZCY1000D"),
    "descriptions, flags and rows of metadata": wide(
        ",BBK01.WT3213,BBK01.WT3213_FLAGS,BBK01.WT3229,BBK01.WT3229_FLAGS\n"
        ",Term structure (Svensson) / residual maturity of 2.0 years / daily data,,"
        "Term structure (Svensson) / residual maturity of 10.0 years / daily data,\n"
        "Decimals,2,,2,\nTime format code,P1D,,P1D,\nunit,Prozent,,Prozent,\n"
        "last update,2024-03-15 12:00:00,,2024-03-15 12:00:00,\n"
        "2024-03-10,.,No value available,.,No value available",
        "{2Y},,{10Y},",
    ),
    "a legend above ids with points": wide(
        "TERMS AND CONDITIONS\nhttps://bank.example/terms/\n\nSERIES\nid,label,description\n"
        "BD.CDN.2YR.DQ.YLD,2 year,Benchmark 2 year\nBD.CDN.10YR.DQ.YLD,10 year,Benchmark 10 year\n"
        "\nOBSERVATIONS\ndate,BD.CDN.2YR.DQ.YLD,BD.CDN.10YR.DQ.YLD,BD.CDN.LONG.DQ.YLD",
        "{2Y},{10Y},4.4",
    ),
    "a legend of families": wide(
        "Note: not an official release\nSeries,Compounding Convention,Mnemonic(s)\n"
        "Zero-coupon yield,Continuously Compounded,SVENYXX\nPar yield,Coupon-Equivalent,SVENPYXX\n"
        "Instantaneous forward rate,Continuously Compounded,SVENFXX\n"
        "One-year forward rate,Coupon-Equivalent,SVEN1FXX\nParameters,N/A,BETA0 to TAU2\n"
        "Date,BETA0,SVEN1F01,SVENPY02,SVENY02,SVENY10,TAU2",
        "4,5,6,{2Y},{10Y},-999.99",
    ),
    "tickers over fields": wide(
        ",USGG2YR Index,USGG10YR Index\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST"
    ),
    "tickers over their own dates": long(
        "GDBR2 Index,,,GDBR10 Index,\nDate,PX_LAST,,Date,PX_LAST", "{date},{2Y},,{date},{10Y}"
    ),
    "swap tickers": wide("date,USOSFR2 Curncy,USOSFR10 Curncy"),
    "headings from R": wide("Date,X2.Yr,X10.Yr"),
    "groups over tenors": wide(",Yields,,Change,\ndate,2Y,10Y,2Y,10Y", "{2Y},{10Y},0.1,0.1"),
    "bid and ask in headings": wide("date,2Y bid,2Y ask,10Y bid,10Y ask", "{2Y},{2Y},{10Y},{10Y}"),
    "bid and ask under tenors": "date,2Y,,10Y,\n,Bid,Ask,Bid,Ask\n"
    "2024-03-13,3.51,3.49,4.02,3.98\n2024-03-14,3.61,3.59,4.12,4.08\n",
    "a mid beside its sides": wide("date,2Y bid,2Y mid,2Y ask,10Y mid", "9,{2Y},8,{10Y}"),
    "open, high, low and close": wide("date,2Y open,2Y close,10Y high,10Y close", "9,{2Y},8,{10Y}"),
    "nominal, real and derived": wide(
        "date,DGS2,DGS10,DFII10,T10YIE,T10Y2Y,T10YFF", "{2Y},{10Y},2,2,0.5,-1"
    ),
    "a legend of ids that say nothing": wide(
        "id,label,description\nV1,2 year,Benchmark 2 year\nV2,10 year,Benchmark 10 year\n"
        "V3,Rate,Target\ndate,V1,V2,V3",
        "{2Y},{10Y},5",
    ),
    "a title of several cells": wide("Range,5Y,Closing prices\ndate,2Y,10Y"),
    "tenors under any heading": long(
        "CubeId,rates\nPublishingDate,2024-03-15 14:30\nDate,D0,Value",
        "{date},2J,{2Y}",
        "{date},10J,{10Y}",
    ),
    "codes down a column": long(
        "date,series_id,value", "{date},DGS2,{2Y}", "{date},DGS10,{10Y}", "{date},T10Y2Y,0.5"
    ),
    "SDMX": long(
        "FREQ,TIME_FORMAT,TENOR,Tenor,TIME_PERIOD,OBS_VALUE",
        "B,P1D,2Y,2 years,{date},{2Y}",
        "B,P1D,10Y,10 years,{date},{10Y}",
    ),
    "families down a column": long(
        "date,type,tenor,rate",
        *("{date},spot,2Y,{2Y}", "{date},spot,10Y,{10Y}", "{date},par,2Y,9", "{date},forward,2Y,8"),
    ),
    "families across": long("date,tenor,par,zero", "{date},2Y,9,{2Y}", "{date},10Y,9,{10Y}"),
    "forwards among tenors": long(
        "date,tenor,rate", "{date},2Y,{2Y}", "{date},5Y5Y,9", "{date},2s10s,1", "{date},10Y,{10Y}"
    ),
    "linkers by their names": long(
        "date,name,type,tenor,yield",
        *("{date},T 4,Note,2Y,{2Y}", "{date},T 5,Note,10Y,{10Y}"),
        *("{date},TII 1,Note,5Y,1.5", "{date},B,IPCA+,7Y,6"),
    ),
    "a second table, of spreads": wide("date,2Y,10Y") + wide("Spreads\ndate,3Y,5Y", "1.1,1.2"),
    "Unix time": "time,2Y,10Y\n1710288000,3.5,4\n1710374400000,3.6,4.1\n",
}


def saved_again(text, separator, encoding, date_format, titles):
    def cell(text):
        if text in CLEAN:
            return f"{dt.date.fromisoformat(text):{date_format}}"
        return (
            text.replace(".", ",") if separator == ";" and re.fullmatch(r"\d\.\d+", text) else text
        )

    rows = [list(map(cell, row)) for row in csv.reader(text.splitlines())]
    content = io.StringIO()
    csv.writer(content, delimiter=separator).writerows([*titles, *rows[:-1], [], rows[-1]])
    return content.getvalue().encode(encoding)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "dialect",
    [
        (",", "utf-8", "%Y-%m-%d", []),
        (";", "cp1252", "%d.%m.%Y", [["Zinssätze, Schlusskurse"], []]),
        ("\t", "utf-16", "%m/%d/%Y", [["Exported", "by the desk"]]),
        ("@", "utf-8-sig", "%d-%b-%y", [["As of", "15 March 2024"]]),
    ],
    ids=lambda dialect: dialect[1],
)
def test_every_shape_gives_the_same_quotes_however_it_is_saved(shape, dialect):
    assert rates(read(saved_again(SHAPES[shape], *dialect))) == CLEAN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (wide("DATE,T10YIE", "2.3"), '"T10YIE" is a breakeven'),
        (wide("date,1Y1Y,5Y5Y"), '"1Y1Y" is a forward'),
        (wide("date,1Y6M,1Y1Y"), '"1Y6M" is a forward'),
        (wide("date,EUR 5Y 6M Euribor", "3"), "--column"),
        (long("date,tenor,rate (forward)", "{date},2Y,3"), "is a forward"),
        (long("date,tenor,discount factor", "{date},2Y,0.9"), "is a discount factor"),
        (wide("date,DF 2Y,DF 10Y", "0.9,0.7"), '"DF 2Y" is a discount factor'),
        (wide("date,1Y,2Y,10Y", "0.96,0.92,0.7"), "as discount factors do"),
        (wide("date,DTB3,DTB6"), '"DTB3" is a discount rate'),
        (wide("date,10Y swap spread", "{10Y}"), "is a spread"),
        (wide("Forward rates\ndate,2Y,10Y"), 'titled "Forward rates"'),
        (wide("Title,Forward rate - 2 yrs,Forward rate - 10 yrs\nID,A,B"), "is a forward"),
        (wide("date,FCMYGBAG10D", "{10Y}"), "--column FCMYGBAG10D=10Y"),
        (wide("date,US 2Y,DE 2Y"), "--column 'US 2Y=2Y'"),
        (wide(",Government,Swap\ndate,2Y,2Y"), "several curves"),
        (long("date,name,value", "{date},US 2Y,3", "{date},DE 2Y,2"), "--where 'name=US 2Y'"),
        (long("date,ccy,tenor,rate", "{date},USD,2Y,3", "{date},EUR,2Y,2"), "--where ccy=USD"),
        (long("date,type,tenor,rate", "{date},forward,2Y,3"), '"forward" is a forward'),
        (long("time,tenor,rate", "{date} 09:00,2Y,3", "{date} 09:01,2Y,4"), "has no zone"),
        ("date,1Y,2Y,5Y\n2024-03-13,3,3.5,4\n2024-03-14,3.5,4\n", "line 3"),
        ("date,2Y\nMar-13,3\nMar-14,3\n", "not a date"),
        (wide("Title,2 years,10 years\nID,A,B\n2024-13-12,3,4"), "line 3"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_no_curve_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (wide("Tag,kurz,lang"), {"column": ["Tag=date", "kurz=2Y", "LANG=10Y"]}),
        (wide(""), {"column": ["1=date", "2=2Y", "3=10Y"]}),
        (wide("Stand,2.0,10.0"), {"column": ["Stand=years"]}),
        (wide("date,A=B,C"), {"column": ["A=B=2Y", "C=10Y"]}),
        (wide("date,US 2Y,DE 2Y,US 10Y", "{2Y},9,{10Y}"), {"column": {"DE *": ""}}),
        (wide("date,2Y,10Y,10Y ", "{2Y},{10Y},9"), {"column": {"4": ""}}),
        (wide("Title,Short,Long\nUnit,%,%\nID,A,B"), {"column": {"A": "2Y", "Long": "10Y"}}),
        (
            long(
                "date,day,T,open,close",
                "2020-01-01,{date},2,9,{2Y}",
                "2020-01-01,{date},10,9,{10Y}",
            ),
            {"column": {"day": "date", "T": "years", "close": "rate"}},
        ),
        (
            long("date,c,tenor,rate", "{date},a,2Y,{2Y}", "{date},b,10Y,{10Y}", "{date},c,2Y,9"),
            {"where": ["c=a", "C=B"]},
        ),
        (
            long("date,key,value", "{date},x 2Y,{2Y}", "{date},x 10Y,{10Y}", "{date},y 2Y,9"),
            {"where": ["key=x 2Y", "key=x 10Y"]},
        ),
    ],
)
def test_the_options_read_what_cannot_be_guessed(text, options):
    assert rates(read(text, **options)) == CLEAN


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"column": ["5Y=6Y"]},
            '--column: no column is headed "5Y"; the headings are "date", "2Y"',
        ),
        ({"column": ["2Y"]}, "must be OLD=NEW"),
        ({"where": ["curve=a"]}, '--where: no column is headed "curve"'),
        ({"where": ["2Y=7"]}, 'no row has "7"; there are "3.5", "3.6"'),
        ({"sheet": "Rates"}, "none of the files is a workbook"),
        ({"face": 0}, "must be above 0"),
    ],
)
def test_an_option_that_fits_nothing_is_refused(options, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(wide("date,2Y,10Y"), **options)


@pytest.mark.parametrize(("cell", "tenors"), [("-1.25", []), ("-125", []), ("4.02", ["123M"])])
def test_its_numbers_tell_whether_10y3m_is_a_spread(cell, tenors):
    reading = read(f"date,3M,10Y,10Y3M\n2024-03-13,5.25,4,{cell}\n")
    assert list(rates(reading)["2024-03-13"]) == ["3M", "10Y", *tenors]
    assert len(reading.findings.notes) == 1 - len(tenors)


def sheet(text):
    return list(csv.reader(text.splitlines()))


def test_of_a_workbook_s_sheets_those_of_yields_are_read_and_the_rest_named():
    book = workbook(
        {
            "Notes": [["The 10 year yield is interpolated."], ["Series", "10 year", "Daily"]],
            "Discount factors": sheet(wide("date,2Y,10Y", "0.9,0.7")),
            "Forward rates": sheet(wide("date,2Y,10Y", "5,6")),
            "Yields": sheet(wide("date,2Y,10Y")),
        }
    )
    reading = read(book)
    assert (rates(reading), len(reading.findings.notes)) == (CLEAN, 3)
    assert rates(read(book, sheet="forward rates"))["2024-03-13"] == {"2Y": 5, "10Y": 6}
    assert rates(read(book, sheet="4")) == CLEAN
    with pytest.raises(InputError, match='is none of "Notes", "Discount factors"'):
        read(book, sheet="Par")


def test_two_sheets_that_differ_need_a_choice():
    book = workbook({"A": sheet(wide("date,2Y,10Y")), "B": sheet(wide("date,2Y,10Y", "5,6"))})
    with pytest.raises(InputError, match="choose a sheet with --sheet"):
        read(book)


@pytest.mark.parametrize(("market", "rate"), [("zero", 3), ("br-di1", 3), ("par", 4)])
def test_the_market_s_convention_picks_the_family(market, rate):
    reading = read("date,2Y spot,2Y par,2Y fwd\n2024-03-13,3,4,5\n", market=market)
    assert rates(reading) == {"2024-03-13": {"2Y": rate}}


@pytest.mark.parametrize(
    ("text", "market", "words"),
    [
        (wide("date,SVENY10", "{10Y}"), "par", "these are zero rates, but par takes them as par"),
        (wide("date,DFII10", "{10Y}"), "us-treasury", "these are real yields"),
        (wide("date,Ruritania 10Y", "{10Y}"), "zero", '"Ruritania 10Y" is read as 10Y'),
        (wide("date,10Y,30Y", "{10Y}"), "zero", "2 rows with too few cells, from line 2"),
    ],
)
def test_what_is_taken_on_trust_is_said(text, market, words):
    reading = read(text, market=market)
    assert rates(reading) == TEN_YEARS
    assert words in " ".join(reading.findings.notes)


@pytest.mark.parametrize(
    ("stamp", "market", "day"),
    [
        ("2024-03-14T01:30:00Z", "us-treasury", 13),
        ("2024-03-13 11:30 PM EDT", "jp-jgb", 14),
        ("2024-03-13T17:00:00-05:30", "euro-aaa", 13),
        ("2024-03-13T17:30:00-05:30", "euro-aaa", 14),
        ("2024-03-14T00:00:00+01:00", "us-treasury", 14),
        ("2024-03-13T22:00:00-05:00", "zero", 13),
        ("2024-03-13 23:00", "jp-jgb", 13),
    ],
)
def test_a_time_with_a_zone_falls_on_the_market_s_day(stamp, market, day):
    assert list(rates(read(f"date,2Y\n{stamp},4\n", market=market))) == [f"2024-03-{day}"]


@pytest.mark.parametrize("form", ["%Y-%m", "%YM%m", "%b %Y", "%b-%y", "%m/%Y", "%Y%m", "%Y年%m月"])
def test_a_month_is_its_last_day(form):
    rows = "".join(f"{dt.date(2024, month, 1):{form}},4\n" for month in (1, 2))
    assert list(rates(read("period,2Y\n" + rows))) == ["2024-01-31", "2024-02-29"]


def parquet(frame):
    content = io.BytesIO()
    frame.to_parquet(content)
    return content.getvalue()


def test_parquet_is_read_as_pandas_writes_it():
    frame = pd.DataFrame(CLEAN).T.rename(index=pd.Timestamp)
    stacked = frame.stack().rename_axis(["date", "tenor"]).rename("rate").reset_index()
    for table in (
        frame,
        frame.astype("float32").tz_localize("UTC"),
        stacked.astype({"tenor": "category"}),
    ):
        assert rates(read(parquet(table), market="us-treasury")) == CLEAN
    with pytest.raises(InputError, match="the Parquet file is damaged or cut off"):
        read(parquet(frame)[:-20])
