"""Series against quotes, closed forms and QuantLib."""

import datetime as dt
import json

import numpy as np
import pytest
import QuantLib as ql
from msgspec.structs import replace

from curvestream.conventions.series import parse_series
from curvestream.errors import InputError
from curvestream.instruments.quote import Quote
from curvestream.storage import reading
from curvestream.storage.reading import EVERY_DAY, LATEST, Period
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from curvestream.views.series import series_table
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, feed, quick_markets, shifted
from testbed.ticks import OPEN, tick

MARKETS = quick_markets(filters=())


@pytest.fixture
def store(sqlite_url):
    with Store.open(sqlite_url) as opened:
        yield opened


def series(store, market, entries, period=EVERY_DAY, **options):
    with store.snapshot() as db:
        return series_table(db, MARKETS, market, period, entries, **options)


def stored(store, market):
    with store.snapshot() as db:
        return reading.curves(db, market, EVERY_DAY)


def quoted(day):
    return {quote.tenor: quote.rate_pct for quote in day.quotes}


def test_tenors_spreads_and_butterflies_are_those_of_the_quotes(db_url):
    names = "zero", "par", "br-di1", "usd-sofr"
    with Store.open(db_url) as store:
        feed(Owner(store, MARKETS), [day for n in names for day in calm_days(5, n)])
        for name in names:
            table = series(store, name, "3m, 10Y-2Y,2Y/5Y/10Y,2s10s")
            assert table.columns == ["date", "3m", "10Y-2Y", "2Y/5Y/10Y", "2s10s"]
            for day, (date, *values) in zip(calm_days(5), table.rows, strict=True):
                q = quoted(day)
                slope, fly = q["10Y"] - q["2Y"], 2 * q["5Y"] - q["2Y"] - q["10Y"]
                assert date == day.date
                assert values == pytest.approx([q["3M"], slope, fly, slope], abs=1e-6)
            assert not table.notes


@pytest.mark.parametrize("market", ["zero", "par", "br-di1", "usd-sofr", "gbp-sonia"])
def test_any_tenor_reads_as_on_each_days_own_curve(store, market):
    feed(Owner(store, MARKETS), calm_days(8, market, start="2023-03-27"))
    tenors = ["ON", "2D", "1W", "1M", "1Y6M", "4.3Y", "45Y", "200Y"]
    rows = series(store, market, ",".join(tenors)).rows
    for curve, (_, *values) in zip(stored(store, market), rows, strict=True):
        years = np.array(curve.instrument.years([Quote(tenor) for tenor in tenors]))
        assert values == pytest.approx(curve.instrument.quoted_pct(curve.day.curve, years))


def test_a_forward_is_in_the_markets_convention(store):
    days = {name: calm_days(1, name) for name in ("zero", "br-di1", "par")}
    feed(Owner(store, MARKETS), [day for (day,) in days.values()])
    q, found = quoted(days["zero"][0]), {n: series(store, n, "5Y5Y").rows[0][1] for n in days}
    assert found["zero"] == pytest.approx(2 * q["10Y"] - q["5Y"])
    growth = (1 + q["10Y"] / 100) ** 2 / (1 + q["5Y"] / 100)
    assert found["br-di1"] == pytest.approx(100 * (growth - 1))
    discount = stored(store, "par")[0].day.curve.discount(np.arange(5, 10.1, 0.5))
    assert found["par"] == pytest.approx(200 * (discount[0] - discount[-1]) / discount[1:].sum())


def test_a_forward_swap_is_quantlibs(store):
    feed(Owner(store, MARKETS), calm_days(4, "usd-sofr", start="2023-05-23"))
    rows = series(store, "usd-sofr", "5Y5Y,3M1Y").rows
    for published, (date, *values) in zip(stored(store, "usd-sofr"), rows, strict=True):
        today, days = ql.Date.from_date(date), np.arange(3800)
        discounts = published.day.curve.discount(days / 365).tolist()
        with ql.SavedSettings():
            ql.Settings.instance().evaluationDate = today
            curve = ql.DiscountCurve([today + int(n) for n in days], discounts, ql.Actual365Fixed())
            index = ql.Sofr(ql.YieldTermStructureHandle(curve))
            swaps = [
                ql.MakeOIS(ql.Period(term), index, 0, ql.Period(start), paymentLag=2)
                for start, term in (("5Y", "5Y"), ("3M", "1Y"))
            ]
            assert values == pytest.approx([100 * swap.fairRate() for swap in swaps], abs=1e-6)


