"""The move that a quote's neighbours imply for it, and how far it may stray from that."""

import math

from curvestream.models.jit import inline_kernel, subkernel
from curvestream.models.screening.records import Records

# Tuned, like all of screening, on the histories that benchmarks/feed_faults.py names.
# The standard error grows by this share of the neighbours' move, so a crisis has room.
_INNER_SHARE = 0.08
_END_SHARES = 0.15, 0.6  # between these, half the log maturity to the neighbour
_LONG_END_SHARE = 0.5  # of that, where a trend leads to the long end and the quote moves its way
# The share of a move's variance that each unit of log maturity to a missing neighbour adds.
_SPAN_SHARE = 0.3
_TICK_SHARE = 0.3
_MOST_REACH = 5.0


@subkernel
def imply(today: Records, past: Records, i: int, days: float) -> tuple[float, float]:
    """Set quote i's `expected_pct` from the nearest trusted quote on either side.

    Returns how far its move lies outside the range of theirs, and the standard error. At an end
    the range runs from no move to the trend of the nearest two.
    """
    quote, own = today[i], past[i]
    a, b = _next_trusted(today, i, -1), _next_trusted(today, i, 1)
    if a < 0 and b < 0:
        quote.shared_pct, quote.span, quote.expected_pct = 0.0, math.inf, own.level_pct
        return abs(quote.move_pct), usual_move(quote, own, days)
    if a >= 0 and b >= 0:
        left, right = quote.place - today[a].place + 1e-6, today[b].place - quote.place + 1e-6
        first, second, weight = today[a].move_pct, today[b].move_pct, left / (left + right)
        quote.shared_pct, quote.span = first + weight * (second - first), weight * right
        low, high = min(first, second), max(first, second)
        room = _INNER_SHARE * max(abs(first), abs(second))
        unsure = (1 - weight) ** 2 * _doubt(past[a]) + weight**2 * _doubt(past[b])
    else:
        near = max(a, b)
        beyond = _next_trusted(today, near, 1 if near > i else -1)
        trend = move = today[near].move_pct
        if beyond >= 0:
            power = 0.5 if near > i else 1.0  # the short end bends, and the long end does not
            t, u, v = quote.years**power, today[near].years ** power, today[beyond].years ** power
            trend += min(abs(t - u) / (abs(u - v) + 1e-9), _MOST_REACH) * (
                move - today[beyond].move_pct
            )
        quote.shared_pct, quote.span = move, abs(quote.place - today[near].place)
        low, high = min(0.0, move, trend), max(0.0, move, trend)
        share = min(quote.span / 2, _END_SHARES[1])
        if 0 <= beyond < near < i:
            share *= _LONG_END_SHARE * (move * quote.move_pct > 0)
        room = abs(move) * max(share, _END_SHARES[0])
        unsure = _doubt(past[near])
    likely = quote.shared_pct * min(max(own.covariance / own.shared_variance, 0.0), 1.5)
    quote.expected_pct = own.level_pct + likely
    farther = _SPAN_SHARE * own.move_variance * max(quote.span - own.span, 0.0)
    variance = usual_miss(quote, own, days) ** 2 + room**2 + unsure + farther * days
    outside = max(min(low, likely) - quote.move_pct, quote.move_pct - max(high, likely), 0.0)
    return outside, math.sqrt(variance)


@subkernel
def usual_miss(quote: Records, own: Records, days: float) -> float:
    """The standard error of a quote, given its neighbours', on a calm day."""
    learnt = max(own.slow_variance, own.fast_variance) * (days + own.unsure_days)
    return math.sqrt(max(learnt, (_TICK_SHARE * own.tick_pct) ** 2) + quote.least_pct**2)


@subkernel
def usual_move(quote: Records, own: Records, days: float) -> float:
    """The same with no neighbour to go by."""
    shared = own.move_variance * (days + own.unsure_days)
    return math.sqrt(shared + usual_miss(quote, own, days) ** 2)


@subkernel
def _doubt(own: Records) -> float:
    return float(own.slow_variance * own.unsure_days)


@inline_kernel
def _next_trusted(today: Records, i: int, step: int) -> int:
    i += step
    while 0 <= i < len(today) and not today[i].trusted:
        i += step
    return i if i < len(today) else -1
