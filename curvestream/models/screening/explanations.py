"""Why a day's quotes may be odd. Each function proposes repairs, and the density judges them.

To add a fault, write such a function and give it a line at the end of `EXPLANATIONS`.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from curvestream.arrays import Bools, Floats, Ints
from curvestream.models.screening.constants import as_record
from curvestream.models.screening.evidence import (
    CHECKED_DAYS,
    CHECKED_QUOTES,
    Day,
    Explanation,
    Repair,
    Sent,
)
from curvestream.models.screening.expecting import weigh_repeats

type Repairs = Iterator[Repair]

# These two only save time.
_MOST_TRIED = 4  # of the oddest quotes, each on its own
_MANY_QUOTES = 50  # among more, outliers are taken many at a time


# Faults of some quotes.


def outlier(day: Day) -> Repairs:
    sent, odd = day.sent, day.odd_rows
    if len(day.waves) == 1 or not len(odd):  # with one instrument, any move may be a crisis
        return
    odd = odd[~sent.is_same[odd] | (sent.faults[odd] == OUTLIER)]
    groups = [odd[at : at + 1] for at in range(min(len(odd), _MOST_TRIED))]
    if len(day.free) > _MANY_QUOTES and len(odd) > 1:
        is_far = np.abs(day.misses_pct[odd]) > sent.c.large_error * sent.today["room_pct"][odd]
        is_far |= sent.faults[odd] == OUTLIER
        if len(far := odd[is_far & (day.errors[odd] > day.errors[odd[0]] / 2)]) > 1:
            groups.append(far)
    for rows in groups:
        yield Repair(rows, None, of_anything(sent, rows, day.misses_pct[rows]), faults=len(rows))


def slip(day: Day) -> Repairs:
    """A slipped sign or decimal point."""
    sent = day.sent
    factors = _factors(sent.values / (sent.level_values + 1e-12))
    if (is_slipped := factors != 1).any():
        # At zero, and on the way there, a true rate can be any multiple of its last.
        at_zero = _was_at_zero(sent)
        at_zero[1:] |= at_zero[:-1] & (np.abs(sent.values[1:]) < sent.c.at_zero_pct)
        is_slipped &= ~at_zero
    for rows in _each_and_all(day, is_slipped):
        yield _divided(sent, rows, factors[rows])._replace(
            faults=min(len(rows), 2 * len({*factors[rows]}))
        )


def zero(day: Day) -> Repairs:
    """A zero that stands for a missing quote."""
    for rows in _each_and_all(day, (day.sent.values == 0) & ~_was_at_zero(day.sent)):
        yield Repair(rows, None, _of_decided(day.sent, rows), faults=len(rows))


def stale(day: Day) -> Repairs:
    """Quotes that stand still while the others move."""
    sent, c = day.sent, day.sent.c
    if sent.feed["is_repeat"]:
        return
    is_same = day.free & sent.is_same
    if len(rows := (is_same & (sent.faults == STALE)).nonzero()[0]):
        yield Repair(
            rows, None, _of_decided(sent, rows) + c.stale_price * len(rows), faults=len(rows)
        )
    elif len(same := is_same.nonzero()[0]):
        weigh_repeats(sent.today, sent.past, day.waves, day.moves_pct, day.variances, as_record(c))
        surprises = sent.today["staleness"][same]
        surprises[sent.faults[same] != 0] = 0
        if len(rows := same[surprises > c.stale_price]):
            surprise = float(surprises[surprises > c.stale_price].sum())
            yield Repair(rows, faults=len(rows), surprise=surprise)


def swapped(day: Day) -> Repairs:
    """Two quotes that have changed places."""
    if not len(day.odd_rows):
        return
    sent, moves_pct = day.sent, day.moves_pct
    furthest = (-np.abs(moves_pct - _middle(moves_pct)) * day.free).argsort()[:2]
    rows = np.array(
        sorted({*day.odd_rows[:_MOST_TRIED].tolist(), *furthest[day.free[furthest]].tolist()})
    )
    rows = rows[~sent.is_same[rows] | (sent.faults[rows] == SWAPPED)]
    meant_pct = sent.moves_at(rows[:, None], sent.values[rows]).tolist()
    for (i, one), (j, other) in combinations(enumerate(rows.tolist()), 2):
        if abs(meant_pct[i][j] - meant_pct[j][i]) < abs(moves_pct[one] - moves_pct[other]):
            pair = np.array([one, other])
            yield Repair(pair, np.array([meant_pct[i][j], meant_pct[j][i]]))


def copied(day: Day) -> Repairs:
    """A column that has the value of the one beside it."""
    values = day.sent.values
    for row in day.odd_rows[:_MOST_TRIED].tolist():
        if values[row] and values[max(row - 1, 0) : row + 2].tolist().count(values[row]) > 1:
            yield Repair(rows := np.array([row]), None, _of_decided(day.sent, rows))


# Faults of the feed.


def unit(day: Day) -> Repairs:
    """The whole day in another unit, with the other sign, or as futures' prices."""
    sent = day.sent
    levels = sent.level_values
    (factor,) = _factors(np.array([sent.values @ levels / (levels @ levels + 1e-12)]))
    if factor != 1:
        yield _divided(sent, day.rows, np.full(len(day.rows), factor))
    if abs(sent.values[0] + levels[0] - 100) < abs(sent.values[0] - levels[0]):
        yield Repair(day.rows, sent.moves_at(day.rows, 100 - sent.values))


