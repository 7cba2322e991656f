"""Judge each quote by those beside it.

Quotes that a fault could explain are no witnesses: they are judged last, by the rest. Among the
rest the worst goes first, because a bad quote makes its good neighbours look odd too.
"""

import numpy as np

from curvestream.models.jit import subkernel
from curvestream.models.screening.causes import (
    SUSPECT_SURPRISE,
    explain,
    is_at_floor,
    repeat_surprise,
    stands,
    takes_back,
)
from curvestream.models.screening.neighbours import imply, usual_miss, usual_move
from curvestream.models.screening.records import (
    OUTLIER,
    SOUND,
    STALE,
    Records,
)
from curvestream.models.screening.swapped import find_swaps

# A quote is set aside at this many standard errors; at fewer if a fault explains it, and at fewer
# again if that fault explained it the day before.
ERRORS = 6.5
EXPLAINED_ERRORS = 3.5
_LASTING_ERRORS = 1.0
_HARMFUL_PCT = 0.075  # a smaller slip, zero or stale quote is not worth an alert
# With no fault to explain it, it must also be this many times its `least_pct` off. The shortest
# instrument gets more room: bills jump alone when they roll, and near a debt ceiling. Under a
# month there is more again, because such a rate steps with the policy rate.
_OUTLIER_LEASTS = 13.0
_SHORTEST_ROOM, _MOST_ROOM, _MONTH = 1.45, 4.5, 1 / 12
HIGH_RATE_PCT = 5.0  # above this, everything moves more
# A run of repeats is stale when it is this surprising, and has missed a move that matters. The
# more it has missed, the less surprise is needed.
_STALE_SURPRISE, _MOST_URGENT = 11.5, 2.2
_LIFT_OFF_PCT = 0.4  # for a rate at zero
# An outlier that keeps its distance is true after five days, or sooner if it is near the limit.
_STANDING_DAYS, _DAYS_AT_THE_LIMIT = 5, 1.3
_STEADY_ERRORS, _STEADY_SHARE = 2.5, 0.2
_ABSURD_PCT = 5.0  # a gap of this more than the rate itself is never proved by standing
_EXACT_SHARE = 0.15  # to beat a fault that explains it, a miss must undo the last ones this well
_SHARPEST_BEND = 10.0
_MOST_ROUNDS = 32


@subkernel
def judge_quotes(today: Records, past: Records, days: float) -> None:
    """Set each quote's `cause` and `expected_pct`. The days are those since the last close."""
    _choose_witnesses(today, past, days)
    find_swaps(today, past, days)
    for _ in range(_MOST_ROUNDS):
        worst, most = -1, 1.0
        for i in range(len(today)):
            if today[i].trusted:
                suspicion, _ = _suspicion(today, past, i, days)
                if suspicion > most:
                    worst, most = i, suspicion
        if worst < 0:
            break
        today[worst].trusted = False
    for i in range(len(today)):
        if not today[i].trusted and today[i].cause == SOUND:
            suspicion, cause = _suspicion(today, past, i, days)
            today[i].cause = cause if suspicion > 1 else SOUND
    if len(today) > 2:
        for end, inner in (0, 1), (len(today) - 1, len(today) - 2):
            _believe_bend(today, past, end, inner)
    for i in range(len(today)):
        if today[i].cause == OUTLIER:
            find_swaps(today, past, days)
            for j in range(len(today)):  # trying pairs has changed what is expected
                imply(today, past, j, days)
            break


@subkernel
def _believe_bend(today: Records, past: Records, end: int, inner: int) -> None:
    """Two new outliers at an end that grow towards it are a move of that end."""
    for i in end, inner:
        if today[i].cause != OUTLIER or past[i].cause != SOUND:
            return
    if 1 < today[end].move_pct / today[inner].move_pct < _SHARPEST_BEND:
        today[end].cause = today[inner].cause = SOUND


