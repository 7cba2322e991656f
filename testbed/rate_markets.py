"""Rate markets for the curves' tests and benchmarks, with formulas written apart from ours."""

import datetime as dt

import numpy as np
import QuantLib as ql
from msgspec.structs import replace

from curvestream.engine.step import MarketState, curve_step
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN

MONTHS = np.array([1, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360])
YEARS = MONTHS / 12
MONDAY = dt.date(2021, 1, 4)


def svensson(years, level, slope, hump, second_hump, decay, second_decay):
    def loadings(rate):
        x = np.maximum(rate * np.asarray(years, float), 1e-12)
        return -np.expm1(-x) / x, -np.expm1(-x) / x - np.exp(-x)

    (first, second), (_, third) = loadings(decay), loadings(second_decay)
    return level + slope * first + hump * second + second_hump * third


def smooth(years):
    return svensson(years, 4.5, -2.0, 1.5, -1.0, 0.6, 0.12)


def plausible_svensson(random):
    return random.uniform([0, -4, -4, -3, 0.3, 0.08], [12, 3, 4, 3, 1.4, 0.2])


def random_svensson(random):
    """Parameters over the range that central banks report; a third have decays nearly equal."""
    factors = random.uniform([0.5, -6, -12, -12], [9, 5, 12, 12])
    first, second = np.exp(random.uniform(np.log([0.15, 0.5]), np.log([6, 25])))
    if random.random() < 1 / 3:
        second = first * random.uniform(0.7, 1.4)
    return *factors, 1 / first, 1 / second


def par_yield(zero, years):
    paid = np.arange(years, 0, -0.5)
    discounts = np.exp(-zero(paid) * paid / 100)
    return 100 * (1 - discounts[0]) / (min(years, 0.5) * discounts.sum())


def quantlib_discounts(months, rates, curve_type):
    today, count = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    helpers = []
    for m, rate in zip(months, rates, strict=True):
        end = today + ql.Period(int(m), ql.Months)
        schedule = ql.MakeSchedule(today, end, ql.Period("6M"), backwards=True)
        par = ql.QuoteHandle(ql.SimpleQuote(100))
        helpers.append(
            ql.FixedRateBondHelper(par, 0, 100, schedule, [rate / 100], count, ql.Unadjusted)
        )
    curve = curve_type(today, helpers, count)
    return np.array([curve.discount(m / 12) for m in months])


def wandering(days, years=YEARS, seed=0, daily_pct=0.05):
    """Days of a bumpy curve whose changes are smooth: (date, rates)."""
    random = np.random.default_rng(seed)
    rates = smooth(years) + 0.08 * (-1) ** np.arange(len(years))
    for day in range(days):
        rates = rates + svensson(years, *random.normal(0, daily_pct, 3), 0, 0.6, 0.1)
        yield MONDAY + dt.timedelta(7 * (day // 5) + day % 5), rates.copy()


def tenor_quotes(rates, months=MONTHS):
    """NaN leaves a tenor out."""
    pairs = zip(months, rates, strict=True)
    return [Quote(tenor=f"{m}M", rate_pct=float(rate)) for m, rate in pairs if not np.isnan(rate)]


class Tracker:
    """Closes one day after another."""

    def __init__(self, market="zero", **settings):
        self.market = replace(BUILTIN[market], **settings)
        self.state, self.date = MarketState(), None

    @property
    def memory(self):
        return self.state.rates

    def peek(self, quotes, date=None, final=True):
        return self._step(quotes, date, final)[1]

    def close(self, quotes, date=None):
        self.state, day, self.date = self._step(quotes, date, True)
        return day

    def _step(self, quotes, date, final):
        if date is None:
            date = np.busday_offset(self.date, 1, "backward").item() if self.date else MONDAY
        return *curve_step(self.market, self.state, date, quotes, final), date


def warmed(days=40, market="zero", months=MONTHS, **options):
    """A tracker that has seen a wandering curve, and the next day's rates."""
    tracker = Tracker(market)
    *history, (_, rates) = wandering(days + 1, months / 12, **options)
    for date, earlier in history:
        tracker.close(tenor_quotes(earlier, months), date)
    return tracker, rates
