"""A live curve whose ticks have stopped is marked, and within the market's hours it alerts."""

import datetime as dt
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.instruments.quote import Quote
from curvestream.markets.config import build_market
from curvestream.messages.incoming import Load, Message
from curvestream.storage import reading
from curvestream.storage.reading import EVERY_DAY, LATEST
from curvestream.stream.channels import StoreChannel
from curvestream.stream.corrections import undo
from curvestream.stream.owner import Owner
from curvestream.views.markets import markets_table
from testbed.streams import calm_days, due, feed, quick_markets
from testbed.ticks import OPEN, RATES_PCT, Clock, live_results, tick

MINUTE = 60
HOURS = {"timezone": "Europe/London", "hours": "08:00-17:00"}
CLOSE = Message("zero", OPEN.date(), close=True)


class Desk:
    """A market with a few closes, whose clock stands at the time of the first ticks."""

    def __init__(self, store, **settings):
        self.store, self.markets = store, quick_markets(filters=(), **settings)
        self.owner = Owner(store, self.markets)
        self.clock = Clock(store, self.owner, time=OPEN)
        feed(self.owner, calm_days(5, start="2024-02-26"))

    def tick(self, factor=1, rounds=3):
        seconds = (self.clock.time - OPEN).total_seconds()
        rates = [(t, r * factor) for t, r in RATES_PCT.items()]
        feed(self.owner, [tick(seconds + n, *rate) for n in range(rounds) for rate in rates])
        self.wait(rounds)

    def wait(self, seconds):
        self.clock.wait(seconds)
        feed(self.owner, due(self.store, self.markets, self.clock.time))
        self.owner.store_due()

    @property
    def curve(self):
        with self.store.snapshot() as db:
            return reading.curves(db, "zero", LATEST)[0]

    @property
    def band_bp(self):
        return self.curve.day.curve.stderr(np.array([10.0]))[0]

    @property
    def alerts(self):
        with self.store.snapshot() as db:
            found = reading.alerts(db, "zero", EVERY_DAY, ["bad_feed"])
        return [(alert.date, alert.alarm.cause, alert.alarm.ended) for alert in found]

    @property
    def listed(self):
        with self.store.snapshot() as db:
            rows = markets_table(db, self.markets, self.clock.time).records()
        return next(row for row in rows if row["market"] == "zero")


def test_a_silent_feed_is_carried_with_a_widening_band_until_its_next_good_tick(store):
    desk = Desk(store)
    desk.tick()
    rates_pct, last_tick = desk.curve.day.curve.zero_pct, OPEN + dt.timedelta(seconds=2)
    desk.wait(14 * MINUTE)
    assert (desk.curve.day.quality, desk.listed["stale"]) == ("ok", False)
    bands_bp = [desk.band_bp]
    for minutes in 1, 60, 300:
        desk.wait(minutes * MINUTE)
        bands_bp.append(desk.band_bp)
        assert (desk.curve.day.quality, desk.curve.day.quoted_at) == ("carried", last_tick)
    assert bands_bp == sorted(set(bands_bp)) and bands_bp[0] < 0.5 < 3 < bands_bp[-1]
    assert desk.curve.day.curve.zero_pct.tolist() == rates_pct.tolist()
    assert (desk.listed["quoted_at"], desk.listed["stale"], desk.alerts) == (last_tick, True, [])
    assert due(store, desk.markets, desk.clock.time) == []

    desk.tick()
    assert (desk.curve.day.quality, desk.listed["stale"]) == ("ok", False)


def test_a_silence_changes_no_close_minute_or_alert_outside_the_hours(store, tmp_path):
    desk = Desk(store)
    desk.tick()
    desk.wait(3 * 60 * MINUTE)
    feed(desk.owner, [CLOSE])
    with type(store).open(f"{tmp_path}/clean.db") as other:
        clean = Desk(other)
        clean.tick()
        feed(clean.owner, [CLOSE])
        assert live_results(store) == live_results(other)
    assert desk.curve.day.quality == "ok"


def test_a_silence_that_a_tick_has_overtaken_marks_nothing(store):
    desk = Desk(store)
    desk.tick()
    desk.clock.wait(20 * MINUTE)
    (silence,) = due(store, desk.markets, desk.clock.time)
    desk.tick()
    feed(desk.owner, [silence])
    assert desk.curve.day.quality == "ok"


def test_within_the_hours_a_silence_is_one_alert_which_the_next_tick_ends(store):
    desk, today = Desk(store, **HOURS), OPEN.date()
    desk.tick()
    for _ in range(3):
        desk.wait(20 * MINUTE)
    assert desk.alerts == [(today, "silent", None)]
    desk.tick()
    assert desk.alerts == [(today, "silent", today)]