@subkernel
def _choose_witnesses(today: Records, past: Records, days: float) -> None:
    n = len(today)
    settled = moved = known = 0
    for i in range(n):
        known += past[i].days_seen > 0
        settled += past[i].days_seen > 0 and past[i].cause == SOUND
        moved += today[i].value != past[i].last_value
    for i in range(n):
        quote, own = today[i], past[i]
        usual = usual_miss(quote, own, days)
        suspect = (own.cause != SOUND and 2 * settled > known) or (not own.days_seen and known > 1)
        if quote.value == own.last_value:
            frozen = own.surprise > SUSPECT_SURPRISE and moved > 1
            suspect = suspect or frozen or own.cause == STALE
        if abs(quote.move_pct) > EXPLAINED_ERRORS * usual and (own.days_seen or not quote.value):
            cause = explain(quote, own, own.level_pct, usual_move(quote, own, days))
            suspect = suspect or cause != OUTLIER
        if 2 <= i < n - 2:  # two bad quotes side by side must not vouch for each other
            above = below = 0
            for j in range(i - 2, i + 3):
                room = ERRORS * usual + abs(today[j].move_pct)
                above += quote.move_pct - today[j].move_pct > room
                below += today[j].move_pct - quote.move_pct > room
            suspect = suspect or max(above, below) > 2
        quote.trusted = not suspect


@subkernel
def _suspicion(today: Records, past: Records, i: int, days: float) -> tuple[float, int]:
    """Above 1, the quote is wrong; and the likeliest cause."""
    quote, own = today[i], past[i]
    outside, stderr = imply(today, past, i, days)
    miss, room, quote.lone = quote.rate_pct - quote.expected_pct, 1.0, False
    if i == 0 or quote.years < _MONTH:
        room = min(_SHORTEST_ROOM * np.sqrt(max(_MONTH / (quote.years + 1e-9), 1.0)), _MOST_ROOM)
    if quote.value == own.last_value and own.cause in (SOUND, STALE):
        return _staleness(today, past, i, days, room), STALE
    if outside < _LASTING_ERRORS * stderr and own.cause == SOUND:
        return 0.0, SOUND

    level = max(abs(own.level_pct) / HIGH_RATE_PCT, 1.0) ** (1 / 3)
    least = _OUTLIER_LEASTS * quote.least_pct * room * level
    suspicion = min(outside / (ERRORS * stderr), abs(miss) / least)
    cause = explain(quote, own, quote.expected_pct, stderr)
    exactly = abs(miss + own.lately_pct) < _EXACT_SHARE * abs(miss)
    if takes_back(miss, own) and (cause == OUTLIER or exactly):
        quote.lone = suspicion > 1
        return 0.0, SOUND
    if cause != OUTLIER:
        if own.cause == cause:
            return abs(miss) / (_LASTING_ERRORS * stderr), cause
        # Few true rates are as small as a shrunken one, and many as large as a swollen one.
        swollen = abs(quote.value) > 3 * abs(own.good_value)
        errors = ERRORS if swollen else EXPLAINED_ERRORS
        return min(outside / (errors * stderr), abs(miss) / (room * _HARMFUL_PCT)), cause
    if own.cause == OUTLIER and stands(quote, own) and abs(miss) < _ABSURD_PCT + abs(own.level_pct):
        daily = stderr * np.sqrt(days / (days + own.unsure_days))
        if own.standing_days >= min(_STANDING_DAYS, own.days_seen):
            return 0.0, SOUND
        steady = max(_STEADY_ERRORS * daily, _STEADY_SHARE * abs(own.gap_pct))
        if abs(miss - own.gap_pct) > steady:  # an error would not wander
            return suspicion / 2, OUTLIER
        deserved_days = _DAYS_AT_THE_LIMIT * (miss / max(ERRORS * daily, least)) ** 2
        return deserved_days / own.standing_days, OUTLIER
    return suspicion, OUTLIER


@subkernel
def _staleness(today: Records, past: Records, i: int, days: float, room: float) -> float:
    """Above 1, a quote that has not moved is stale: that is unlikely, and it matters."""
    quote, own = today[i], past[i]
    if own.cause == STALE:
        return 2.0
    surprise = (own.surprise + repeat_surprise(quote, own, days)) / _STALE_SURPRISE
    missed = own.missed_pct + quote.expected_pct - quote.rate_pct
    if is_at_floor(today, i):
        return float(min(surprise, missed / _LIFT_OFF_PCT))
    unseen = 2 * np.sqrt(own.slow_variance * own.repeats) * (surprise > 2)
    matters = np.hypot(missed, unseen) / max(room * _HARMFUL_PCT, 2 * own.tick_pct)
    return float(min(surprise * np.sqrt(min(max(matters, 1.0), _MOST_URGENT)), matters))
