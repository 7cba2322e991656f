"""The outlier rule on real histories, through the whole daily step.

CURVESTREAM_TEST_DATA=... python -m benchmarks.curve_outliers [HISTORY...]
"""

import datetime as dt
from collections import Counter

import numpy as np
from msgspec.structs import replace

from benchmarks.curve_files import histories
from curvestream.engine.rate_curve import day_quotes
from curvestream.engine.settings import DatedSettings
from curvestream.engine.step import MarketState, curve_step, step
from testbed.quoting import quoting

TRIAL_DAYS, FIRST_TRIAL = 100, 5
SLIPS = 10, 0.01, -1
# Moves of 100 bp at their largest, added to a real day's own.
CRISES = (
    lambda years: years * 0 + 1,
    lambda years: years / years[-1],
    lambda years: np.sqrt(years / years[-1]),
    lambda years: np.clip(years / 10 - 0.5, 0, 1),
    lambda years: np.exp((years[0] - years) / 2),
)


def requoted(message, day, rates):
    new = dict(zip(day.instruments, rates.tolist(), strict=True))
    return [replace(q, rate_pct=new.get(q.instrument, q.rate_pct)) for q in message.quotes]


def alerts(results):
    return {(alarm.kind, alarm.instrument) for alarm in results.alarms}


def slips(settings, state, message, following, random):
    """For each slip: its place, whether it was caught, other alerts, and the curve's move in bp.

    Other alerts are those that the clean run lacks, on the day and on the next. The move is from
    the curve with no such quote, and from that with the true one.
    """

    def two_days(quotes):
        after, today = step(settings, state, message.date, quotes, True)
        tomorrow = step(settings, after, following.date, following.quotes, True)[1]
        rates = quoting(settings.market.quoting).quoted_pct(today.curve.curve, grid)
        return alerts(today), alerts(tomorrow), rates

    day = day_quotes(settings.market.instrument_on(message.date), message.quotes)
    grid = np.union1d(day.years, np.geomspace(day.years[0], day.years[-1], 50))
    clean_today, clean_tomorrow, clean_rates = two_days(message.quotes)
    places = {"shortest": 0, "inner": random.integers(1, len(day.years) - 1), "longest": -1}
    for place, i in places.items():
        *_, without = two_days([q for q in message.quotes if q.instrument != day.instruments[i]])
        for factor in SLIPS:
            rates = day.rates_pct.copy()
            rates[i] *= factor
            if abs(rates[i] - day.rates_pct[i]) >= 1:
                today, tomorrow, moved = two_days(requoted(message, day, rates))
                own = {("bad_quote", day.instruments[i])}
                others = len(today - clean_today - own) + len(tomorrow - clean_tomorrow)
                moves_bp = 100 * np.abs(moved - [without, clean_rates]).max(axis=1)
                yield place, own <= today, others, *moves_bp


def crises(market, state, message):
    """Whether each crisis is followed the same day, with no quote set aside."""
    day = day_quotes(market.instrument_on(message.date), message.quotes)
    for shape in CRISES:
        for sign in 1, -1:
            quotes = requoted(message, day, day.rates_pct + sign * shape(day.years))
            built = curve_step(market, state, message.date, quotes, True)[1]
            yield not built.set_aside and built.fit_error_bp < 0.5


def measure(name, market, messages):
    settings = DatedSettings(dt.date.min, replace(market, filters=("ekf",)))
    trials = set(np.linspace(FIRST_TRIAL, len(messages) - 2, TRIAL_DAYS).astype(int))
    state, random = MarketState(), np.random.default_rng(0)
    set_aside, slipped, followed = [], [], []
    for number, message in enumerate(messages):
        if number in trials:
            slipped += slips(settings, state, message, messages[number + 1], random)
            followed += crises(market, state, message)
        state, results = step(settings, state, message.date, message.quotes, True)
        set_aside += [f"{o.instrument} on {message.date}" for o in results.curve.set_aside]

    quotes = sum(len(message.quotes) for message in messages)
    print(f"{name}: {len(set_aside)} of {quotes:,} clean quotes set aside", *set_aside, sep="; ")
    print(f"  crises followed the same day: {sum(followed):,} of {len(followed):,}")
    for place, count in sorted(Counter(row[0] for row in slipped).items()):
        caught, others, drag, moves = np.array([row[1:] for row in slipped if row[0] == place]).T
        print(
            f"  {place:8} {caught.sum():3.0f} of {count:3} slips caught, {others.sum():.0f} other "
            f"alerts; at most {drag.max():.2f} bp from the curve with no such quote; from the true "
            f"one {np.median(moves):.2f} (median), {moves.max():.1f} at most, "
            f"3 or less in {np.mean(moves <= 3):.0%}",
            flush=True,
        )


if __name__ == "__main__":
    for history in histories():
        measure(*history)
