"""Faults of a whole day, which no quote's neighbours can show because they share them."""

import math

from curvestream.models.jit import subkernel
from curvestream.models.screening.causes import FACTORS, LEAVES, rate_of
from curvestream.models.screening.neighbours import usual_miss, usual_move
from curvestream.models.screening.records import (
    OUTLIER,
    SLIP,
    SOUND,
    STALE,
    SWAPPED,
    UNIT,
    ZEROS,
    Records,
)
from curvestream.models.screening.single_quotes import ERRORS, EXPLAINED_ERRORS, HIGH_RATE_PCT

# Publishers repeat a day on a holiday, and two at Easter, but not three.
_HOLIDAY_SHARE, _FROZEN_CHANCE = 0.03, 6e-4
# In a crisis moves are large but smooth. In garbage they zigzag by this share of their size.
# A wild turn counts for one and a half, and for two if it is over a whole point.
_ZIGZAG_SHARE, _WILD_TURN, _CALM_MOVES = 0.1, 3.0, 3.0
# Nor does a crisis swing three times along the curve, by a point and this share of its top move.
_SWINGS, _SWING_PCT, _SWING_SHARE = 3, 1.0, 0.15
# A few quotes seldom zigzag, so their moves may also be too steep: beyond two years, they change
# over a unit of log maturity by these points and this share of the largest. A crisis does that
# only as it fades from the short end.
_FEW_QUOTES, _SHORT_YEARS, _STEEP_PCT, _STEEP_SHARE = 9, 2.0, 3.0, 0.6
_SMALL_PCT = 0.1  # rates this near to zero, or to each other, fit any fault by chance
# No chance shrinks a whole curve a hundredfold, so there lower rates and a looser fit will do.
_SHRUNK, _SHRUNK_SMALL_PCT, _SHRUNK_LEAVES = 0.01, 0.02, 0.5
# What looked like garbage is true once it has moved like a market for this many days.
_STANDING_DAYS = 3
PROVED = -1  # in place of a cause


@subkernel
def repeated(today: Records, past: Records) -> bool:
    """Whether the known quotes are those of the last day, but for one in twenty at most."""
    moved = 0
    for i in range(len(today)):
        moved += today[i].value != past[i].last_value and past[i].days_seen > 0
    return 20 * moved < _known(past)


@subkernel
def feed_surprise(past: Records, feed: Records, days: float) -> float:
    """Minus the log of the chance of the repeats so far, if today is one too."""
    liveliest = 0.0  # a usual move's square, in ticks
    for own in past:
        liveliest = max(liveliest, own.move_variance / (own.tick_pct**2 + 1e-12))
    chance = max(feed.repeat_share, math.exp(-liveliest), _HOLIDAY_SHARE)
    return float(feed.surprise - math.log(chance) * min(days, 1))


@subkernel
def forget_wild_days(today: Records, past: Records) -> None:
    """If the quotes are back where they were before a wild move, judge them from there.

    That move may have been a fault that was missed, and the way back must not be taken for one.
    """
    moved = left = 0.0
    wild = 0
    for i in range(len(today)):
        if past[i].former_days:
            moved, wild = moved + abs(today[i].move_pct), wild + 1
            left += abs(today[i].rate_pct - past[i].former_pct)
    if 3 * wild > len(today) and left < LEAVES * moved:
        for i in range(len(today)):
            quote, own = today[i], past[i]
            if own.former_days:
                own.level_pct, own.former_days = own.former_pct, 0
                own.unsure_days += 1
                quote.move_pct = quote.rate_pct - own.level_pct


@subkernel
def shared_fault(today: Records, past: Records, feed: Records, days: float) -> int:
    """A fault that explains the day as a whole: repeats, a placeholder, or another unit."""
    if repeated(today, past):
        if feed.cause:
            return int(feed.cause)
        frozen = feed_surprise(past, feed, days) > -math.log(_FROZEN_CHANCE)
        return STALE if frozen else SOUND
    moved = usual = since_last = since_good = 0.0
    alike, low, high = True, math.inf, -math.inf
    for i in range(len(today)):
        quote, own = today[i], past[i]
        alike = alike and quote.value == today[0].value
        if own.days_seen:
            moved += abs(quote.move_pct)
            usual += usual_move(quote, own, max(days, 1))
            since_last += abs(quote.value - own.last_value)
            since_good += abs(quote.value - own.good_value)
            low, high = min(low, own.good_value), max(high, own.good_value)
    if feed.cause in (UNIT, OUTLIER) and since_last < since_good / 2:
        proved = feed.cause == OUTLIER and feed.standing_days >= _STANDING_DAYS
        return PROVED if proved else int(feed.cause)
    if moved > usual and alike and len(today) > 3 and high - low > _SMALL_PCT:
        return ZEROS
    errors = 1.0 if len(today) > 3 else EXPLAINED_ERRORS
    if moved > errors * usual:
        for factor in FACTORS:
            shrunk = abs(factor) <= _SHRUNK and len(today) > 3
            small_pct, leaves = (
                (_SHRUNK_SMALL_PCT, _SHRUNK_LEAVES) if shrunk else (_SMALL_PCT, LEAVES)
            )
            if moved > small_pct * _known(past) and _is_in_unit(today, past, factor, leaves):
                return UNIT
    return SOUND


