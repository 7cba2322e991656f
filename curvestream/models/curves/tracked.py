"""The default method: today's quotes, with the gaps filled from earlier days.

A curve's bumps persist while its daily change is smooth. So a maturity that is missing today keeps
its last rate, moved as today's quotes imply, and the curve passes through both kinds of knot.

The method is our own, from Kalman's filter (`changes`) and Hyman's (1983) spline (`spline`). It
learns its parameters from the market. Here 2Y and 10Y rise 10 bp, and 5Y is not quoted:

>>> no, rates = np.zeros(3, bool), np.array([3.0, 3.9, 3.5])
>>> first = DayQuotes(("2Y", "5Y", "10Y"), np.array([2.0, 5, 10]), rates, no, no)
>>> memory = track(None, Elapsed(1, 0.0), first).memory
>>> second = first.moved(0.1).only(first.years != 5)
>>> track(memory, Elapsed(1, 1 / 365), second).filled.rates_pct.round(2)
array([3.1, 4. , 3.6])
"""

import math

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Floats, Ints
from curvestream.models.curves import changes
from curvestream.models.curves.day_quotes import DayQuotes
from curvestream.models.curves.fitted_curve import FittedCurve
from curvestream.models.curves.knots import merge_ties
from curvestream.models.curves.memory import Elapsed, Memory, Recalled, carry, join, recall
from curvestream.models.curves.spline import spline_at

# An unquoted knot counts in full for a week, then fades into the curve through the others: within
# three months, or six beyond their ends, where there is nothing better to go by.
_FRESH_DAYS, _INNER_DAYS, _END_DAYS = 5, 60, 125
# A quoted rate is known to about the rounding of most quotes.
_QUOTED_STDERR_PCT = 0.003
_LONE_DOUBT_PCT = 1e3  # so large that a quote that moved alone moves no other maturity
_BAND_RATE = 0.2  # a band that is wrong by half is put right in about a month
_MARGINAL_WIDENING = 1.3  # so that an open day's band from one quote holds 95% of the others
_MOST_REMEMBERED = 128


class Knots(Struct, frozen=True, eq=False):
    """Rates in the market's convention at maturities that rise strictly."""

    years: Floats
    rates_pct: Floats
    stderr_pct: Floats


class Tracked(Struct, frozen=True, eq=False):
    memory: Memory
    quoted: Knots
    filled: Knots  # with the remembered maturities; the same object if there are none


def track(memory: Memory | None, elapsed: Elapsed, quotes: DayQuotes) -> Tracked:
    """Take in one day's accepted quotes. There may be none, if something is remembered."""
    past = recall(memory, elapsed)
    quoted, firsts = quoted_knots(quotes.years, quotes.rates_pct)
    years, rates = quoted.years, quoted.rates_pct
    rolls, lone = quotes.rolls[firsts], quotes.lone[firsts]

    if len(years) > _MOST_REMEMBERED:
        some = np.linspace(0, len(years) - 1, _MOST_REMEMBERED).round().astype(np.int64)
        years, rates, rolls, lone = years[some], rates[some], rolls[some], lone[some]
    if past is None:
        usual = np.full((len(years), len(years)), changes.FIRST_VARIANCE)
        after = Memory(years, rolls, rates, np.zeros(len(years)), np.zeros((0, 0)), usual)
    else:
        after = _advance(past, years, rates, rolls, lone)
    complete = not len(after.error_cov) or len(quoted.years) > _MOST_REMEMBERED
    return Tracked(after, quoted, quoted if complete else _filled(after))


def single_day(knots: Floats, rates_pct: Floats) -> FittedCurve:
    """With nothing remembered, the method is its spline through the quotes."""
    return FittedCurve(lambda years: spline_at(knots, rates_pct, np.array(years, float))[0])


def quoted_knots(years: Floats, rates_pct: Floats) -> tuple[Knots, Ints]:
    """Quotes by rising maturity as knots, and the first quote of each knot."""
    years, rates_pct, firsts = merge_ties(years, rates_pct)
    return Knots(years, rates_pct, np.full(len(years), _QUOTED_STDERR_PCT)), firsts


