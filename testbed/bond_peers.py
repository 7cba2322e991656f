"""QuantLib's view of a bond, and Diebold and Li's curve, to measure ours against."""

from functools import cache

import numpy as np
import QuantLib as ql
from scipy.optimize import least_squares

from curvestream.instruments.bond_day import bond_day

_CALENDARS = {
    "weekdays": ql.WeekendsOnly(),
    "us-bond": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "target": ql.TARGET(),
}
_DAY_COUNTS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}
_DIEBOLD_LI_DECAY = 0.0609 * 12  # per year


def ql_date(date):
    return ql.Date(date.day, date.month, date.year)


def ql_settlement(market, date):
    return _CALENDARS[market.calendar].advance(ql_date(date), market.settlement_days, ql.Days)


def ql_bond(market, quote, date, paid=ql.Unadjusted):
    """With no known start of accrual, its coupons are regular from well before `date`."""
    terms = quote.coupon_pct, quote.maturity, quote.accrual_start, quote.first_coupon
    return _bond(market, *terms, date.year - 1, paid)


def ql_measures(market, quote, date, settlement=None):
    """Accrued interest, the yield in percent, and the modified duration."""
    bond, settlement = ql_bond(market, quote, date), settlement or ql_settlement(market, date)
    convention = _DAY_COUNTS[market.accrual], ql.Compounded, market.coupons_per_year
    price = ql.BondPrice(quote.clean_price, ql.BondPrice.Clean)
    rate = bond.bondYield(price, *convention, settlement, 1e-13, 1000)
    duration = ql.BondFunctions.duration(bond, rate, *convention, ql.Duration.Modified, settlement)
    return bond.accruedAmount(settlement), 100 * rate, duration


def ql_svensson(market, date, quotes):
    """QuantLib's fitted curve, with its own weights, started from the day's own yields."""
    ql.Settings.instance().evaluationDate = ql_date(date)
    live, day = bond_day(market, date, quotes)
    helpers = [
        ql.BondHelper(
            ql.makeQuoteHandle(quote.clean_price), ql_bond(market, quote, date, ql.Following)
        )
        for quote in live
    ]
    short, long = np.median(day.yield_pct[:10]) / 100, day.yield_pct[-1] / 100
    guess = ql.Array([long, short - long, 0, 0, 0.7, 0.1])
    start, method = ql_settlement(market, date), ql.SvenssonFitting()
    curve = ql.FittedBondDiscountCurve(
        start, helpers, ql.Actual365Fixed(), method, 1e-10, 10_000, guess
    )
    curve.enableExtrapolation()
    return curve


def ql_svensson_prices(market, date, seen, unseen):
    """The dirty prices of the `unseen` bonds on the curve of those `seen`."""
    curve, (_, day) = ql_svensson(market, date, seen), bond_day(market, date, unseen)
    bonds = day.priced()
    return bonds.total(bonds.amount * [curve.discount(years) for years in bonds.years.tolist()])


def diebold_li_prices(market, date, seen, unseen):
    """The same, on Nelson and Siegel's curve with Diebold and Li's decay, fitted to yields."""
    fitted, other = (bond_day(market, date, quotes)[1].priced() for quotes in (seen, unseen))

    def present(bonds, factors):
        scaled = _DIEBOLD_LI_DECAY * bonds.years
        slope = -np.expm1(-scaled) / scaled
        zero_pct = factors[0] + factors[1] * slope + factors[2] * (slope - np.exp(-scaled))
        return bonds.amount * np.exp(-zero_pct * bonds.years / 100)

    def errors(factors):
        misses, duration = fitted.misses(present(fitted, factors))
        return misses * np.minimum(duration, 1)  # else bonds about to mature decide the fit

    return other.total(present(other, least_squares(errors, np.zeros(3)).x))


@cache
def _bond(market, coupon_pct, maturity, accrual_start, first_coupon, first_year, paid):
    end, calendar = ql_date(maturity), _CALENDARS[market.calendar]
    start = ql_date(accrual_start) if accrual_start else ql.Date(1, 1, first_year - 1)
    schedule = ql.Schedule(
        start,
        end,
        ql.Period(12 // market.coupons_per_year, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        market.end_of_month and ql.Date.isEndOfMonth(end),
        ql_date(first_coupon) if first_coupon else ql.Date(),
    )
    rates, day_count = [coupon_pct / 100], _DAY_COUNTS[market.accrual]
    return ql.FixedRateBond(
        market.settlement_days, 100, schedule, rates, day_count, paid, 100, ql.Date(), calendar
    )
