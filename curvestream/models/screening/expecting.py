"""What the market's past leads us to expect of today's quotes."""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.jit import kernel, subkernel
from curvestream.models.screening.density import WAVES, fill_waves, log_density
from curvestream.models.screening.records import Records

CALM, MOVED, ODD = range(3)

# These two only save time. A day is searched if a quote is this many standard errors off, or if its
# variance is this many times the usual one.
_ODD_ERRORS, _ODD_SCALE = 3.0, 2.5
# Noise in the last digit keeps a quote within a span of two ticks, and a tick is at least this.
_NOISE_TICKS, _FINEST_TICK_PCT = 2.2, 0.001


@kernel
def expect(
    today: Records, everyone: Records, feeds: Records, days: float, is_final: bool, tuned: Records
) -> tuple[Floats, int]:
    """Fill in each quote's move and own variance, `days` business days after the last.

    Returns the density's Φ for everyone, and whether the day is calm, has moved or is odd.
    """
    c, feed, n = tuned[0], feeds[0], len(today)
    elapsed, pooled = max(days, 1.0) + feed.unseen_days, 0.0
    for i in range(n):
        pooled += everyone[i].move_variance / n
    # On a market's first day, the whole shape of its curve is unknown.
    size = max(feed.volatility, 1.0) if feed.days_seen else (c.garbage_pct / c.first_move_pct) ** 2
    waves = np.empty((len(everyone), WAVES))
    for i in range(len(everyone)):
        own = everyone[i]
        own.years = today[i].years if i < n else own.years
        variance = own.move_variance + c.pooled_share * (pooled - own.move_variance)
        fill_waves(waves[i], own.years, math.sqrt(variance * size * elapsed) + 1e-4, c.roughness)

    moves, variances, found = np.empty(n), np.empty(n), np.empty((2, n))
    for i in range(n):
        quote, own = today[i], everyone[i]
        moves[i] = quote.move_pct = quote.rate_pct - own.level_pct
        quote.room_pct = quote.least_pct * (
            1 + c.bill_years / (quote.years + c.bill_years / 3 + 1e-9)
        )
        noise = max(own.slow_variance, own.fast_variance, own.tick_pct**2 / 12) * elapsed
        variances[i] = quote.own_variance = noise + quote.room_pct**2 + own.level_variance
    _, scale = log_density(waves, moves, variances, c.freedom, found)

    # An open day may yet move.
    _weigh_stillness(today, everyone, feed, min(days, 1.0) * is_final, c)
    is_odd = max(feed.repeat_surprise, feed.still_surprise) > c.feed_price
    has_moved, is_round = False, True
    for i in range(n):
        quote, small = today[i], c.small_error * today[i].least_pct
        miss = abs(moves[i] - found[0, i])
        errors = miss / math.sqrt((variances[i] + found[1, i]) * scale)
        is_tied = quote.value in (0.0, today[i - 1].value, today[(i + 1) % n].value)
        is_odd |= everyone[i].fault != 0 or (miss > small and errors > _ODD_ERRORS - is_tied)
        has_moved |= abs(moves[i]) > small and not quote.vouched
        is_round &= quote.value % 0.25 == 0
    is_odd |= weigh_repeats(today, everyone, waves, moves, variances, tuned) and not feed.is_repeat
    has_gone = False  # a column may have been shifted out
    for i in range(n, len(everyone)):
        has_gone |= is_final and everyone[i].absent_days == 0
    is_odd |= has_moved and (is_round or has_gone or scale > _ODD_SCALE)
    return waves, ODD if is_odd else MOVED if has_moved else CALM


@kernel
def weigh_repeats(
    today: Records, past: Records, waves: Floats, moves: Floats, variances: Floats, tuned: Records
) -> bool:
    """For each quote that has not moved, fill in how surprising that is, and what it has missed.

    True if that may be enough to call some quote stale.
    """
    c, n, is_odd, repeats, movers = tuned[0], len(today), False, 0, 0
    of_movers, found = np.empty(n), np.empty((2, n))
    for i in range(n):  # quotes that may be frozen together must not vouch for each other
        own, is_same = past[i], today[i].value == past[i].last_value
        surprise = own.surprise - math.log(own.repeat_share + 1e-9)
        of_movers[i] = math.inf if is_same and surprise > c.suspect_surprise / 2 else variances[i]
        repeats, movers = repeats + is_same, movers + (not is_same and variances[i] < math.inf)
    if repeats:
        log_density(waves, moves, of_movers, c.freedom, found)
    for i in range(n):
        quote, own = today[i], past[i]
        if quote.value != own.last_value:
            continue
        missed = found[0, i] - quote.move_pct
        variance = found[1, i] + max(own.slow_variance, own.fast_variance) + own.tick_pct**2 / 4
        square = missed**2 / (variance + (quote.room_pct / 2) ** 2)
        unlikely = (c.freedom + 1) / 2 * math.log1p(square / c.freedom)
        share = max(own.repeat_share, c.least_repeat_share)
        quote.surprise = own.surprise + (unlikely * (1 - share) - math.log(share)) * (movers > 0)
        quote.missed_pct = own.missed_pct + missed
        quote.missed_variance = own.missed_variance + variance * (own.tick_pct < quote.least_pct)

        unseen = c.unseen * quote.missed_variance * (quote.surprise > 1.5 * c.stale_price)
        harm = math.sqrt(quote.missed_pct**2 + unseen)
        harm /= max(c.small_error * quote.room_pct, c.ticks * own.tick_pct)
        matters = harm > 1 and abs(quote.value) > c.at_zero_pct
        quote.staleness = quote.surprise * math.sqrt(min(harm, c.urgency)) if matters else 0.0
        is_odd |= quote.staleness > c.stale_price
    return is_odd


@subkernel
def _weigh_stillness(
    today: Records, everyone: Records, feed: Records, days: float, c: Records
) -> None:
    """Whether the feed stands still, but for one quote in twenty, and how surprising that is."""
    known = moved = left = 0
    usual_ticks = 1e-9  # the liveliest instrument's usual move
    for i in range(len(today)):
        quote, own = today[i], everyone[i]
        if own.days_seen:
            tick = max(own.tick_pct, _FINEST_TICK_PCT)
            known, moved = known + 1, moved + (quote.value != own.last_value)
            span = max(own.highest_value, quote.value) - min(own.lowest_value, quote.value)
            left += span / abs(own.value_per_pct) > _NOISE_TICKS * tick
            usual_ticks = max(usual_ticks, math.sqrt(own.move_variance) / tick)
    feed.is_repeat = 20 * moved < known
    feed.is_still = feed.is_repeat or 20 * left < known
    usual_ticks *= math.sqrt(max(feed.volatility, 0.5))
    repeats = max(feed.repeat_share, math.exp(-(usual_ticks**2)), c.least_repeat_share)
    # A curve has about three ways to move: its level, its slope and its curvature.
    # Calm days come in runs, so one is likelier after another than its share says.
    stills = min(max(2 * feed.still_share, (_NOISE_TICKS / usual_ticks) ** 3, repeats), 1.0)
    feed.repeat_surprise = feed.repeat_surprise - math.log(repeats) * days if feed.is_repeat else 0
    feed.still_surprise = feed.still_surprise - math.log(stills) * days if feed.is_still else 0
