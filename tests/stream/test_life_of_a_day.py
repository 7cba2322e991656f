import datetime as dt

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from curvestream.storage import reading
from curvestream.stream.owner import Owner
from testbed.streams import (
    calm_days,
    due,
    events,
    everything,
    feed,
    quick_markets,
    results,
    shifted,
)

DAY = dt.date(2024, 3, 14)


def one_quote(tenor, rate_pct, date=DAY, **flags):
    return Message("zero", date, (Quote(tenor, rate_pct=rate_pct),), **flags)


def test_each_change_of_an_open_day_publishes_one_provisional_curve(owner, store):
    for message in one_quote("1Y", 3.0), one_quote("10Y", 4.0), one_quote("12M", 3.1):
        feed(owner, [message])
    published = events(store)
    assert [(e.status, e.revision) for e in published] == [("provisional", n) for n in (1, 2, 3)]
    last = published[-1]
    assert np.interp([1, 10], last.years, last.zero_pct) == pytest.approx([3.1, 4.0], abs=0.005)
    assert results(store)["states"] == results(store)["cusum"] == []


@pytest.mark.parametrize(
    "closer", [Message("zero", DAY, close=True), one_quote("1Y", 3.0, DAY + dt.timedelta(days=1))]
)
def test_a_close_or_a_later_quote_makes_the_day_final(owner, store, closer):
    feed(owner, [one_quote("1Y", 3.0), one_quote("10Y", 4.0)])
    assert feed(owner, [closer]).days_closed == 1
    of_day = [event for event in events(store) if event.date == DAY]
    assert [event.status for event in of_day] == ["provisional"] + ["final"] * 4
    assert [event.filter for event in of_day[2:]] == ["ekf", "ukf", "pf"]


def test_a_withdrawal_for_a_later_date_closes_nothing(owner, store):
    feed(owner, [one_quote("1Y", 3.0), one_quote("1Y", None, DAY + dt.timedelta(days=1))])
    assert [event.status for event in events(store)] == ["provisional"]


def test_messages_sent_again_write_nothing(owner, store):
    days = [*calm_days(10), one_quote("1Y", 3.0)]
    feed(owner, days)
    before = everything(store)
    report = feed(Owner(store, quick_markets()), [replace(d, historical=True) for d in days])
    assert (report.messages, report.quotes_changed, report.days_closed) == (11, 0, 0)
    assert everything(store) == before


def test_a_backlog_merges_no_final_curves(owner, store):
    days = calm_days(8)
    feed(owner, [Message("zero", d.date, (quote,)) for d in days for quote in d.quotes])
    statuses = [(event.date, event.status) for event in events(store, types=["curve"])]
    assert statuses == [(d.date, "final") for d in days[:-1]] + [(days[-1].date, "provisional")]


def test_events_are_historical_when_marked_or_over_a_week_behind(owner, store):
    days = calm_days(12)
    for day in days:
        feed(owner, [replace(day, historical=day is days[0])])
    live = events(store, types=["curve"])
    assert [event.historical for event in live] == [True] + [False] * 11
    feed(owner, [shifted(day, 0.01) for day in days[1:]])
    corrected = events(store, live[-1].event_id, ["curve"])
    assert [e.historical for e in corrected] == [
        (days[-1].date - d.date).days > 7 for d in days[1:]
    ]


def test_a_curve_message_prices_to_half_a_basis_point(owner, store):
    rates = {"1M": 5.5, "3M": 5.3, "6M": 4.9, "1Y": 4.1, "2Y": 3.2, "10Y": 4.4, "30Y": 4.0}
    feed(owner, [Message("par", DAY, tuple(Quote(t, rate_pct=r) for t, r in rates.items()))])
    (message,) = events(store)
    with store.snapshot() as db:
        (stored,) = reading.curves(db, "par", reading.LATEST)
    years = np.geomspace(1 / 365, 50, 5000)
    from_grid = -100 * np.interp(years, message.years, np.log(message.discount)) / years
    assert from_grid == pytest.approx(stored.day.curve.zero(years), abs=0.005)


def test_with_no_filters_the_curves_are_still_built(store):
    feed(Owner(store, quick_markets(filters=())), calm_days(3))
    assert (len(results(store)["curves"]), results(store)["states"]) == (3, [])


def test_a_closing_time_gives_a_close_once_it_has_passed_in_the_markets_zone(store):
    markets = quick_markets(close_time=dt.time(17), timezone="America/New_York")
    owner = Owner(store, markets)
    feed(owner, [one_quote("1Y", 3.0)])
    five_in_new_york = dt.datetime(2024, 3, 14, 21, tzinfo=dt.UTC)
    assert due(store, markets, five_in_new_york - dt.timedelta(seconds=1)) == []
    closes = due(store, markets, five_in_new_york)
    assert closes == [Message("zero", DAY, close=True)]
    feed(owner, closes)
    assert due(store, markets, five_in_new_york) == []
