"""What a day teaches. A quote that is set aside teaches nothing but that it was."""

import math

from curvestream.models.jit import subkernel
from curvestream.models.screening.causes import (
    FLOOR_PCT,
    SUSPECT_SURPRISE,
    repeat_surprise,
    stands,
    takes_back,
)
from curvestream.models.screening.neighbours import usual_miss, usual_move
from curvestream.models.screening.records import OUTLIER, SOUND, STALE, Records
from curvestream.models.screening.single_quotes import HIGH_RATE_PCT

_SLOW_RATE = 0.02
_FAST_RATE = 0.2
_MOVE_RATE = 0.04
USUAL_REPEAT_SHARE = 0.15
_WILDEST = 6.0  # in standard errors: a larger miss teaches no more
# Misses may be taken back for some weeks. A first level may for longer, and a lone move for a year.
_LATELY_KEPT, _FIRST_DAYS, _LONE_DAYS = 0.95, 30, 250

# Before an instrument has a past: its usual move and miss at a rate of 5% or less, and how far
# its level may be from its neighbours'.
_FIRST_MOVE_PCT, _FIRST_MISS_PCT, _FIRST_LEVEL_PCT = 0.06, 0.04, 0.25
_TICKS = (0.01, 0.05, 0.1, 0.125, 0.25)
_MANY_QUOTES = 20


@subkernel
def introduce(quote: Records, own: Records, level_pct: float, distance: float) -> None:
    """Give a new instrument a past: the level of known ones `distance` away in log maturity."""
    scale = max(abs(level_pct) / HIGH_RATE_PCT, 1.0)
    own.level_pct, own.span = level_pct, math.inf
    own.good_pct, own.good_value = quote.rate_pct, quote.value
    own.value_per_pct, own.last_value = quote.value_per_pct, math.nan
    own.move_variance = own.shared_variance = own.covariance = (_FIRST_MOVE_PCT * scale) ** 2
    own.slow_variance = own.fast_variance = (_FIRST_LEVEL_PCT * scale * (1 + distance)) ** 2
    own.repeat_share = 0.5
    for tick in _TICKS:
        if abs((quote.value / tick + 0.5) % 1 - 0.5) < 1e-6:
            own.tick_pct = min(tick / abs(quote.value_per_pct), _TICKS[-1])


@subkernel
def learn_from_others(today: Records, past: Records) -> None:
    """Among many quotes, the others' misses today say how far one with a day's past may miss."""
    if len(today) < _MANY_QUOTES:
        return
    median_pct = math.nan
    for i in range(len(today)):
        if past[i].days_seen == 1:
            median_pct = _median_miss(today) if math.isnan(median_pct) else median_pct
            past[i].slow_variance = past[i].fast_variance = min(
                past[i].slow_variance, (1.5 * median_pct) ** 2 + today[i].least_pct ** 2
            )


@subkernel
def _median_miss(today: Records) -> float:
    """Rounded up, by at most a quarter."""
    miss_pct = 0.001
    while miss_pct < _FIRST_LEVEL_PCT:
        within = 0
        for i in range(1, len(today) - 1):
            between = (today[i - 1].move_pct + today[i + 1].move_pct) / 2
            within += abs(today[i].move_pct - between) < miss_pct
        if 2 * within > len(today):
            break
        miss_pct *= 1.25
    return miss_pct


