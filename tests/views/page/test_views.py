"""What the page is given, against the quotes that went in."""

import datetime as dt

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.errors import UnknownName
from curvestream.storage import reading
from curvestream.storage.reading import EVERY_DAY, Period
from curvestream.storage.store import Store
from curvestream.storage.tables import cusum
from curvestream.stream.owner import Owner
from curvestream.views.page.alerts import market_alerts
from curvestream.views.page.day import day
from curvestream.views.page.feed import feed_view
from curvestream.views.page.history import history
from curvestream.views.page.overview import CARDS_ON_A_PAGE, overview
from testbed.streams import calm_days, feed, shifted
from tests.support.desks import (
    BAD_ON,
    BONDS,
    DAYS,
    JUMP_ON,
    ODD,
    ODD_BOND,
    desk_markets,
    fill_desk,
    rate_pct,
)

NOW = dt.datetime(2025, 1, 6, tzinfo=dt.UTC)
MARKETS = desk_markets()


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with Store.open(f"sqlite:///{tmp_path_factory.mktemp('desk') / 'store.db'}") as store:
        fill_desk(store)
        with store.snapshot() as db:
            yield db


@pytest.fixture
def store(db_url):
    with Store.open(db_url) as store:
        yield store


def shown(store, view, *arguments, markets=MARKETS):
    with store.snapshot() as db:
        return view(db, markets, *arguments)


def test_a_card_has_the_last_quotes_and_their_change_on_the_day(db):
    (card,) = overview(db, MARKETS, NOW, "OURS theirs").cards
    assert (card.about["market"], card.sketch.before_date) == (ODD, DAYS[-2].date)
    assert [key.tenor for key in card.sketch.key_rates] == ["2Y", "5Y", "10Y", "30Y"]
    for key in card.sketch.key_rates:
        before_pct, now_pct = (rate_pct(message, key.tenor) for message in DAYS[-2:])
        assert key.rate_pct == pytest.approx(now_pct, abs=0.002)
        assert key.change_bp == pytest.approx(100 * (now_pct - before_pct), abs=0.2)


def test_a_bond_market_reaches_its_longest_bond(db):
    (card,) = overview(db, MARKETS, NOW, BONDS).cards
    assert card.sketch.key_rates[-1].tenor == "30Y" and card.sketch.before_date is None


def test_a_bond_stands_off_the_curve_by_its_mispricing_and_not_by_its_coupon(db):
    found = day(db, MARKETS, BONDS, NOW)
    years, drawn_pct = np.array([(point.years, point.drawn_pct) for point in found.points]).T
    off_bp = 100 * (drawn_pct - np.interp(years, found.years, found.curve.rates_pct["quoted"]))
    off = dict(zip((point.instrument for point in found.points), off_bp, strict=True))
    assert (off.pop(ODD_BOND), off.pop("B030")) == pytest.approx((6, -6), abs=2)
    assert np.std(list(off.values())) < 1.5  # the prices have 1 bp of noise


@pytest.mark.parametrize(
    ("compare", "expected"),
    [("1D", "2023-03-03"), ("1W", "2023-02-27"), ("1M", "2023-02-06"), ("1Y", None)],
)
def test_a_day_is_compared_with_the_last_curve_that_long_before(db, compare, expected):
    monday = day(db, MARKETS, ODD, NOW, dt.date(2023, 3, 6), compare)
    assert (monday.other and str(monday.other.date)) == expected
    assert (str(monday.previous_date), str(monday.next_date)) == ("2023-03-03", "2023-03-07")


def test_the_views_agree_with_each_other_by_their_definitions(db):
    found = day(db, MARKETS, ODD, NOW)
    years, rates = np.array(found.years), found.curve.rates_pct
    growth = years * rates["zero"]
    middles = (rates["forward"][1:] + rates["forward"][:-1]) / 2
    assert np.diff(growth) == pytest.approx(middles * np.diff(years), abs=1e-4)
    discounts = np.exp(-np.interp(np.arange(0.5, 10.1, 0.5), years, growth) / 100)
    par_pct = 200 * (1 - discounts[-1]) / discounts.sum()
    assert rates["par"][found.tenors["10Y"]] == pytest.approx(par_pct, abs=1e-3)


def test_the_drawn_band_keeps_the_stored_errors_and_has_no_teeth(db):
    found = day(db, MARKETS, ODD, NOW)
    band, stored, nodes = found.curve.band_bp, found.curve.stderr_bp, list(found.tenors.values())
    assert band[nodes] == pytest.approx(stored[nodes], abs=0.002)
    assert stored.min() <= band.min() and band.max() <= stored.max() * 1.01

    def turn_at_15_years(values):
        around = slice(found.tenors["15Y"] - 1, found.tenors["15Y"] + 2)
        return abs(np.diff(np.diff(values[around]) / np.diff(found.years[around]))[0])

    assert turn_at_15_years(band) < turn_at_15_years(stored) / 4


def test_a_quote_that_was_set_aside_comes_with_what_was_expected(db):
    (point,) = (p for p in day(db, MARKETS, ODD, NOW, DAYS[BAD_ON].date).points if p.expected_pct)
    assert (point.instrument, point.rate_pct) == ("5Y", rate_pct(DAYS[BAD_ON], "5Y"))
    assert point.expected_pct == pytest.approx(point.rate_pct - 40, abs=0.05)


