"""Run the alerts over many days, with no store."""

import datetime as dt
from itertools import compress, pairwise

import numpy as np

from curvestream.conventions.calendars import business_days as count_business_days
from curvestream.conventions.tenors import parse_tenor
from curvestream.engine.alerting import watch
from curvestream.engine.days import run_days
from curvestream.engine.rate_curve import RateCurve
from curvestream.engine.settings import DatedSettings
from curvestream.engine.step import MarketState, curve_step
from curvestream.instruments.quote import QuotedDay
from curvestream.markets.market import Market
from curvestream.models.curves.day_quotes import DayQuotes
from curvestream.models.zero_curve import ZeroCurve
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
# The Federal Reserve's first move and its direction; for 2022, when the market turned.
_CYCLES = {
    "us-treasury": {
        "1994-02-04": 1,
        "2001-01-03": -1,
        "2004-06-30": 1,
        "2007-09-18": -1,
        "2022-01-03": 1,
    }
}


def missed_shocks(market_name, raised):
    """The first day of each. `raised` holds (date, alarm)."""
    dates = [date for date, alarm in raised if alarm.kind in MOVES]
    return [a for a, b in shocks(market_name) if not any(a <= date <= b for date in dates)]


def trend_dates(market_name, raised):
    """By each cycle's start: the day of a `trend` its way in the next six months, or None."""
    found = {}
    for start, way in _CYCLES.get(market_name, {}).items():
        first = dt.date.fromisoformat(start)
        dates = (date for date, a in raised if a.kind == "trend" and a.size_bp * way > 0)
        found[start] = next((date for date in dates if 0 <= (date - first).days <= 182), None)
    return found


def shocks(market_name):
    """The first and last day of each."""
    windows = _SHOCKS.get(market_name, "").split()
    return [tuple(map(dt.date.fromisoformat, (w[:10], w[:5] + w[12:]))) for w in windows]


def observed(rates_pct, years=YEARS):
    """(date, day) for each row of zero rates; NaN is a missing quote."""
    names = [parse_tenor(f"{12 * each:.4g}M").label for each in years]
    return [
        (date, zero_day(compress(names, quoted), years[quoted], row[quoted], by_tenor=True))
        for date, row, quoted in zip(
            business_days(len(rates_pct)), rates_pct, ~np.isnan(rates_pct), strict=True
        )
    ]


def zero_day(instruments, years, zero_pct, by_tenor=False):
    """As the curve builder would hand it over, but with a rough curve that costs nothing."""
    no = np.zeros(len(years), bool)
    quotes = DayQuotes(tuple(instruments), years, zero_pct, no, no)
    curve = ZeroCurve(years, zero_pct, zero_pct, zero_pct)
    about = {"quotes": quotes, "accepted": quotes, "method": "tracked", "params": {}}
    return RateCurve(curve, years, zero_pct, 0.0, by_tenor=by_tenor, **about)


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


def alarms(days, market=NO_MISFIT, state=None, kinds=None):
    """(the day's position, alarm) for every alarm, or for those of some kinds."""
    return [
        (position, alarm)
        for position, (_, _, raised) in enumerate(steps(days, market, state))
        for alarm in raised
        if kinds is None or alarm.kind in kinds
    ]


def stepped_alarms(market, messages):
    """(day number, alarm) from the whole step, screening included."""
    days = (QuotedDay(message.date, message.quotes) for message in messages)
    stepped = enumerate(run_days((DatedSettings(dt.date.min, market),), days))
    return [(number, alarm) for number, day in stepped for alarm in day.results.alarms]
