"""Each publisher's layout, on small imitations with invented rates."""

import datetime as dt
import gzip
from functools import partial

import pytest

from curvestream.errors import InputError
from testbed import files
from testbed.files import b3_report, england_workbook, rates, zipped

read = partial(files.read, market=None)
DAY = dt.date(2024, 2, 1)
ECB = "KEY,FREQ,REF_AREA,CURRENCY,PROVIDER_FM,INSTRUMENT_FM,PROVIDER_FM_ID,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\n"  # noqa: E501
ECB_ROW = "YC.B.U2.EUR.4F.{0}.SV_C_YM.{1},B,U2,EUR,4F,{0},SV_C_YM,{1},2024-02-01,{2}\n".format
PORTAL = '"DATE","TIME PERIOD","Rate, 1-year maturity (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.{})"\n'.format
PORTAL_ROW = '"2024-02-01","01 Feb 2024","0.05"\n'
TREASURY_XML = (
    '<feed xmlns:m="m" xmlns:d="d"><m:properties><d:NEW_DATE>2024-02-01T00:00:00</d:NEW_DATE>'
    '<d:BC_1MONTH m:null="true"/><d:BC_1_5MONTH>0.05</d:BC_1_5MONTH><d:BC_10YEAR>4</d:BC_10YEAR>'
    "<d:BC_30YEARDISPLAY>0</d:BC_30YEARDISPLAY></m:properties></feed>"
)


