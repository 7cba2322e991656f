"""Screen one day: the faults of the whole feed first, then each quote's own."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.jit import kernel, subkernel
from curvestream.models.screening.causes import stands
from curvestream.models.screening.learning import (
    USUAL_REPEAT_SHARE,
    introduce,
    learn,
    learn_from_others,
)
from curvestream.models.screening.records import (
    FEED,
    OUTLIER,
    PAST,
    SOUND,
    TODAY,
    Records,
)
from curvestream.models.screening.single_quotes import judge_quotes
from curvestream.models.screening.whole_day import (
    PROVED,
    feed_surprise,
    forget_wild_days,
    is_garbage,
    repeated,
    shared_fault,
)

_FORGOTTEN_DAYS, _MOST_ABSENT = 60, 5000
_FEED_RATE = 0.005
_PAST_FIELDS, _TODAY_FIELDS, _FEED_FIELDS = (kind.itemsize // 8 for kind in (PAST, TODAY, FEED))


class ScreeningMemory(Struct, frozen=True, eq=False):
    """A row of `PAST` for each instrument, and one of `FEED`, as plain arrays to be stored."""

    instruments: tuple[str, ...]
    past: Floats
    feed: Floats

    @property
    def records(self) -> Records:
        return self.past.view(PAST)[:, 0]

    @property
    def feed_record(self) -> Records:
        return self.feed.view(FEED)[0]


NO_PAST = ScreeningMemory((), np.zeros((0, _PAST_FIELDS)), np.zeros(_FEED_FIELDS))


def day_records(*columns: Floats | float) -> Records:
    """`TODAY` for quotes by rising maturity, given its fields up to `confirmed`."""
    table = np.zeros((np.size(columns[0]), _TODAY_FIELDS))
    for field, column in enumerate(columns):
        table[:, field] = column
    return table.view(TODAY)[:, 0]


def screen(
    memory: ScreeningMemory, instruments: Sequence[str], today: Records, ordinal: int, days: int
) -> tuple[ScreeningMemory, bool]:
    """Fill in `today`, which is that ordinal and `days` business days after the memory's own.

    Returns the memory after it, in which today's instruments come first, and whether the day was
    plain: no quote set aside, none that moved alone, and none back from being set aside.
    """
    feed, names = memory.feed.copy(), tuple(instruments)
    if names == memory.instruments:
        past = memory.past.copy()
    else:
        rows = dict(zip(memory.instruments, range(len(memory.past)), strict=True))
        order = [rows.pop(name, -1) for name in names]
        recent = (memory.records["absent_days"] < _FORGOTTEN_DAYS).tolist()
        absent = [name for name, row in rows.items() if recent[row]][:_MOST_ABSENT]
        with_blank = np.vstack([memory.past, np.zeros(_PAST_FIELDS)])
        past, names = with_blank[order + [rows[name] for name in absent]], (*names, *absent)
    plain = _screen(today, past.view(PAST)[:, 0], feed.view(FEED), ordinal, float(days))
    return ScreeningMemory(names, past, feed), plain


@kernel
def _screen(
    today: Records, everyone: Records, feeds: Records, ordinal: int, business_days: float
) -> bool:
    n, feed, days = len(today), feeds[0], max(business_days, 1.0)
    past = everyone[:n]
    _line_up(today, everyone)
    learn_from_others(today, past)
    forget_wild_days(today, past)
    fault, moved = shared_fault(today, past, feed, business_days), not repeated(today, past)
    if fault == SOUND:
        judge_quotes(today, past, days)
        fault = OUTLIER if is_garbage(today, past, feed, days) else SOUND

    plain, accepted, overruled = True, False, False
    for i in range(n):
        quote, own = today[i], past[i]
        if fault != SOUND:
            quote.cause, quote.expected_pct, quote.trusted = max(fault, SOUND), own.level_pct, False
        elif quote.cause == OUTLIER and len(everyone) == 1:
            quote.cause = SOUND  # in a market of one instrument, any move may be a crisis
        plain = plain and not (quote.cause or own.cause or quote.lone or fault)
        if quote.confirmed or quote.cause == SOUND:
            quote.proved = fault == PROVED or (own.cause == OUTLIER and stands(quote, own))
            quote.lone = fault == SOUND and (quote.lone or quote.proved or quote.cause) > 0
            accepted, overruled, quote.cause = True, overruled or quote.cause != SOUND, SOUND

    feed.standing_days = feed.standing_days + moved if fault == feed.cause else 1
    feed.surprise = 0.0 if moved else feed_surprise(past, feed, business_days)
    if overruled and not moved:  # a confirmed run of repeats is believed until it ends
        feed.surprise = -math.inf
    feed.repeated_days = 0.0 if moved else feed.repeated_days + business_days
    feed.cause, feed.today = fault, ordinal
    # Where repeats are rare, a repeated day is a holiday or a fault, and says nothing.
    telling = moved or feed.repeat_share > USUAL_REPEAT_SHARE
    for i in range(n):
        learn(today[i], past[i], feed, days, telling)
    for own in everyone[n:]:
        own.level_pct += _move_at(today, own.years)
        own.unsure_days, own.absent_days = own.unsure_days + days, own.absent_days + days
    if accepted:
        feed.cause = SOUND
    if accepted and business_days:
        feed.days_seen += 1
        rate = max(_FEED_RATE, telling / feed.days_seen)
        feed.repeat_share += rate * ((not moved) + 0.5 * (feed.days_seen == 1) - feed.repeat_share)
    return plain


@subkernel
def _line_up(today: Records, everyone: Records) -> None:
    """Find each quote's move. A new instrument's is from the known ones, or from the median."""
    n = len(today)
    for i in range(n):
        quote, own = today[i], everyone[i]
        quote.place = math.log(quote.years + 0.1)
        if not own.days_seen and not own.cause:
            level, distance = _level_at(today, everyone, i)
            introduce(quote, own, level, distance)
        quote.move_pct = quote.rate_pct - own.level_pct


@subkernel
def _level_at(today: Records, everyone: Records, i: int) -> tuple[float, float]:
    left = right = math.inf
    before = after = 0.0
    for j in range(len(everyone)):
        if everyone[j].days_seen:
            apart = math.log(everyone[j].years + 0.1) - today[i].place
            if 0 <= -apart < left:
                left, before = -apart, everyone[j].level_pct
            elif 0 < apart < right:
                right, after = apart, everyone[j].level_pct
    if max(left, right) < math.inf:
        return before + (after - before) * left / (left + right), min(left, right)
    if min(left, right) < math.inf:
        return before + after, 2 * min(left, right)
    middle = len(today) // 2
    a, b, c = today[middle // 2].rate_pct, today[middle].rate_pct, today[-1 - middle // 2].rate_pct
    return max(min(a, b), min(max(a, b), c)), 0.0 if len(today) > 2 else 10.0


@subkernel
def _move_at(today: Records, years: float) -> float:
    """The trusted quotes' move at a maturity: linear in its log, and flat beyond them."""
    place, move, last = math.log(years + 0.1), 0.0, -math.inf
    for quote in today:
        if quote.trusted:
            if quote.place > place:
                weight = (quote.place - place) / (quote.place - last)
                return float(quote.move_pct + weight * (move - quote.move_pct))
            move, last = quote.move_pct, quote.place
    return move
