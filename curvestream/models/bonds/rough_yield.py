"""A bond's yield as if its coupon were paid continuously, which needs no schedule.

It is some basis points from the true yield, but moves as that does, and gives the price back.
"""

import math

_MOST_GROWTH = 200.0  # yield times years, either way: beyond any price that a quote may have


def rough_price(coupon_pct: float, years: float, yield_pct: float) -> float:
    return _price(
        coupon_pct * years, max(min(yield_pct * years / 100, _MOST_GROWTH), -_MOST_GROWTH)
    )


def rough_yield_pct(coupon_pct: float, years: float, clean_price: float) -> float:
    """By Newton's method on the log price, which is convex and nearly straight."""
    coupons, growth = coupon_pct * years, 0.0
    for _ in range(30):
        price = _price(coupons, growth)
        slope = math.log(_price(coupons, growth + 1e-6) / price) / 1e-6
        step = math.log(clean_price / price) / slope
        growth = max(min(growth + step, _MOST_GROWTH), -_MOST_GROWTH)
        if abs(step) < 1e-9:
            break
    return 100 * growth / years


def _price(coupons: float, growth: float) -> float:
    annuity = -math.expm1(-growth) / growth if growth else 1.0
    return coupons * annuity + 100 * math.exp(-growth)
