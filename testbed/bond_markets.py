"""Simulated bond markets, priced by code of their own, and the walk of a market through days."""

import datetime as dt
from functools import cache

import numpy as np
from dateutil.relativedelta import relativedelta
from msgspec.structs import replace

from curvestream.engine.step import MarketState, curve_step
from curvestream.instruments.bond_day import bond_day
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.messages.incoming import Message

# With no holidays and no lag, a price is plain to work out.
MARKET = replace(
    BUILTIN["us-treasury-bonds"], calendar="weekdays", settlement_days=0, end_of_month=False
)
FIRST_DAY = dt.date(2024, 3, 4)


def humped(years):
    """A Svensson curve of zero rates in percent."""
    fast, slow = np.maximum(years, 1e-9) * 0.9, np.maximum(years, 1e-9) * 0.12
    slopes = -np.expm1(-fast) / fast, -np.expm1(-slow) / slow
    return 4 - 1.5 * slopes[0] - (slopes[0] - np.exp(-fast)) + 2.5 * (slopes[1] - np.exp(-slow))


def ladder(count, longest=30, start=FIRST_DAY):
    """The terms of bills up to a year, then of coupon bonds, ever further apart."""
    bonds = []
    for number, years in enumerate(0.2 + (longest - 0.2) * np.linspace(0, 1, count) ** 2):
        maturity = start + dt.timedelta(days=round(365 * years))
        coupon_pct = 0.0 if years < 1 else 1.5 + 0.625 * (number * 5 % 7)
        bonds.append(Quote(id=f"B{number:03}", coupon_pct=coupon_pct, maturity=maturity))
    return bonds


def priced(bond, date, zero_pct, error_bp=0.0):
    """The bond's quote on a curve, with an error in its yield."""
    days, amounts, accrued = _payments(bond.maturity, bond.coupon_pct, date)
    years = days / 365
    dirty = amounts @ np.exp(-(zero_pct(years) + error_bp / 100) * years / 100)
    return replace(bond, clean_price=float(dirty - accrued))


def simulated_days(bonds, count, noise_bp=1.0, seed=0, curve=humped, daily_bp=4.0):
    """Closing messages and the true curves. Most of a bond's error stays from day to day."""
    random = np.random.default_rng(seed)
    own, level, days, curves = random.normal(size=len(bonds)), 0.0, [], []
    for date in np.busday_offset(FIRST_DAY, np.arange(count)).tolist():
        curves.append(lambda years, level=level: curve(years) + level)
        errors = noise_bp * (0.9 * own + 0.436 * random.normal(size=len(bonds)))
        quotes = [priced(b, date, curves[-1], e) for b, e in zip(bonds, errors, strict=True)]
        days.append(Message(MARKET.name, date, tuple(quotes), close=True))
        level += random.normal() * daily_bp / 100
    return days, curves


def walk(market, days):
    """Each day's `DayCurve`, as the stream makes it."""
    state = MarketState()
    for day in days:
        state, result = curve_step(market, state, day.date, day.quotes, True)
        yield result


def unseen_errors(market, days, shown):
    """Rows of maturities, errors and standard errors, for the last day's other bonds."""
    seen = [replace(day, quotes=tuple(q for q in day.quotes if q.id in shown)) for day in days]
    *_, result = walk(market, seen)
    _, bonds = bond_day(market, days[-1].date, [q for q in days[-1].quotes if q.id not in shown])
    years = bonds.priced().maturity_years + bonds.settlement_years
    errors_bp = 100 * (bonds.yield_pct - bonds.yield_on(result.curve))
    return np.array([years, errors_bp, result.curve.stderr(years)])[:, bonds.issued]


def as_csv(days):
    rows = [
        f"{day.date},{q.id},{q.coupon_pct:g}%,{q.maturity},{q.clean_price:.4f}\n"
        for day in days
        for q in day.quotes
    ]
    return "date,id,coupon,maturity,price\n" + "".join(rows)


@cache
def _payments(maturity, coupon_pct, date):
    due = [maturity]
    while due[-1] > date:
        due.append(maturity - relativedelta(months=6 * len(due)))
    accrued = coupon_pct / 2 * (date - due[-1]) / (due[-2] - due[-1])
    amounts = np.full(len(due) - 1, coupon_pct / 2)
    amounts[0] += 100
    paid = np.busday_offset(due[:-1], 0, roll="forward")
    return (paid - np.datetime64(date)).astype(float), amounts, accrued
