"""Zero rates that reprice quotes under a given interpolation.

An instrument with coupons depends on the curve at every coupon date, and a smooth curve there
depends on later knots too. So the knots are solved together: start from the instrument's first
guess, then correct by how far its guess for the curve's own rates lies from that for the quotes.
"""

import math
from collections.abc import Callable

from curvestream.arrays import Floats
from curvestream.models.jit import kernel
from curvestream.models.quoting import Quoting

EXACT_PCT, _MOST_ROUNDS = 1e-6, 30


def bootstrap(
    knots: Floats,
    rates_pct: Floats,
    quoting: Quoting,
    implied: Callable[[Floats], Floats],
    start: Floats | None = None,
) -> Floats:
    """The continuous zero rates at the knots. `implied` gives quoted rates from zero rates."""
    target = quoting.zero_pct(knots, rates_pct)
    if not quoting.pays_coupons:
        return target
    best = zeros = aim = target if start is None else start
    least, stride = math.inf, 1.0
    for _ in range(_MOST_ROUNDS):
        implied_pct = implied(zeros)
        miss = _largest_gap(implied_pct, rates_pct)
        if miss < EXACT_PCT:
            return zeros
        corrected = zeros + (target - quoting.zero_pct(knots, implied_pct))
        if miss < least and _largest_gap(corrected, zeros) < math.inf:
            best, least, aim = zeros, miss, corrected
        elif stride < 0.1 or least == math.inf:
            break
        else:
            stride /= 2
        zeros = aim if stride == 1 else best + stride * (aim - best)
    return best


@kernel
def _largest_gap(a: Floats, b: Floats) -> float:
    gap = 0.0
    for i in range(len(a)):
        gap = max(gap, abs(a[i] - b[i])) if math.isfinite(a[i] - b[i]) else math.inf
    return gap