def test_minus_keeps_the_days_that_both_markets_have(store):
    ours, theirs = calm_days(4), calm_days(3, "par", seed=2)
    feed(Owner(store, MARKETS), [*ours, theirs[0], theirs[2]])
    expected = [
        (ours[n].date, pytest.approx(quoted(ours[n])["5Y"] - quoted(theirs[n])["5Y"], abs=1e-6))
        for n in (0, 2)
    ]
    assert series(store, "zero", "5Y", minus="par").rows == expected
    assert series(store, "zero", "5Y", LATEST, minus="par").rows == expected[1:]
    assert series(store, "zero", "5Y", LATEST, minus="uk-gilt").rows == []


def test_as_of_shows_the_series_before_a_correction(store):
    owner, days = Owner(store, MARKETS), calm_days(2)
    feed(owner, days)
    then = Period(dt.date.min, as_of=store.now())
    feed(owner, [shifted(days[1], 0.02)])
    before, after = (series(store, "zero", "2Y", period).rows[1][1] for period in (then, EVERY_DAY))
    assert after - before == pytest.approx(0.02)


def test_intraday_has_each_minute_and_a_quiet_market_counts_as_it_last_stood(db_url):
    ticks = [tick(5, "10Y", 4), tick(65, "10Y", 3, "par"), tick(185, "10Y", 4.001)]
    with Store.open(db_url) as store:
        feed(Owner(store, quick_markets(filters=(), publish_every="0s")), ticks)
        own = series(store, "zero", "10Y", LATEST, intraday=True)
        spread = series(store, "zero", "10Y", LATEST, intraday=True, minus="par")
    ends = [OPEN + dt.timedelta(minutes=n) for n in range(5)]
    assert own.columns == ["time", "10Y"]
    assert own.rows == [(ends[1], pytest.approx(4)), (ends[4], pytest.approx(4.001, abs=0.001))]
    assert spread.rows == [
        (ends[2], pytest.approx(1)),
        (ends[4], pytest.approx(own.rows[1][1] - 3)),
    ]


def test_doubted_numbers_are_named_beside_the_same_columns(store, cli, sqlite_url):
    days = calm_days(40)
    zeros = replace(days[-1], quotes=tuple(replace(q, rate_pct=0.0) for q in days[-1].quotes))
    feed(Owner(store, MARKETS), [*days[:-3], shifted(days[-3], 3, "5Y"), days[-2], zeros])
    notes = [
        f"zero: 30Y20Y reaches beyond the longest quote on 39 days from {days[0].date} "
        f"to {days[-2].date}",
        f"zero: 5Y is filled in for a quote that was set aside on {days[-3].date}",
        f"zero: no quote could be used, so the last good curve is carried on {zeros.date}",
    ]
    flags = "--from", "2023-01-01", "--format", "csv", "--db", sqlite_url
    shown = cli("series", "zero", "5Y,10Y", "30Y20Y", *flags)
    assert shown.out.startswith("date,5Y,10Y,30Y20Y\n")
    assert shown.err.splitlines() == [f"warning: {note}" for note in notes]
    with serve_in_thread(store, MARKETS) as http:
        path = "/v1/markets/zero/series"
        response = http.get(f"{path}?series=5Y,10Y&series=30Y20Y&from=2023-01-01&format=csv")
        assert response.text == shown.out
        assert json.loads(response.headers["Curvestream-Notes"]) == notes
        assert http.get(f"{path}?series=10Y-").status_code == 422
        assert http.get(f"{path}?series=10Y&minus=nowhere").status_code == 404

        http.post("/v1/quotes", json=par_quote(zeros.date, 3.0))
        before = http.get(f"{path}?series=10Y&minus=par").json()[0]["10Y"]
        http.post("/v1/quotes", json=par_quote(zeros.date, 3.1))
        assert before - http.get(f"{path}?series=10Y&minus=par").json()[0]["10Y"] == pytest.approx(
            0.1
        )


def par_quote(date, rate_pct):
    quotes = [{"tenor": "10Y", "rate_pct": rate_pct}]
    return {"market": "par", "date": str(date), "quotes": quotes}


@pytest.mark.parametrize(
    "text", ["", "10", "10Y-", "2Y/10Y", "2Y-5Y-10Y", "3Mx6M", "5Y5Y5Y", "201Y", "2031-05-15"]
)
def test_what_is_no_series_is_refused(text):
    with pytest.raises(InputError, match="names no series, such as 10Y"):
        parse_series(text)