def test_nights_and_weekends_page_no_one_but_a_feed_that_misses_the_morning_does(store):
    desk = Desk(store, **HOURS, close_time=dt.time(17))
    desk.clock.time = OPEN + dt.timedelta(days=4, hours=2, minutes=55)  # Friday, 16:55
    desk.tick()
    monday = dt.datetime(2024, 3, 11, 8, 14, tzinfo=dt.UTC)
    while desk.clock.time < monday:
        desk.wait(min(97 * MINUTE, (monday - desk.clock.time).total_seconds()))
    assert (desk.alerts, desk.curve.status, desk.curve.day.quality) == ([], "final", "ok")
    desk.wait(2 * MINUTE)
    assert desk.alerts == [(monday.date(), "silent", None)]
    desk.tick()
    assert desk.alerts == [(monday.date(), "silent", monday.date())]


def test_a_day_whose_feed_died_within_the_hours_closes_as_carried(store):
    desk = Desk(store, **HOURS, close_time=dt.time(17))
    desk.tick()
    desk.wait(2 * 60 * MINUTE)
    desk.wait(2 * 60 * MINUTE)
    assert (desk.curve.status, desk.curve.day.quality) == ("final", "carried")
    assert desk.band_bp > 2


@pytest.mark.parametrize("quotes", [(), tick(0, "10Y", 0.0).quotes], ids=["empty", "a zero"])
def test_a_message_with_no_usable_tick_does_not_make_an_old_market_look_fresh(store, quotes):
    desk = Desk(store)
    desk.clock.wait(450 * 24 * 60 * MINUTE)
    before = desk.listed
    feed(desk.owner, [Message("zero", quotes=quotes, time=desk.clock.time)])
    assert desk.listed | {"published_at": None} == before | {"published_at": None}
    assert desk.listed["age_days"] > 300


def test_heartbeats_do_not_keep_a_curve_fresh(store):
    desk = Desk(store)
    desk.tick()
    for _ in range(4):
        feed(desk.owner, [Message("zero", time=desk.clock.time)])
        desk.wait(5 * MINUTE)
    assert desk.curve.day.quality == "carried"


def test_zeros_raise_one_bad_feed_and_carry_the_curve_until_a_good_tick(store):
    desk, today = Desk(store), OPEN.date()
    desk.tick()
    desk.tick(factor=0, rounds=1)
    assert (desk.alerts, desk.curve.day.quality) == ([], "ok")
    desk.tick(factor=0, rounds=20)
    assert (desk.alerts, desk.curve.day.quality) == ([(today, "zeros", None)], "carried")
    desk.tick()
    assert (desk.alerts, desk.curve.day.quality) == ([(today, "zeros", today)], "ok")


def test_one_tenors_zeros_among_good_ticks_are_no_bad_feed(store):
    desk = Desk(store)
    desk.tick()
    feed(desk.owner, [tick(10 + second, "30Y", 0.0) for second in range(50)])
    desk.wait(5)
    assert (desk.alerts, desk.curve.day.quality) == ([], "ok")


def test_prices_say_that_the_ticks_have_stopped_even_while_no_worker_runs(cli):
    Path("swaps.csv").write_text(
        "id,notional,fixed_rate_pct,start,tenor\na,1000000,4,2024-06-03,5Y\n"
    )
    Path("ticks.csv").write_text(
        "time,tenor,rate\n2024-03-04T14:00:00Z,2Y,4.1\n2024-03-04T14:00:01Z,10Y,4.0\n"
    )
    assert cli("ingest", "ticks.csv", "--market", "usd-sofr").code == 0
    (row,) = cli("price", "swaps.csv", "--market", "usd-sofr", "--format", "json").json()
    assert (row["warning"], row["quoted_at"]) == ("the ticks have stopped", "2024-03-04T14:00:01Z")


@pytest.mark.parametrize(
    ("table", "error"),
    [
        ({"hours": "08:00-17:00"}, "hours needs a timezone"),
        (HOURS | {"hours": "8 to 5"}, 'hours: "8 to 5" is not a span'),
        (HOURS | {"hours": "22:00-06:00"}, "must end after it starts"),
        ({"stale_after": "soon"}, "stale_after: "),
        ({"stale_after": "0s"}, "stale_after: it must be longer than 0"),
    ],
)
def test_bad_settings_are_named(table, error):
    with pytest.raises(InputError, match=error):
        build_market("desk", table, quick_markets())


def test_a_silence_with_quotes_is_rejected(store):
    desk = Desk(store)
    desk.tick()
    (silence,) = due(store, desk.markets, desk.clock.time + dt.timedelta(hours=1))
    (refused,) = feed(desk.owner, [replace(silence, quotes=tick(0, "2Y", 3).quotes)]).rejections
    assert refused.detail.startswith("silent: ")