def test_a_short_history_is_given_whole(db):
    found = history(db, MARKETS, ODD, Period(DAYS[10].date, DAYS[19].date), ["level", "level"])
    states = reading.states(db, ODD, Period(DAYS[10].date, DAYS[19].date))
    for name in "ekf", "ukf", "pf":
        levels = [state.state.factors[0] for state in states if state.state.filter == name]
        assert found.factors["level"][name].values == pytest.approx(levels, abs=1e-4)
    assert found.detectors["jump"].dates == [message.date for message in DAYS[10:20]]
    with pytest.raises(UnknownName, match="covariance"):
        history(db, MARKETS, ODD, EVERY_DAY, ["covariance"])


def test_a_long_history_keeps_the_one_day_that_crossed_the_threshold(store):
    dates = np.busday_offset("1990-01-02", np.arange(8800)).tolist()
    values = np.random.default_rng(0).uniform(0, 5, len(dates)).tolist()
    values[4321] = 9.0
    with store.transaction() as db:
        rows = [("zero", d, "jump", "level", v, 7.0) for d, v in zip(dates, values, strict=True)]
        db.execute(cusum.insert(), [dict(zip(cusum.c.keys(), row, strict=True)) for row in rows])
    jump = shown(store, history, "zero", EVERY_DAY, ["level"]).detectors["jump"]
    assert len(jump.dates) <= 802
    assert np.array(jump.dates)[jump.values > jump.thresholds].tolist() == [dates[4321]]


def test_an_alert_is_open_for_30_days_unless_it_is_retracted(store):
    owner = Owner(store, MARKETS)
    days, calm = calm_days(JUMP_ON + 23, jump_on=JUMP_ON), calm_days(JUMP_ON + 23)

    def state():
        listed = [(a["status"], a["open"]) for a in shown(store, market_alerts, "zero")]
        return listed, shown(store, overview, NOW).cards[0].open_alerts

    assert [(d.date - days[JUMP_ON].date).days for d in days[-2:]] == [29, 30]
    feed(owner, days)
    assert state() == ([("raised", True)], 1)
    feed(owner, calm)
    assert state() == ([("retracted", False)], 0)
    feed(owner, calm_days(JUMP_ON + 24, jump_on=JUMP_ON))
    assert state() == ([("raised", False)], 0)


def test_an_alert_that_is_no_longer_open_is_listed_as_an_earlier_one(store):
    owner, days = Owner(store, MARKETS), calm_days(JUMP_ON + 24, jump_on=JUMP_ON)
    for some, expected in (days[:-1], (1, 0)), (days[-1:], (0, 1)):
        feed(owner, some)
        found = shown(store, overview, NOW)
        assert (len(found.newest_alerts), len(found.earlier_alerts)) == expected
    assert found.earlier_alerts[0]["date"] == days[JUMP_ON].date


def test_no_change_is_shown_where_the_other_day_had_no_quotes(store):
    first, second, third = calm_days(3)
    feed(Owner(store, MARKETS), [replace(first, quotes=first.quotes[:-1]), second, third])
    found = shown(store, day, "zero", NOW, None, first.date)
    then = found.other.rates_pct["zero"]
    assert np.isnan(then[found.tenors["30Y"]])
    assert then[found.tenors["10Y"]] == pytest.approx(rate_pct(first, "10Y"), abs=0.002)


def test_an_open_day_with_one_quote_is_drawn_whole(store):
    first, second = calm_days(2)
    feed(Owner(store, MARKETS), [first, replace(second, quotes=second.quotes[:1], close=False)])
    found = shown(store, day, "zero", NOW)
    assert (found.curve.status, len(found.points)) == ("provisional", 1)
    assert (found.years[0], found.years[-1]) == pytest.approx((0.25, 30))
    assert shown(store, day, "zero", NOW, dt.date(2000, 1, 1)).curve is None


def test_many_markets_come_a_page_at_a_time(store):
    names = [f"desk-{number:02}" for number in range(CARDS_ON_A_PAGE + 2)]
    markets = desk_markets()
    markets |= {name: replace(markets["zero"], name=name, filters=()) for name in names}
    feed(Owner(store, markets), [calm_days(1, name)[0] for name in names])
    pages = [shown(store, overview, NOW, "", page, markets=markets) for page in (1, 2, 99)]
    assert [card.about["market"] for page in pages[:2] for card in page.cards] == names
    assert (pages[2].page, pages[2].pages, pages[2].unquoted) == (2, 2, len(MARKETS))


def test_the_feed_lists_the_days_in_doubt_and_the_rejects_that_may_be_the_markets(store):
    days = calm_days(30)
    days[20] = shifted(days[20], 40, only="5Y")
    broken = [b"{", b'{"market": "par", "date": "2023-01-02", "quotes": [{"tenor": "?"}]}']
    feed(Owner(store, MARKETS), [*days, *broken])
    found = shown(store, feed_view, "zero", NOW)
    assert [one.quality for one in found.recent] == ["ok"] * 20 + ["repaired"] + ["ok"] * 9
    (doubted,) = found.doubted
    assert (doubted.date, doubted.set_aside[0]["instrument"]) == (days[20].date, "5Y")
    assert [(reject.market, reject.reason) for reject in found.rejects] == [(None, "malformed")]