def placeholder(day: Day) -> Repairs:
    """One number throughout, where the curve was not flat."""
    sent = day.sent
    is_alike = sent.values[0] == sent.values[-1] and not np.ptp(sent.values)
    if is_alike and np.ptp(sent.past["good_value"]) > sent.c.small_error * sent.least_pct.min():
        yield Repair(day.rows, None, _of_decided(sent, day.rows))


def frozen(day: Day) -> Repairs:
    """A feed that stands still, or moves only in its last digit."""
    if (feed := day.sent.feed)["is_still"]:
        yield Repair(day.rows, surprise=max(feed["repeat_surprise"], feed["still_surprise"]))


def garbage(day: Day) -> Repairs:
    """Numbers that scatter about any level, with no regard to maturity."""
    if (count := len(day.rows)) > 2:
        rates_pct, levels_pct = day.sent.today["rate_pct"], day.sent.past["level_pct"]
        mean_pct = rates_pct.sum() / count
        scatter = float((rates_pct - mean_pct) @ (rates_pct - mean_pct)) / count
        variance = max(scatter, day.sent.c.garbage_pct**2)
        of_level = -math.log(count) - math.log1p(
            (mean_pct - levels_pct.sum() / count) ** 2 / variance
        )
        of_scatter = -count / 2 * (scatter / variance + math.log(2 * math.pi * variance))
        yield Repair(day.rows, None, of_level + of_scatter)


def reversed_columns(day: Day) -> Repairs:
    if len(day.rows) > 2:
        yield Repair(day.rows, day.sent.moves_at(day.rows, day.sent.values[::-1]))


def shifted_columns(day: Day) -> Repairs:
    """From some column on, each holds the quote of the next. So the first one's own is lost."""
    sent = day.sent
    for rows in (day.rows, day.rows[::-1]) * (len(day.rows) > 2):
        meant_pct = sent.moves_at(rows[1:], sent.values[rows[:-1]])
        usual_pct, sent_pct = _middle(meant_pct), day.moves_pct[rows[1:]]
        closer = np.abs(sent_pct - _middle(sent_pct)) - np.abs(meant_pct - usual_pct)
        start = int(closer[::-1].cumsum()[::-1].argmax())
        of_last = _of_last_column(day, rows[-1:], rows[1] - rows[0], usual_pct)
        for first in {0, start}:
            if len(rows) - first > 2:
                of_place = -2 * math.log(len(rows)) if first else 0
                lost = np.concatenate(([np.nan], meant_pct[first:]))
                yield Repair(rows[first:], lost, of_last + of_place)


def resent(day: Day) -> Repairs:
    """An earlier day's quotes, sent again."""
    sent = day.sent
    has_moved = np.abs(day.moves_pct) > sent.c.small_error * sent.least_pct
    has_moved &= ~sent.is_same | (sent.faults == RESENT)
    if sent.is_resent and has_moved[-CHECKED_QUOTES:].any():
        of_which_day = -math.log(min(sent.feed["days_seen"], CHECKED_DAYS) + 1)
        yield Repair(day.rows, None, _of_decided(sent, day.rows) + of_which_day)


