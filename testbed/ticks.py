"""Simulated ticks, and what a store has made of them."""

import datetime as dt

import numpy as np
import pandas as pd

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from curvestream.storage.minutes import read_minutes
from curvestream.storage.reading import EVERY_DAY
from testbed.streams import YEARS, results

TRADES = "ticks/us_trace_trades.csv.gz"
OPEN = dt.datetime(2024, 3, 4, 14, tzinfo=dt.UTC)  # a Monday
RATES_PCT = {tenor: round(4 - float(np.exp(-years / 3)), 4) for tenor, years in YEARS.items()}


def tick(seconds, tenor="10Y", rate_pct=None, market="zero", source=None, start=OPEN, **sides):
    quote = Quote(tenor, rate_pct=rate_pct, **sides)
    return Message(
        market, quotes=(quote,), time=start + dt.timedelta(seconds=seconds), source=source
    )


def simulated_ticks(
    seconds, per_second=1, market="zero", start=OPEN, seed=1, jump_at=None, jump_bp=12, noise_bp=0.1
):
    """Ticks about a level that wanders as Treasuries' does, one in fifty of them off the market.

    Returns them with the level's true move in basis points at each.
    """
    generator, count = np.random.default_rng(seed), round(seconds * per_second)
    times = np.arange(count) / per_second
    level_bp = np.cumsum(generator.standard_normal(count)) * np.sqrt(0.0003 / per_second)
    level_bp += 0 if jump_at is None else jump_bp * (times >= jump_at)
    errors_bp = generator.standard_normal(count) * np.where(
        generator.random(count) < 0.02, 100 * noise_bp, noise_bp
    )
    tenors = generator.choice(list(YEARS), count).tolist()
    rows = zip(times.tolist(), tenors, ((level_bp + errors_bp) / 100).tolist(), strict=True)
    ticks = [
        tick(time, tenor, round(RATES_PCT[tenor] + move_pct, 6), market, "venue-a", start)
        for time, tenor, move_pct in rows
    ]
    return ticks, level_bp


def minutes(store, market="zero"):
    with store.snapshot() as db:
        return read_minutes(db, market, EVERY_DAY)


def live_results(store, market="zero"):
    """Every current result and every minute, bit for bit."""
    kept = [
        (m.time, m.date, m.curve.zero_pct.tolist(), m.curve.stderr_bp.tolist())
        for m in minutes(store, market)
    ]
    return results(store, market) | {"minutes": kept}


def errors_bp(store, data, market="us-treasury"):
    """Each minute's curve less the marks, by time and tenor. A quiet minute keeps the last."""
    marks = _marks(data)
    years = np.array([float(tenor[:-1]) for tenor in marks])
    rates = {m.time: m.instrument.quoted_pct(m.curve, years) for m in minutes(store, market)}
    live = pd.DataFrame.from_dict(rates, orient="index", columns=marks.columns)
    return 100 * (live.reindex(marks.index, method="ffill") - marks)


def last_print_errors_bp(data):
    marks, trades = _marks(data), pd.read_csv(data / TRADES)
    ends = pd.to_datetime(trades.time, utc=True).dt.floor("min") + pd.Timedelta(minutes=1)
    last = trades.groupby([ends, trades.tenor]).rate.last().unstack().ffill()
    return 100 * (last.reindex(marks.index, method="ffill") - marks)


def _marks(data):
    return pd.read_csv(data / "ticks/us_trace_marks.csv.gz", index_col=0, parse_dates=True)


class Clock:
    """The store's time, and these owners', moves only when it is told to."""

    def __init__(self, store, *owners, time=None):
        self.time = time or dt.datetime.now(dt.UTC)
        store.now = lambda db=None: self.time
        for owner in owners:
            owner.held.clock = self.seconds

    def seconds(self):
        return self.time.timestamp()

    def wait(self, seconds):
        self.time += dt.timedelta(seconds=seconds)