@pytest.mark.parametrize(
    ("content", "market", "quotes"),
    [
        (
            "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr,50 Yr\n02/01/2024,5,,,,,,N/A,4,4.5",
            "us-treasury",
            {"3M": 5, "10Y": 4, "50Y": 4.5},
        ),
        ("Date,5 YR,7 YR,10 YR,20 YR\n02/01/2024,2,,,\n", "us-tips", {"5Y": 2}),
        ("observation_date,DFII10\n2024-02-01,0.05\n", "us-tips", {"10Y": 0.05}),
        (
            "Data Source in SDW: null\n,YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y\n"
            ',"Euro area, spot rate, 10-year maturity"\nCollection:,End of period (E)\n'
            "Period\\Unit:,[Percent per annum ]\n2024-02-01,2.44\n",
            "euro-aaa",
            {"10Y": 2.44},
        ),
        (TREASURY_XML, "us-treasury", {"1.5M": 0.05, "10Y": 4}),
        ("observation_date,DGS3MO,DFII10\n2024-02-01,0.05,2\n", "us-treasury", {"3M": 0.05}),
        (
            '"Unique Identifier:","H15/H15/RIFLGFCM03_N.B","x","y"\n'
            '"Time Period","RIFLGFCM03_N.B","RIFLGFCY10_N.B","RIFLGFCY05_XII_N.B"\n'
            "2024-02-01,0.05,ND,2\n",
            "us-treasury",
            {"3M": 0.05},
        ),
        (PORTAL("SR_1Y") + PORTAL_ROW, "euro-aaa", {"1Y": 0.05}),
        (
            ECB
            + ECB_ROW("G_N_A", "SR_1Y6M", 0.05)
            + ECB_ROW("G_N_C", "SR_1Y6M", 3)
            + ECB_ROW("G_N_A", "IF_2Y", 3)
            + ECB_ROW("G_N_A", "BETA0", 3),
            "euro-aaa",
            {"18M": 0.05},
        ),
        (
            "Date, ZC025YR, ZC050YR, ZC1025YR, \n2024-02-01, 0.0226506000, na, 0.031, \n"
            "2024-02-02, na, na, na, \n",
            "ca-zero",
            {"3M": 2.26506, "123M": 3.1},
        ),
        (
            "Interest Rate (February 2024),,(Unit : %)\nDate,1Y,40Y\n2024/2/1,0.05,-\n,,\n"
            '"  ※Clear the cache, and try again.",,\n'.encode("cp932"),
            "jp-jgb",
            {"1Y": 0.05},
        ),
        (
            "国債金利情報,,(単位 : %)\n基準日,1年,40年\nR6.2.1,0.05,-\n".encode("cp932"),
            "jp-jgb",
            {"1Y": 0.05},
        ),
        (england_workbook(DAY, 4), "uk-gilt", {"1Y": 4, "18M": 4.25}),
        (
            england_workbook(DAY, 4, sheet="4. nominal spot curve"),
            "uk-gilt",
            {"1Y": 4, "18M": 4.25},
        ),
        (
            b3_report(DAY, {"DI1G24": 11.1, "DI1F25": 9.9, "DAPK25": 6, "DI1F25C001": 1}),
            "br-di1",
            {"2025-01-02": 9.9},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_content_gives_the_market_the_unit_and_the_date_order(content, market, quotes, pack):
    reading = read(pack(content.encode() if isinstance(content, str) else content))
    assert rates(reading) == {"2024-02-01": quotes}
    assert reading.messages[0].market == market


def test_of_the_bank_of_england_s_archive_only_the_nominal_curve_is_read():
    members = {
        "GLC Nominal daily data current month.xlsx": england_workbook(DAY, 4),
        "GLC Real daily data current month.xlsx": england_workbook(DAY, 1),
        "other.xlsx": england_workbook(DAY, 5, title="UK OIS spot curve"),
    }
    assert rates(read(zipped(members))) == {"2024-02-01": {"1Y": 4, "18M": 4.25}}


@pytest.mark.parametrize("scratch", ["#VALUE!", ""])
def test_the_bank_of_england_s_scratch_row_is_passed_over_only_under_the_header(scratch):
    text = f",UK nominal spot curve\nyears:,1,2\n{scratch},9,9\n2024-02-01,4,5\n"
    assert rates(read(text)) == {"2024-02-01": {"1Y": 4, "2Y": 5}}
    with pytest.raises(InputError, match="line 5"):
        read(f"{text}{scratch},9,9\n")


def test_the_last_version_of_a_b3_report_replaces_the_others():
    versions = {
        "BVBG.187.01_2.xml": b3_report(DAY, {"DI1F25": 9.9}),
        "BVBG.187.01_1.xml": b3_report(DAY, {"DI1F25": 9.5, "DI1F26": 9.6}),
    }
    reading = read(zipped({"SPRD240201.zip": zipped(versions)}))
    assert rates(reading) == {"2024-02-01": {"2025-01-02": 9.9}}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PORTAL("IF_1Y") + PORTAL_ROW, "only AAA spot rates"),
        (ECB + ECB_ROW("G_N_C", "SR_1Y", 3), "only AAA spot rates"),
        (ECB + ECB_ROW("G_N_A", "SR_1Y", 3) + ECB_ROW("G_N_A", "SR_2Y", 3)[:50], "line 3"),
        (england_workbook(DAY, 1, title="UK implied real spot curve"), "nominal spot curve"),
        ("Date,ZC025YR,ZC050YR\n2024-02-01,4.9,4.8\n", "--unit percent"),
        (TREASURY_XML[:-20], "damaged or cut off"),
        ('<?xml version="1.0"?><feed><TC_5YEAR>2</TC_5YEAR></feed>', "not the Treasury's par"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_a_publisher_s_other_curves_and_broken_files_are_refused(content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    "text",
    [
        "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr\n04/14/2017,0.00,N/A,0,0,0,0,0,0\n",
        TREASURY_XML.replace(">0.05<", ">0<").replace(">4<", ">0.00<"),
    ],
    ids=["csv", "xml"],
)
def test_a_holiday_that_the_treasury_filled_with_zeros_is_left_out(text):
    reading = read(text)
    assert (reading.messages, reading.findings.left_out.total()) == ([], 1)


def test_a_flag_overrides_the_publisher_and_says_so():
    reading = read("DATE,DGS10\n2024-02-01,4\n", market="par")
    assert reading.messages[0].market == "par"
    assert "us-treasury is taken as par" in next(iter(reading.findings.notes))


def test_fedinvest_s_own_file_needs_only_its_date():
    text = (
        "912797AA1,MARKET BASED BILL,0.0,05/07/2024,,0.000000,98.6,98.7\n"
        "912810BB2,MARKET BASED BOND,0.04375,05/03/2041,,100.2,100.1,100.15\n"
        "912810CC3,MARKET BASED BOND,0.12,08/01/2030,08/01/2025,110,110,110\n"
        "91282CDD4,MARKET BASED NOTE,0.04,02/01/2034,,0.000000,99,0.000000\n"
        "91282CEE5,MARKET BASED FRN,0.053,04/01/2025,,100,100,100\n"
        "91282CFF6,TIPS,0.00125,04/01/2028,,97,97,97\n"
    )
    with pytest.raises(InputError, match="--date YYYY"):
        read(text)
    reading = read(text, date=DAY)
    [message] = reading.messages
    assert message.market == "us-treasury-bonds"
    assert [(q.coupon_pct, str(q.maturity), q.clean_price) for q in message.quotes] == [
        (0, "2024-05-07", 98.7),
        (4.375, "2041-05-03", 100.15),
    ]
    assert reading.findings.left_out.total() == 4