@subkernel
def learn(quote: Records, own: Records, feed: Records, days: float, feed_moved: bool) -> None:
    """Update an instrument's past with its judged quote. `feed` has today's cause already."""
    miss, same = quote.rate_pct - quote.expected_pct, quote.value == own.last_value
    if not same:
        own.first_repeat = 0.0
    elif not own.first_repeat:
        own.first_repeat = feed.today
    if quote.cause != SOUND and feed.cause != SOUND:
        own.unsure_days += days
    elif quote.cause != SOUND:
        if quote.cause == STALE:
            quote.missed_pct, own.missed_pct = own.missed_pct, 0.0
            quote.expected_pct += quote.missed_pct
        _note_wild_move(quote, own, quote.expected_pct, days)
        standing = own.cause == OUTLIER and stands(quote, own)
        stuck = same and feed_moved and own.repeat_share < USUAL_REPEAT_SHARE  # proves nothing
        own.standing_days = own.standing_days + (not stuck) if standing else 1
        own.level_pct, own.cause, own.gap_pct = quote.expected_pct, quote.cause, miss
        own.unsure_days += days
    else:
        usual = usual_miss(quote, own, days)
        own.former_days = max(own.former_days - 1, 0)
        _note_wild_move(quote, own, quote.rate_pct, days)
        if not own.days_seen:
            first = own.move_variance * (_FIRST_MISS_PCT / _FIRST_MOVE_PCT) ** 2
            own.slow_variance = own.fast_variance = first
            own.lately_pct, own.lately_days = miss * (abs(miss) > usual), _FIRST_DAYS
        elif feed_moved and feed.cause == SOUND:
            _note_miss(quote, own, miss)
            _learn_repeats(quote, own, days, same)
            odd = own.surprise > SUSPECT_SURPRISE and abs(quote.rate_pct) > FLOOR_PCT
            if own.cause == SOUND and not quote.lone and not odd:
                _learn_variances(quote, own, days)
        own.level_pct = own.good_pct = quote.rate_pct
        own.good_value, own.value_per_pct = quote.value, quote.value_per_pct
        own.unsure_days = 0.0 if feed_moved else own.unsure_days + days
        own.cause = own.standing_days = 0.0
        own.days_seen += feed_moved or not own.days_seen
    own.years, own.last_value, own.absent_days = quote.years, quote.value, 0.0


@subkernel
def _note_wild_move(quote: Records, own: Records, level_pct: float, days: float) -> None:
    wild = abs(level_pct - own.level_pct) > _WILDEST * usual_move(quote, own, days)
    if wild and own.days_seen and not own.former_days:
        own.former_pct, own.former_days = own.level_pct, _FIRST_DAYS


@subkernel
def _note_miss(quote: Records, own: Records, miss: float) -> None:
    own.lately_days = max(own.lately_days - 1, 0)
    if takes_back(miss, own):
        own.lately_pct, own.lately_days = own.lately_pct + miss, 0
    elif quote.lone:
        own.lately_pct, own.lately_days = miss, _LONE_DAYS
    elif not own.lately_days or abs(miss) > abs(own.lately_pct):
        own.lately_pct, own.lately_days = _LATELY_KEPT * own.lately_pct + miss, 0


@subkernel
def _learn_repeats(quote: Records, own: Records, days: float, same: bool) -> None:
    if same:
        own.repeats += 1
        own.surprise += repeat_surprise(quote, own, days)
        own.missed_pct += quote.expected_pct - own.level_pct
        if quote.confirmed:  # believed until it moves
            own.surprise = -math.inf
    else:
        own.repeats = own.surprise = own.missed_pct = 0.0
        own.tick_pct = min(own.tick_pct, abs(quote.rate_pct - own.good_pct))
    rate = max(_MOVE_RATE, 1 / (own.days_seen + 1))
    if own.surprise > SUSPECT_SURPRISE and abs(quote.rate_pct) > FLOOR_PCT:
        rate /= 4
    own.repeat_share += rate * (same - own.repeat_share)


@subkernel
def _learn_variances(quote: Records, own: Records, days: float) -> None:
    elapsed, young = days + own.unsure_days, 1 / (own.days_seen + 2)
    widest = _WILDEST * usual_move(quote, own, days)
    shrink = min(widest / max(abs(quote.move_pct), abs(quote.shared_pct), 1e-12), 1.0)
    move, shared, rate = quote.move_pct * shrink, quote.shared_pct * shrink, max(_MOVE_RATE, young)
    if math.isfinite(quote.span):
        miss = min(
            abs(quote.rate_pct - quote.expected_pct), _WILDEST * usual_miss(quote, own, days)
        )
        own.slow_variance += max(_SLOW_RATE, young) * (miss**2 / elapsed - own.slow_variance)
        own.fast_variance += max(_FAST_RATE, young) * (miss**2 / elapsed - own.fast_variance)
        own.shared_variance += rate * (shared**2 / elapsed + 1e-10 - own.shared_variance)
        own.covariance += rate * (shared * move / elapsed - own.covariance)
        own.span = own.span + rate * (quote.span - own.span) if own.span < math.inf else quote.span
    own.move_variance += rate * (move**2 / elapsed - own.move_variance)