def _advance(past: Recalled, quoted: Floats, rates: Floats, rolls: Bools, lone: Bools) -> Memory:
    memory = past.memory
    unquoted = memory.unquoted_days[past.slots] + past.days
    # With no quote accepted, even the stalest knots are all that there is.
    wanted = unquoted < (_FRESH_DAYS + _END_DAYS if len(quoted) else math.inf)
    sides, weight, x, doubt = past.at(quoted)
    years, index, fresh = join(past.years, wanted, quoted, doubt)
    if len(years) > 2 * _MOST_REMEMBERED:
        years, index, fresh = join(past.years, unquoted == past.days, quoted, doubt)
    seen, days, error_cov = fresh.nonzero()[0], np.zeros(len(years)), np.zeros((0, 0))
    if len(years) > len(quoted):
        sides, weight, x, doubt = past.at(years)

    learnt = carry(memory.change_cov, memory.years >= 0, sides, weight)
    Q = changes.change_covariance(years, learnt, past.days, memory.days_seen)
    P = Q.copy()
    if len(memory.error_cov):
        P += carry(memory.error_cov, memory.unquoted_days > 0, sides, weight)
    doubt[seen[lone]] = _LONE_DOUBT_PCT
    P.ravel()[:: len(P) + 1] += doubt * doubt
    band = 1.96 * memory.band_scale
    conditional_scale, marginal_scale, outside = changes.condition(
        x, P, Q, seen, rates, fresh, memory.conditional_scale, memory.marginal_scale, band
    )

    if len(years) > len(quoted):
        missing = (~fresh).nonzero()[0]
        days[missing], error_cov = unquoted[index[missing]], P[missing[:, None], missing]
        rolls, quoted_rolls = memory.rolls[sides[0]], rolls
        rolls[seen] = quoted_rolls
    # The band widens while over 5% of the quotes, each left out in turn, would fall outside it.
    scale = memory.band_scale * math.exp(_BAND_RATE * (outside / max(len(seen), 1) - 0.05))
    return Memory(
        years,
        rolls,
        x,
        days,
        error_cov,
        change_cov=changes.learn(learnt, Q, past.days, memory.days_seen),
        days_seen=memory.days_seen + 1,
        conditional_scale=conditional_scale,
        marginal_scale=marginal_scale,
        band_scale=min(max(scale, 0.3), 5.0),
    )


def _error_variance(memory: Memory, missing: Bools) -> Floats:
    """The less of a rate's change the quotes explain, the more its marginal variance counts."""
    left = memory.error_cov.diagonal()
    whole = memory.change_cov.diagonal()[missing] * memory.unquoted_days[missing]
    share = np.sqrt((2 * left / (left + whole + 1e-12)).clip(0, 1))
    near = memory.conditional_scale * memory.band_scale**2
    far = _MARGINAL_WIDENING * memory.marginal_scale
    return np.asarray(left * (near + share * (far - near)))


def _filled(memory: Memory) -> Knots:
    years, days = memory.years, memory.unquoted_days
    rates, variance = memory.rates_pct.clip(-20, 1000), np.full(len(years), _QUOTED_STDERR_PCT**2)
    missing = days > 0
    variance[missing] = np.maximum(_error_variance(memory, missing), _QUOTED_STDERR_PCT**2)
    fresh = days <= days.min() + _FRESH_DAYS
    if fresh.all():
        return Knots(years, rates, np.sqrt(variance))
    inner = (years > years[fresh][0]) & (years < years[fresh][-1])
    age = ((days - _FRESH_DAYS) / np.where(inner, _INNER_DAYS, _END_DAYS)).clip(0, 1) * ~fresh
    forgotten = (1 - (1 - age**2) ** 2) * (spline_at(years[fresh], rates[fresh], years)[0] - rates)
    kept = age < 1
    rates = (rates + forgotten).clip(-20, 1000)
    return Knots(years[kept], rates[kept], np.sqrt(variance + forgotten**2)[kept])