@subkernel
def _is_in_unit(today: Records, past: Records, factor: float, leaves: float) -> bool:
    errors = left = levels = 0.0
    explained = against = 0
    for i in range(len(today)):
        quote, own = today[i], past[i]
        if own.days_seen:
            error = abs(rate_of(quote.value, own) - own.level_pct)
            meant = abs(rate_of(quote.value / factor, own) - own.level_pct)
            errors, left, levels = (
                errors + error,
                left + meant,
                levels + abs(own.level_pct) + _SMALL_PCT,
            )
            explained += meant <= error
            against += error < LEAVES * meant and abs(own.level_pct) > 2.5 * _SMALL_PCT
    most = 3 * explained >= 2 * _known(past)
    return most and not against and left < min(leaves * errors, 2 * LEAVES * levels)


@subkernel
def is_garbage(today: Records, past: Records, feed: Records, days: float) -> bool:
    """Whether, once single quotes have been judged, few are calm and they fit no crisis."""
    calm = slips = outliers = 0
    known, zigzags = _known(past), 0.0
    for i in range(len(today)):
        quote, own = today[i], past[i]
        if own.days_seen:
            calm += abs(quote.move_pct) < _CALM_MOVES * usual_move(quote, own, days)
            size = min(abs(quote.move_pct), abs(quote.rate_pct) + 1)
            room = max(ERRORS * usual_miss(quote, own, days), _ZIGZAG_SHARE * size)
            turn = _turn(today, past, i, days)
            slips, outliers = slips + (quote.cause == SLIP), outliers + (quote.cause == OUTLIER)
            zigzags += turn > room or quote.cause == OUTLIER
            if turn > _WILD_TURN * room and quote.cause != SLIP:
                zigzags += 1.0 if turn > max(abs(own.level_pct) / HIGH_RATE_PCT, 1.0) else 0.5
    if known < 3 or 2 * calm >= known:
        return False
    if _swings(today, past) >= _SWINGS or (
        known <= _FEW_QUOTES and _is_too_steep(today, past, days)
    ):
        return True
    if slips and not calm:  # a crisis may come with one slip; with more faults it is a chance fit
        zigzags += slips + outliers - 1
    # A crisis may have one hump. After a day of garbage, that is no longer the likelier reason.
    enough = 1 if feed.cause == OUTLIER else max(2 if known < 7 else 3, known / 4)
    return known > 3 and zigzags >= enough


@subkernel
def _swings(today: Records, past: Records) -> int:
    """How many wide rises and falls, in turn, the accepted quotes' moves make along the curve."""
    wide = _SWING_PCT
    for quote in today:
        wide = max(wide, _SWING_SHARE * abs(quote.move_pct) * (quote.cause == SOUND))
    count, way, low, high = 0, 0, math.inf, -math.inf
    for i in range(len(today)):
        if today[i].cause == SOUND and past[i].days_seen:
            move = today[i].move_pct
            low, high = min(low, move), max(high, move)
            if way <= 0 and move - low > wide:
                count, way, high = count + 1, 1, move
            elif way >= 0 and high - move > wide:
                count, way, low = count + 1, -1, move
    return count


@subkernel
def _is_too_steep(today: Records, past: Records, days: float) -> bool:
    steepest = largest = 0.0
    from_short_end, last = True, -1
    for i in range(len(today)):
        quote = today[i]
        if not past[i].days_seen or quote.cause == SLIP or _is_explained(today, past, i, days):
            continue
        scale = max(abs(past[i].level_pct) / HIGH_RATE_PCT, 1.0)
        if abs(quote.move_pct) > largest * scale:
            largest = abs(quote.move_pct) / scale
            from_short_end = last < 0 or quote.years <= _SHORT_YEARS
        if last >= 0 and quote.years > _SHORT_YEARS:
            before = today[last]
            if not (from_short_end and -0.1 < quote.move_pct / before.move_pct < 1):
                step = abs(quote.move_pct - before.move_pct) / scale
                steepest = max(steepest, step / (quote.place - before.place + 0.1))
        last = i
    return steepest > max(_STEEP_PCT, _STEEP_SHARE * largest)


@subkernel
def _turn(today: Records, past: Records, i: int, days: float) -> float:
    """How far a move lies outside those on either side; at an end, against the next one."""
    before, after = today[max(i - 1, 0)], today[min(i + 1, len(today) - 1)]
    for j in range(max(i - 1, 0), min(i + 2, len(today))):
        if today[j].cause and _is_explained(today, past, j, days):
            return 0.0
    a, move, b = before.move_pct, today[i].move_pct, after.move_pct
    if 0 < i < len(today) - 1:
        return float(max(min(a, b) - move, move - max(a, b)))
    return float(min(abs(a), abs(b)) * (a * b < 0))


@subkernel
def _is_explained(today: Records, past: Records, i: int, days: float) -> bool:
    """Whether a quote has a fault that no garbage has by chance. A swap must fit closely."""
    quote, own = today[i], past[i]
    if quote.cause == SWAPPED:
        room = ERRORS * usual_miss(quote, own, days)
        for j in range(len(today)):
            meant = abs(rate_of(today[j].value, own) - quote.expected_pct)
            if j != i and today[j].cause == SWAPPED and meant < room:
                return True
    return quote.cause in (ZEROS, STALE)


@subkernel
def _known(past: Records) -> int:
    count = 0
    for i in range(len(past)):
        count += past[i].days_seen > 0
    return count
