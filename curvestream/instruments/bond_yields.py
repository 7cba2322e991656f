"""Yields as each market quotes them: compounded, except for bills and bonds near their end."""

import datetime as dt
from collections.abc import Callable

import numpy as np

from curvestream.arrays import Bools, Floats, Ints
from curvestream.conventions.calendars import following
from curvestream.conventions.conventions import Conventions
from curvestream.conventions.schedules import add_months
from curvestream.models.bonds.cash_flows import FACE, CashFlows
from curvestream.models.bonds.short_yields import SimpleInterest, YieldMeasures


def quoted_yields(
    market: Conventions, date: dt.date, flows: CashFlows, dirty_price: Floats
) -> YieldMeasures:
    yield_pct = flows.yield_pct(dirty_price)
    usual = YieldMeasures(yield_pct, flows.modified_duration(yield_pct), flows.convexity(yield_pct))
    if (rule := _RULES.get(market.short_yield_rule)) is None or not len(dirty_price):
        return usual
    simple = rule(market, date, flows)
    own = simple.measures(dirty_price)
    applies = simple.applies & np.isfinite(own).all(axis=0)
    return YieldMeasures(*np.where(applies, own, usual))


def _us(market: Conventions, date: dt.date, flows: CashFlows) -> SimpleInterest:
    """A bill has the Treasury's investment rate (31 CFR 356, appendix B)."""
    years = _days_left(flows) / (_months_on(flows, 12) - flows.settles)
    is_long = flows.due[flows.last] > _months_on(flows, 6)
    first_years = np.where(is_long, 0.5, years)
    return _with_last_periods(flows, first_years, years - first_years)


def _german(market: Conventions, date: dt.date, flows: CashFlows) -> SimpleInterest:
    """A bill has the euro money market's ACT/360."""
    return _with_last_periods(flows, _days_left(flows) / 360, np.zeros(len(flows.first)))


def _uk(market: Conventions, date: dt.date, flows: CashFlows) -> SimpleInterest:
    """Whatever ends within a year is on ACT/365 to the days of payment, as Tradeweb has it."""
    paid = following(market.calendar, date, flows.due)
    end = paid[flows.last]
    return SimpleInterest(
        applies=_ends_within_a_year(flows),
        total=np.add.reduceat(flows.amount, flows.first),
        interim=np.add.reduceat(flows.amount * (end[flows.bond] - paid) / 365, flows.first),
        first_years=(end - flows.settles) / 365,
        second_years=np.zeros(len(end)),
    )


def _with_last_periods(flows: CashFlows, first_years: Floats, more_years: Floats) -> SimpleInterest:
    """These years for bills. A bond with one coupon left counts its part of the period."""
    total, is_last = flows.amount[flows.last], flows.first == flows.last
    is_bill = is_last & (total == FACE) & (flows.accrued == 0)
    period_years = flows.periods[flows.last] / flows.coupons_per_year
    return SimpleInterest(
        applies=is_last & _ends_within_a_year(flows),
        total=total,
        interim=np.zeros(len(total)),
        first_years=np.where(is_bill, first_years, period_years),
        second_years=np.where(is_bill, more_years, 0.0),
    )


def _days_left(flows: CashFlows) -> Ints:
    return flows.due[flows.last] - flows.settles


def _ends_within_a_year(flows: CashFlows) -> Bools:
    return flows.due[flows.last] <= _months_on(flows, 12)


def _months_on(flows: CashFlows, months: int) -> Ints:
    return add_months(flows.settles, np.array([months]), np.array([False]))


_RULES: dict[str, Callable[[Conventions, dt.date, CashFlows], SimpleInterest]] = {
    "us": _us,
    "german": _german,
    "uk": _uk,
}
