"""Users' rules, checked on one curve after another."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from curvestream.engine.series import series_pct
from curvestream.markets.market import Market
from curvestream.markets.rules import Rule
from curvestream.models.alarm import Alarm
from curvestream.models.curve_stack import CurveStack
from curvestream.models.zero_curve import ZeroCurve

# A level fires again only once its series has been back by this much: about a day's usual move in
# a government yield, and so well beyond the noise of ticks.
REARM_BP = 5.0

# The standard error of a maturity that is ticking, in Treasuries' trades. It widens no band.
_QUOTED_STDERR_BP = 0.5

# Series are rounded to this, so that a quote of 4.50 is not above 4.5 by the solver's last digits.
_DECIMALS_BP = 3


class CurveOn(NamedTuple):
    date: dt.date
    curve: ZeroCurve


class RuleState(Struct, frozen=True):
    """`date` is when a move last fired, or when a level was last armed."""

    rule: Rule
    armed: bool = True
    date: dt.date = dt.date.min


def check_rules(
    market: Market,
    states: Sequence[RuleState],
    now: CurveOn,
    last_close: CurveOn | None,
    live: bool = False,
) -> tuple[tuple[RuleState, ...], tuple[Alarm, ...]]:
    """A level with no state starts from the last close or, with none, from this curve.

    A `live` curve is a guess where nothing has ticked lately, so there it must pass a limit by
    the width of its band.
    """
    if not (rules := market.rules):
        return (), ()
    start, known = last_close or now, {state.rule: state for state in states}
    after, alarms = [], []
    for rule, then_bp, now_bp in zip(rules, *_values_bp(market, rules, [start, now]), strict=True):
        state, band_bp = known.get(rule), _band_bp(rule, now.curve) if live else 0.0
        if rule.move_bp is not None:
            state = state or RuleState(rule)
            state, alarm = _move(state, now.date, now_bp, band_bp, start.date, then_bp)
        elif state or last_close or abs(now_bp - 100 * rule.level_pct) >= band_bp:
            state = state or _level(RuleState(rule, date=start.date), start.date, then_bp, 0.0)[0]
            state, alarm = _level(state, now.date, now_bp, band_bp)
        else:
            continue  # it is too soon to tell on which side the series starts
        after.append(state)
        alarms += [alarm] if alarm else []
    return tuple(after), tuple(alarms)


def _band_bp(rule: Rule, curve: ZeroCurve) -> float:
    """Two standard errors of the series. A forward's come from both of its ends."""
    years, weights = [], []
    for weight, rate in zip(rule.series.weights, rule.series.rates, strict=True):
        lever = rate.start_years / rate.term_years if rate.term_years else 0.0
        years += [rate.start_years, rate.start_years + rate.term_years]
        weights += [weight * lever, weight * (1 + lever)]
    errors_bp = np.maximum(curve.stderr(np.array(years)) - _QUOTED_STDERR_BP, 0)
    return 2 * float(np.linalg.norm(errors_bp * weights))


def _values_bp(market: Market, rules: Sequence[Rule], on: list[CurveOn]) -> list[list[float]]:
    stack, dates = CurveStack.of([c.curve for c in on]), np.array([c.date.toordinal() for c in on])
    series, instrument = [rule.series for rule in rules], market.instrument_on(on[-1].date)
    values_pct = series_pct(series, instrument, stack, np.arange(len(on)), dates)
    return list(np.round(100 * values_pct, _DECIMALS_BP).tolist())


def _move(
    state: RuleState,
    date: dt.date,
    now_bp: float,
    band_bp: float,
    closed_on: dt.date,
    then_bp: float,
) -> tuple[RuleState, Alarm | None]:
    rule, size_bp = state.rule, round(now_bp - then_bp, _DECIMALS_BP)
    if state.date == date or not abs(size_bp) - band_bp >= (rule.move_bp or 0):
        return state, None
    what = (
        f"{'rose' if size_bp > 0 else 'fell'} {abs(size_bp):.1f} bp since the close of "
        f"{closed_on}, to {now_bp / 100:.3f}%"
    )
    return RuleState(rule, date=date), _alarm(rule, date, size_bp, what)


def _level(
    state: RuleState, date: dt.date, now_bp: float, band_bp: float
) -> tuple[RuleState, Alarm | None]:
    rule, level_pct, rising = state.rule, state.rule.level_pct, state.rule.above_pct is not None
    size_bp = round(now_bp - 100 * level_pct, _DECIMALS_BP)
    beyond_bp = size_bp if rising else -size_bp
    if beyond_bp <= -REARM_BP - band_bp:
        return RuleState(rule, True, date), None
    if not (state.armed and beyond_bp > band_bp):
        return state, None
    what = f"{'rose above' if rising else 'fell below'} {level_pct:g}%, to {now_bp / 100:.3f}%"
    return RuleState(rule, False, state.date), _alarm(rule, date, size_bp, what, state.date)


def _alarm(
    rule: Rule, date: dt.date, size_bp: float, what: str, armed_on: dt.date | None = None
) -> Alarm:
    label = rule.series.label
    message = f'Rule "{rule.name}": {label} {what}.'
    return Alarm("rule", date, size_bp, message, series=label, rule=rule.name, armed_on=armed_on)
