"""Run the alerts over many days, with no store."""

import datetime as dt
from itertools import pairwise

import numpy as np

from curvestream.conventions.calendars import business_days as count_business_days
from curvestream.engine.alerting import watch
from curvestream.engine.days import run_days
from curvestream.engine.settings import DatedSettings
from curvestream.engine.step import MarketState, curve_step
from curvestream.instruments.quote import QuotedDay
from curvestream.markets.market import Market
from curvestream.models.day_curve import DayCurve
from testbed.simulated_markets import YEARS, business_days

MOVES = ("jump", "drift", "volatility")
NO_MISFIT = Market(name="simulated", filters=())

# Model-labelled from market history. An alert anywhere in a window counts.
_SHOCKS = {
    "us-treasury": "1994-02-04..04-30 1998-08-27..10-15 2001-09-13..09-19 2007-08-09..08-21 "
    "2008-09-15..09-19 2009-03-18..03-19 2013-05-22..07-08 2020-02-24..03-16 2022-01-03..03-31 "
    "2023-03-10..03-17",
    "euro-aaa": "2008-09-15..10-10 2011-08-01..08-12 2015-04-29..06-05 2020-03-09..03-20 "
    "2023-03-10..03-17 2025-03-05..03-07",
    "br-di1": "2018-05-17..06-08 2020-03-09..03-18 2021-10-19..10-29 2022-11-10..11-17",
}


def shocks(market_name):
    """The first and last day of each."""
    windows = _SHOCKS.get(market_name, "").split()
    return [tuple(map(dt.date.fromisoformat, (w[:10], w[:5] + w[12:]))) for w in windows]


def observed(rates_pct, years=YEARS):
    """(date, day) for each row of zero rates; NaN is a missing quote."""
    return [
        (date, DayCurve(None, years[~np.isnan(row)], row[~np.isnan(row)], 0.0))
        for date, row in zip(business_days(len(rates_pct)), rates_pct, strict=True)
    ]


def built(market, messages):
    """(date, day) for each message, through the real curve builder."""
    days, state = [], MarketState()
    for message in messages:
        state, day = curve_step(market, state, message.date, message.quotes, final=True)
        if day:
            days.append((message.date, day))
    return days


def elapsed_days(market, days):
    if market.calendar == "weekdays":
        dates = np.array([date for date, _ in days], "datetime64[D]")
        gaps = np.busday_count(dates[:-1], dates[1:]).tolist()
    else:
        gaps = [
            count_business_days(market.calendar, a, [b])[0] for (a, _), (b, _) in pairwise(days)
        ]
    return [max(int(gap), 1) for gap in [1, *gaps]]


def steps(days, market=NO_MISFIT, state=None):
    """What `watch` returns on each day."""
    for (date, day), elapsed in zip(days, elapsed_days(market, days), strict=True):
        state, statistics, alarms = watch(market, state, date, elapsed, day)
        yield state, statistics, alarms


def alarms(days, market=NO_MISFIT, state=None):
    """(the day's position, alarm) for every alarm."""
    return [
        (position, alarm)
        for position, (_, _, raised) in enumerate(steps(days, market, state))
        for alarm in raised
    ]


def stepped_alarms(market, messages):
    """(day number, alarm) from the whole step, screening included."""
    days = (QuotedDay(message.date, message.quotes) for message in messages)
    stepped = enumerate(run_days((DatedSettings(dt.date.min, market),), days))
    return [(number, alarm) for number, day in stepped for alarm in day.results.alarms]
