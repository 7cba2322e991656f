"""The Monte Carlo study of Koo, La Vecchia and Linton, section 5.

The paper leaves three things open. Here the trend multiplies the yields, the 11 coupon bonds are
spread over the four terms, and a price's error is 5 bp times its duration.
"""

import datetime as dt

import numpy as np
from msgspec.structs import replace

from curvestream.analytics.bond_fits import Smoothing, fittings
from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from testbed.bond_markets import MARKET, priced

DAYS, STEP, START = 3750, 14, dt.date(2000, 1, 3)
DESIGNS = {  # the trend over rescaled time, and the coupon
    "cubic": (np.polynomial.Polynomial([0.1, -0.55, 0.55, -0.55]), 2.5),
    "parabolic": (np.polynomial.Polynomial([-0.1, 0.85, -0.85]), 7.0),
}
YEARS = np.array([5, 10, 40]) / 12  # the maturities of the paper's figures
NOISE_BP = 5.0

_TERM_YEARS = [month / 12 for month in range(1, 13)] + [2, 2, 2, 3, 3, 3, 5, 5, 5, 10, 10]
_REACH = 4  # quotes on each side of the day that is estimated


def true_zero_pct(design, day, years):
    """Equation (30), under the trend."""
    fast, slow = years / 0.75, years / 125
    start = 0.05 * -np.expm1(-fast) / fast + 2 * (-np.expm1(-slow) / slow - np.exp(-slow))
    return 100 * start * (1 + DESIGNS[design][0](day / DAYS))


def one_run(design, time, methods, random, across_bonds=0.0, across_days=0.0):
    """At a rescaled time: the true zero rates at `YEARS`, and each method's estimated curve."""
    middle = STEP * round(time * DAYS / STEP)
    days = middle + STEP * np.arange(-_REACH, _REACH + 1)
    shocks = random.normal(size=(len(days), len(_TERM_YEARS)))
    errors_bp = NOISE_BP * _root(across_days, len(days)) @ shocks @ _root(across_bonds, 23).T
    messages = [_quotes(design, int(day), row) for day, row in zip(days, errors_bp, strict=True)]
    market = replace(MARKET, smoothing_days=10 * (_REACH + 1))
    fitting = list(fittings(market, messages, Smoothing(two_sided=True)))[_REACH]
    return true_zero_pct(design, middle, YEARS), [fitting.curves(m)[1] for m in methods]


def _quotes(design, day, errors_bp):
    """A rotating panel: a bond that expires is replaced by one of the same term."""
    date, quotes = START + dt.timedelta(days=day), []
    for line, (years, error_bp) in enumerate(zip(_TERM_YEARS, errors_bp, strict=True)):
        term, same = round(365 * years), _TERM_YEARS.count(years)
        issue, age = divmod(day + line % same * term // same, term)  # equal terms are staggered
        bond = Quote(
            id=f"{line}-{issue}",
            coupon_pct=DESIGNS[design][1] * (years > 1),
            maturity=date + dt.timedelta(days=term - age),
        )
        quotes.append(priced(bond, date, lambda t: true_zero_pct(design, day, t), error_bp))
    return Message(MARKET.name, date, tuple(quotes))


def _root(correlation, size):
    places = np.arange(size)
    return np.linalg.cholesky(correlation ** np.abs(places[:, None] - places))
