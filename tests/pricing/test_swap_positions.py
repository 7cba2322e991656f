"""`price` and `risk` for swaps."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pytest

from testbed.swap_books import QuantLibBook, as_csv, fixings_csv, random_book, random_fixings

DATE = dt.date(2024, 3, 14)
RATES = {"1M": 5.32, "6M": 5.25, "1Y": 5.05, "2Y": 4.58, "5Y": 4.08, "10Y": 3.92, "30Y": 3.66}
QUOTES = as_csv([{"date": DATE, **RATES}])
HEADER = "id,start,maturity,fixed_pct,notional\n"
FIVE_YEARS = f"{HEADER}A,2024-03-18,2029-03-18,4.5,1000000\n"
SOFR = "usd-sofr"


def column(rows, name):
    return np.array([row[name] for row in rows])


@pytest.mark.parametrize(
    ("market", "date"),
    [
        (SOFR, DATE),
        (SOFR, dt.date(2024, 2, 27)),  # spot is a leap day, and the month's last
        ("eur-estr", dt.date(2024, 3, 28)),  # before Easter
        ("gbp-sonia", dt.date(2024, 5, 3)),
    ],
)
def test_spot_forward_and_seasoned_swaps_agree_with_quantlib(load, run, market, date):
    load(market, as_csv([{"date": date, **RATES}]))
    book, fixings = random_book(market, date, 30), random_fixings(market, date)
    Path("fixings.csv").write_text(fixings_csv(fixings))
    prices, risk = (
        run(command, as_csv(book), market, "--fixings", "fixings.csv").json()
        for command in ("price", "risk")
    )

    peer = QuantLibBook(market, date, RATES, book, fixings)
    dv01, buckets = peer.risk()
    assert np.abs((column(prices, "pv") - peer.pv()) / column(book, "notional")).max() < 1e-6
    assert column(prices, "par_pct") == pytest.approx(peer.par_pct(), abs=1e-4)
    assert column(prices, "dv01") == pytest.approx(dv01, rel=2e-4)
    ours = column(risk, "dv01").reshape(len(book) + 1, len(RATES))
    assert np.abs((ours[:-1] - buckets) / dv01[:, None]).max() < 0.005
    assert ours[:-1].sum(axis=1) == pytest.approx(column(prices, "dv01"))
    assert ours[-1] == pytest.approx(ours[:-1].sum(axis=0))
    assert [(row["id"], row["maturity"]) for row in risk[-7:]] == [("total", t) for t in RATES]


@pytest.mark.parametrize("method", ["tracked", "linear", "pchip", "monotone-convex"])
def test_a_quoted_swap_is_worth_nothing_and_has_risk_to_its_own_quote_alone(load, run, method):
    load(SOFR, QUOTES, settings=f'curve = "{method}"')
    # 2029-03-18 is a Sunday, so both are the 5Y.
    book = f"{HEADER}A,spot,5Y,4.08,1e6\nB,2024-03-18,2029-03-19,4.08,1e6\n"
    prices, risk = (run(command, book, SOFR).json() for command in ("price", "risk"))
    assert column(prices, "pv") == pytest.approx(0, abs=0.1)
    at_risk = {row["maturity"]: row["dv01"] for row in risk if abs(row["dv01"]) > 0.1}
    assert at_risk == {"5Y": pytest.approx(2 * prices[0]["dv01"], rel=1e-3)}


@pytest.mark.parametrize(("market", "method"), [(SOFR, "pchip"), ("us-treasury", "tracked")])
def test_a_bucket_is_what_a_correction_of_that_quote_does(load, run, market, method):
    settings, book = f'curve = "{method}"', f"{HEADER}A,2025-06-16,2031-06-16,4.5,1e6\n"
    load(market, QUOTES, settings=settings)
    (before,), risk = run("price", book, market).json(), run("risk", book, market).json()
    load(market, as_csv([{"date": DATE, **RATES, "10Y": 3.93}]), settings=settings)
    (after,) = run("price", book, market).json()
    assert risk[5]["maturity"] == "10Y"
    assert risk[5]["dv01"] == pytest.approx(after["pv"] - before["pv"], rel=0.005)


def test_as_of_gives_the_price_and_the_quotes_of_that_time(load, run):
    load(SOFR, QUOTES)
    then = [run(command, FIVE_YEARS, SOFR).json() for command in ("price", "risk")]
    moment = dt.datetime.now(dt.UTC).isoformat()
    load(SOFR, "date,1Y,3Y,10Y\n2024-03-14,5,4.3,3.95\n", "--replace")
    load(SOFR, "date,1Y,3Y,10Y\n2024-03-15,5.01,4.32,3.97\n")

    assert [run(c, FIVE_YEARS, SOFR, "--as-of", moment).json() for c in ("price", "risk")] == then
    now = run("risk", FIVE_YEARS, SOFR, "--date", DATE).json()
    assert [row["maturity"] for row in now[:3]] == ["1Y", "3Y", "10Y"]
    assert run("price", FIVE_YEARS, SOFR).json()[0]["date"] == "2024-03-15"
    assert (
        "had no curve as of 2020-01-01"
        in run("price", FIVE_YEARS, SOFR, "--as-of", "2020-01-01").err
    )
    assert (
        "no stored curve for 2024-03-13"
        in run("risk", FIVE_YEARS, SOFR, "--date", "2024-03-13").err
    )


def test_each_of_more_quotes_than_a_curve_remembers_has_its_bucket(load, run):
    rates = {f"{years}Y": round(4 + years / 200, 3) for years in range(1, 46)}
    load(SOFR, as_csv([{"date": DATE, **rates}]))
    assert [row["maturity"] for row in run("risk", FIVE_YEARS, SOFR).json()[:45]] == list(rates)


def test_bad_swaps_are_named_with_their_lines_and_the_rest_can_be_priced(load, run):
    load(SOFR, QUOTES)
    fixings = random_fixings(SOFR, DATE)
    del fixings[dt.date(2024, 2, 6)]
    Path("fixings.csv").write_text(fixings_csv(fixings))
    book = (
        f"{HEADER}back,2026-01-05,2025-01-06,4,1e6\nold,2021-03-01,2024-03-01,4,1e6\n"
        "gap,2024-01-16,2027-01-16,4,1e6\nfine,2024-02-07,2027-02-07,4,1e6\n"
        "typo,2024-13-01,2027-01-16,4,1e6\nfine,spot,2Y,4,1e6\nlong,spot,40Y,4,1e6\n"
    )
    refused = run("price", book, SOFR, "--fixings", "fixings.csv")
    skipped = run("price", book, SOFR, "--fixings", "fixings.csv", "--skip-bad")
    for fault in (
        'line 2: swap "back" ends on 2025-01-06, which is not after its start on 2026-01-05',
        'line 3: swap "old" has matured: its last payment was on 2024-03-05',
        'line 4: swap "gap" lacks the fixing of 2024-02-06',
        'line 6: "2024-13-01" under start is not a date',
        'line 7: the id "fine" is on line 5 too',
    ):
        assert f"book.csv, {fault}" in refused.err and fault in skipped.err
    assert (refused.code, refused.out) == (1, "")
    assert {row["id"]: row["warning"] for row in skipped.json()} == {
        "fine": None,
        "long": "beyond the last quote",
    }
    assert 'warning: beyond the last quote, where the curve is extrapolated: "long"' in skipped.err
    assert "lacks the fixing of 2024-01-16 and 40 later days; give" in run("risk", book, SOFR).err


def test_a_swap_that_has_ended_is_worth_its_last_payment_until_that_is_made(load, run):
    load(SOFR, QUOTES)
    Path("fixings.csv").write_text("2024-03-11,5\n2024-03-12,6\n")
    book = f"{HEADER}A,2024-03-11,2024-03-13,4,3.6e8\n"
    (row,) = run("price", book, SOFR, "--fixings", "fixings.csv").json()
    payment = 3.6e8 * (0.04 * 2 / 360 - (1 + 0.05 / 360) * (1 + 0.06 / 360) + 1)
    assert row["pv"] == pytest.approx(payment / (1 + 0.053 / 360), rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        'Trade ID,Effective,End Date,Fixed Rate,Amount\nA,3/18/2024,3/18/2029,4.5%,"$1,000,000"',
        "Swaps\nDeal;Start;Maturity;Rate;Nominal\nA;18.03.2024;18.03.2029;4,5;1.000.000\nTotal;;;;1",
        "ref,start,tenor,fixed (bp),notional (mm),pay/rec\nA,spot,5Y,450,1,Receive",
        "id,start,end,coupon,notional,date\nA,45369,18-Mar-29,4.5,1m,2024-03-01",
    ],
)
def test_a_swap_is_read_as_people_write_it(load, run, text):
    load(SOFR, QUOTES)
    assert run("price", text, SOFR).json() == run("price", FIVE_YEARS, SOFR).json()


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("id,start,end,rate,notional\nA,spot,5Y,0.045,1e6", "--unit decimal"),
        ("id,start,end,rate,notional\nA,01/04/2024,01/04/2029,4,1e6", "--date-order dmy"),
        ("id,start,end,rate,units\nA,spot,5Y,4,1e6", "--column HEADING=notional"),
        ("start,end,rate,notional,side\nspot,5Y,4,1e6,buy", "is not pay or receive"),
        ("start,end,rate,notional,ccy\nspot,5Y,4,1,USD\nspot,2Y,3,1,EUR", "--where ccy="),
        (QUOTES, "Swaps need start, maturity, fixed_pct and notional"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_remedy(load, run, text, advice):
    load(SOFR, QUOTES)
    outcome = run("price", text, SOFR)
    assert outcome.code == 1 and advice in outcome.err


@pytest.mark.parametrize(
    "text",
    [
        "Effective Date,Rate Type,Rate (%),Volume\n03/13/2024,EFFR,5.33,90\n"
        "03/13/2024,SOFR,5.31,1800\n03/12/2024,SOFR,5.29,1700\n",
        "observation_date,SOFR\n2024-03-10,.\n2024-03-12,5.29\n2024-03-13,5.31\n",
        ",date,fixing\n0,2024-03-12,0.0529\n1,2024-03-13,0.0531\n",
        "45363;5,29\n45364;5,31\n",
    ],
)
def test_fixings_are_read_as_publishers_write_them(load, run, text):
    load(SOFR, QUOTES)
    Path("plain.csv").write_text("date,rate_pct\n2024-03-12,5.29\n2024-03-13,5.31\n")
    Path("other.csv").write_text(text)
    book = f"{HEADER}A,2024-03-12,2025-03-12,5,1e6\n"
    plain, other = (run("price", book, SOFR, "--fixings", f"{n}.csv") for n in ("plain", "other"))
    assert other.json() == plain.json()


def test_a_price_from_a_doubtful_curve_says_so(cli, load, run):
    random = np.random.default_rng(0)
    days = [DATE - dt.timedelta(days=back) for back in (10, 9, 8, 7, 6, 3, 2, 1, 0)]
    rows = [
        {"date": day} | {t: round(r + random.normal(0, 0.01), 3) for t, r in RATES.items()}
        for day in days
    ]
    rows[-2]["5Y"] *= 10
    rows[-1] |= dict.fromkeys(RATES, 0)
    load(SOFR, as_csv(rows))
    Path("open.jsonl").write_text(
        '{"market":"usd-sofr","date":"2024-03-15","quotes":[{"tenor":"5Y","rate_pct":4.1}]}'
    )
    cli("ingest", "open.jsonl")
    for day, status, quality, said in (
        (13, "final", "repaired", "was repaired"),
        (14, "final", "carried", "is carried"),
        (15, "provisional", "ok", "is still provisional"),
    ):
        for command in "price", "risk":
            outcome = run(command, FIVE_YEARS, SOFR, "--date", f"2024-03-{day}")
            assert {(row["status"], row["quality"]) for row in outcome.json()} == {
                (status, quality)
            }
            assert f"the curve of 2024-03-{day} {said}" in outcome.err
        largest = min(outcome.json(), key=lambda row: row["dv01"])
        assert (largest["maturity"], largest["dv01"]) == ("5Y", pytest.approx(-450, rel=0.05))


def test_an_open_day_keeps_the_buckets_of_the_quotes_that_are_still_to_come(cli, load, run):
    load(SOFR, QUOTES)
    message = {"market": SOFR, "date": "2024-03-15", "quotes": [{"tenor": "10Y", "rate_pct": 3.93}]}
    Path("open.jsonl").write_text(json.dumps(message))
    assert cli("ingest", "open.jsonl").code == 0
    rows = [row for row in run("risk", FIVE_YEARS, SOFR).json() if row["id"] == "A"]
    assert [(row["maturity"], row["status"]) for row in rows] == [(t, "provisional") for t in RATES]
    assert min(rows, key=lambda row: row["dv01"])["maturity"] == "5Y"


def test_a_market_made_like_a_built_in_one_takes_its_currencys_swaps(cli, load, run):
    load("us-treasury", QUOTES)
    cli("markets", "add", "mine", "--like", "us-treasury")
    cli("ingest", "quotes.csv", "--market", "mine")
    assert run("price", FIVE_YEARS, "mine").json() == run("price", FIVE_YEARS, "us-treasury").json()


def test_confirming_a_quote_that_no_curve_reprices_says_that_it_stays_out(cli, load):
    load(SOFR, as_csv([{"date": DATE, **RATES}, {"date": "2024-03-15", **RATES, "10Y": 39.2}]))
    told = cli("confirm", SOFR, "--date", "2024-03-15").err
    assert "still set aside, as no curve can reprice it" in told
    assert "10Y" in told


def test_a_spread_to_a_market_with_no_day_in_common_says_so(cli, load):
    load(SOFR, QUOTES)
    assert "share no day with a curve" in cli("series", SOFR, "10Y", "--minus", "us-treasury").err