def rounded(day: Day) -> Repairs:
    """Quotes that are rounded to whole points, halves or quarters, or cut at the decimal point."""
    sent, values = day.sent, day.sent.values
    if not (values % 0.25).any():
        step = next(step for step in (1.0, 0.5, 0.25) if not (values % step).any())
        step_pct = step / np.abs(sent.past["value_per_pct"])
        evidence = max(float(np.log(step_pct).sum()) + _of_decided(sent, day.rows), 0)
        for lost in {0.0, 0.5 * (step == 1)}:
            meant_pct = sent.moves_at(day.rows, values + np.copysign(lost, values))
            yield Repair(day.rows, meant_pct, evidence, step_pct / math.sqrt(12))


# True moves that the density does not expect.


def one_end(day: Day) -> Repairs:
    """A move of the policy rate that fades along the curve, or one that grows with maturity."""
    c, years, moves_pct = day.sent.c, day.sent.today["years"], day.moves_pct
    odd = day.odd_rows[:_MOST_TRIED].tolist() if len(day.rows) == len(years) > 1 else []
    fadings = (0.5, 2.0) if years[0] <= 0.5 else (2 * years[0], 4 * years[0])
    shapes = [np.exp(-years / fading) for fading in fadings if 0 in odd]
    if len(years) - 1 in odd and moves_pct[-1] * moves_pct[-2] > 0:
        shapes.append(years / years[-1])
    for shape in shapes:
        centred = shape - shape.sum() / len(shape)
        size_pct = centred @ moves_pct / (centred @ centred + 1e-12)
        slack_pct = c.slack * abs(size_pct) * shape * (1 - shape / shape.max())
        evidence = -math.log1p((size_pct / c.outlier_pct) ** 2)
        yield Repair(day.rows, moves_pct - size_pct * shape, evidence, slack_pct)


def crisis(day: Day) -> Repairs:
    """A smooth move of any size, with no more noise than usual."""
    moves_pct, waves = day.moves_pct[day.rows], day.waves.ravel()
    size = np.abs(moves_pct).max() / math.sqrt(waves @ waves / len(day.waves)) / 2
    if size > 2 and len(moves_pct) > 1:
        yield Repair(day.rows, moves_pct, -math.log(size), widening=size)


def standing(day: Day) -> Repairs:
    """An outlier that has kept its distance is true: the smaller it is, the sooner."""
    sent, past, c = day.sent, day.sent.past, day.sent.c
    if not sent.faults.any():
        return
    sizes = past["gap_pct"] / (c.large_error * sent.today["room_pct"])
    most_days = np.minimum(past["days_seen"], 3 if sent.faults.all() else c.standing_days)
    has_stood = past["standing_days"] >= np.minimum(sizes**2, most_days)
    is_possible = np.abs(past["gap_pct"]) < c.high_rate_pct + np.abs(past["level_pct"])
    is_outlier = (sent.faults == OUTLIER) | (sent.faults == GARBAGE)
    for rows in _each_and_all(day, is_outlier & is_possible & has_stood):
        gaps_pct = past["gap_pct"][rows]
        slack_pct = c.slack * np.abs(gaps_pct) * (2 * len(rows) <= len(past))
        yield Repair(rows, day.moves_pct[rows] - gaps_pct, c.true_price, slack_pct)


def taken_back(day: Day) -> Repairs:
    """A quote gives up its recent own moves, or the whole curve its last wild day."""
    sent, slack = day.sent, day.sent.c.slack
    for row in day.odd_rows[:_MOST_TRIED].tolist():
        lately_pct, miss_pct = sent.past["lately_pct"][row], day.misses_pct[row]
        if abs(miss_pct + lately_pct) < 2 * slack * abs(miss_pct):
            rows = np.array([row])
            yield Repair(rows, day.moves_pct[rows] + lately_pct, 0, slack * abs(lately_pct))
    if sent.feed["wild_days"] and day.free.all():
        yield Repair(day.rows, sent.today["rate_pct"] - sent.past["former_pct"])