@pytest.mark.parametrize("short_pct", [0.45, 0.03])
@pytest.mark.parametrize(("wrong", "cause"), [(0, "zeros"), (0.01, "unit"), (0.1, "unit")])
def test_zeros_and_another_unit_do_not_count_where_rates_are_low(store, short_pct, wrong, cause):
    desk, low = Desk(store), {"3M": short_pct, "1Y": 0.6, "2Y": 0.7, "5Y": 1.1, "10Y": 1.6}
    close = tuple(Quote(tenor, rate_pct=rate) for tenor, rate in low.items())
    feed(desk.owner, [Message("par", OPEN.date() - dt.timedelta(3), close, close=True)])
    for seconds, factor in (range(10), 1), (range(10, 70), wrong):
        feed(desk.owner, [tick(s, t, r * factor, "par") for s in seconds for t, r in low.items()])
    desk.wait(70)
    with store.snapshot() as db:
        (curve,) = reading.curves(db, "par", LATEST)
        assert [alert.alarm.cause for alert in reading.alerts(db, "par", EVERY_DAY)] == [cause]
    assert curve.day.quality == "carried"
    assert curve.rates_pct(np.array([2.0, 10.0])) == pytest.approx([0.7, 1.6], abs=0.01)


def test_a_zero_on_one_side_of_a_quote_is_no_price(store):
    desk = Desk(store)
    desk.tick()
    halves = [(s, t, r) for s in range(10, 20) for t, r in RATES_PCT.items()]
    feed(desk.owner, [tick(s, t, r / 2, bid_pct=0.0, ask_pct=r) for s, t, r in halves])
    desk.wait(20)
    assert (desk.alerts, desk.curve.day.quality) == ([(OPEN.date(), "zeros", None)], "carried")


def test_the_same_few_zeros_twice_are_no_bad_feed(store):
    desk = Desk(store)
    desk.tick()
    feed(desk.owner, 2 * [tick(10, tenor, 0.0) for tenor in RATES_PCT])
    desk.wait(10)
    assert (desk.alerts, desk.curve.day.quality) == ([], "ok")


def test_a_day_that_ends_in_zeros_is_carried_even_if_they_came_too_soon_for_another_alert(store):
    desk = Desk(store)
    for factor in 1, 0, 1, 0:
        desk.tick(factor)
    feed(desk.owner, [CLOSE])
    assert (len(desk.alerts), desk.curve.status, desk.curve.day.quality) == (1, "final", "carried")


def test_a_last_tick_from_a_fast_clock_hides_no_silence(store):
    desk = Desk(store, stale_after="1m", **HOURS)
    feed(desk.owner, [tick(280, tenor, rate) for tenor, rate in RATES_PCT.items()])
    desk.wait(59)
    assert (desk.listed["stale"], desk.curve.day.quality) == (False, "ok")
    desk.wait(2)
    assert (desk.listed["stale"], desk.curve.day.quality) == (True, "carried")
    assert desk.alerts == [(OPEN.date(), "silent", None)]


@pytest.mark.parametrize("factor", [0.01, 0.1, 10, 100])
def test_ticks_in_another_unit_carry_the_days_last_good_level_and_raise_one_alert(store, factor):
    desk = Desk(store)
    desk.tick(1.05, rounds=20)
    good = desk.curve
    desk.tick(1.05 * factor, rounds=20)
    assert (desk.alerts, desk.curve.day.quality) == ([(OPEN.date(), "unit", None)], "carried")
    assert np.array_equal(desk.curve.day.curve.zero_pct, good.day.curve.zero_pct)
    assert desk.curve.day.quoted_at == good.day.quoted_at


@pytest.mark.parametrize("ending", [[], [CLOSE]], ids=["open", "closed"])
def test_an_undo_during_a_silence_leaves_its_mark_and_its_alert(store, ending):
    desk = Desk(store, **HOURS)
    feed(desk.owner, [replace(tick(0, "10Y", 4.0, source="b"), load=Load("wrong"))])
    desk.tick()
    desk.wait(20 * MINUTE)
    feed(desk.owner, ending)
    undo(StoreChannel(store, desk.markets), "wrong")
    assert (desk.alerts, desk.curve.day.quality) == ([(OPEN.date(), "silent", None)], "carried")
    desk.wait(MINUTE)
    assert desk.alerts == [(OPEN.date(), "silent", None)]


def test_one_sources_rubbish_does_not_break_a_feed_that_has_a_good_source(store):
    desk = Desk(store)
    desk.tick()
    rubbish = [tick(s, t, 100 * r, source="b") for s in range(3, 30) for t, r in RATES_PCT.items()]
    feed(desk.owner, rubbish[: 9 * len(RATES_PCT)])
    desk.wait(30)
    assert (desk.alerts, desk.curve.day.quality) == ([], "ok")
    feed(desk.owner, [*rubbish, CLOSE])
    assert (desk.alerts, desk.curve.day.quality) == ([], "ok")