# A market's state holds faults by their place in this table, so add at the end.
EXPLANATIONS = [
    Explanation(None, one_end),
    Explanation("outlier", outlier, error="large"),
    Explanation("outlier", garbage, of_feed=True),
    Explanation("stale", stale, error="any"),
    Explanation("stale", frozen, of_feed=True, error="any"),
    Explanation("slip", slip),
    Explanation("zeros", zero),
    Explanation("swapped", swapped),
    Explanation("copied", copied),
    Explanation("unit", unit, of_feed=True),
    Explanation("zeros", placeholder, of_feed=True),
    Explanation("reversed", reversed_columns, of_feed=True, error="double"),
    Explanation("shifted", shifted_columns, of_feed=True, error="double"),
    Explanation("resent", resent, of_feed=True, error="double"),
    Explanation("rounded", rounded, of_feed=True, error="double"),
    Explanation(None, crisis, error="any"),
    Explanation(None, standing),
    Explanation(None, taken_back),
]
_PLACES = [explanation.repairs for explanation in EXPLANATIONS]
OUTLIER, GARBAGE, STALE, FROZEN, SWAPPED, SHIFTED, RESENT = map(
    _PLACES.index, (outlier, garbage, stale, frozen, swapped, shifted_columns, resent)
)


def _each_and_all(day: Day, chosen: Bools) -> Iterator[Ints]:
    """The oddest of the chosen quotes that are free, one at a time, and then all together."""
    if len(rows := (chosen & day.free).nonzero()[0]):
        worst = rows[(-day.errors[rows]).argsort()[:_MOST_TRIED]]
        yield from (worst[at : at + 1] for at in range(len(worst)))
        if len(rows) > 1:
            yield rows


def _was_at_zero(sent: Sent) -> Bools:
    return np.asarray(
        (np.abs(sent.level_values) < sent.c.at_zero_pct) & (sent.past["days_seen"] > 0)
    )


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])


def of_anything(sent: Sent, rows: Ints, errors_pct: Floats) -> float:
    """The log density of errors that could be anything: Cauchy's."""
    levels = np.abs(sent.past["level_pct"][rows]) / sent.c.high_rate_pct
    scale_pct = sent.c.outlier_pct * np.maximum(levels, 1)
    return -float(np.log(np.pi * (scale_pct + errors_pct**2 / scale_pct)).sum())


def _of_decided(sent: Sent, rows: Ints) -> float:
    """Where a fault decides what is sent, as a zero does, its density is one over the tick."""
    ticks_pct = np.maximum(sent.c.ticks * sent.past["tick_pct"][rows], sent.least_pct[rows])
    return -float(np.log(ticks_pct).sum())


def _of_last_column(day: Day, last: Ints, way: int, usual_pct: float) -> float:
    """After a shift it holds anything, or the quote of an instrument that has gone missing."""
    sent = day.sent
    evidence = of_anything(sent, last, day.moves_pct[last])
    if sent.faults[last[0]] != SHIFTED or not day.follows_last:
        evidence -= sent.c.true_price
    for place, own in enumerate(sent.absent[:_MOST_TRIED], len(day.free)):
        if not own["absent_days"] and way * (own["years"] - sent.today["years"][last[0]]) > 0:
            (off_pct,) = sent.moves_at(np.array([place]), sent.values[last]) - usual_pct
            scale_pct = math.sqrt(own["move_variance"]) / 2 + sent.least_pct[last[0]]
            of_quote = -math.log(math.pi * (scale_pct + off_pct**2 / scale_pct))
            evidence = max(evidence, of_quote + sent.c.true_price)
    return evidence


def _factors(ratios: Floats) -> Floats:
    """The power of ten, or the sign, that each ratio is nearest to. Otherwise 1."""
    powers = np.rint(np.log10(np.abs(ratios) + 1e-12))
    factors = np.where(ratios < 0, np.where(powers == 0, -1.0, 1.0), 10**powers)
    return np.where(np.abs(powers) <= 4, factors, 1.0)


def _divided(sent: Sent, rows: Ints, factors: Floats) -> Repair:
    """A quote that has shrunk may then have been rounded to two decimals."""
    values = sent.values[rows]
    is_rounded = (np.abs(factors) < 1) & (np.abs(values - values.round(2)) < 1e-9)
    slack_pct = (
        is_rounded * 0.01 / math.sqrt(12) / np.abs(factors * sent.past["value_per_pct"][rows])
    )
    # A smooth curve has about three ways to move, however many quotes it has.
    evidence = -float(np.log(np.abs(factors)).sum()) * min(3 / len(rows), 1)
    return Repair(rows, sent.moves_at(rows, values / factors), evidence, slack_pct)
