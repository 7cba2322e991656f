"""Find the likeliest explanation of a day's quotes, one repair after another."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.screening.density import log_density
from curvestream.models.screening.evidence import NOTHING, Day, Explanation, Repair, Sent
from curvestream.models.screening.explanations import (
    EXPLANATIONS,
    FROZEN,
    OUTLIER,
    STALE,
    of_anything,
)
from curvestream.models.screening.learning import WILD_DAYS

_MOST_STEPS = 32
_FEW_CELLS = 2  # one bad cell is two errors once columns have moved
_PATIENCE = 2  # one bad quote hides another, so this many steps in a row may gain nothing


class Step(NamedTuple):
    """A repair, and the day after it."""

    number: int  # of its explanation
    repair: Repair
    credit: float  # its evidence less its price
    score: float  # that, with the log density of the repaired day
    waves: Floats
    moves_pct: Floats
    variances: Floats

    @property
    def explanation(self) -> Explanation:
        return EXPLANATIONS[self.number]


def explain(day: Day) -> list[Step]:
    """The repairs under which the quotes are likeliest: none, if that is as they stand."""
    path, best = list[Step](), list[Step]()
    best_score, credit, c = day.log_density, 0.0, day.sent.c
    while len(path) < min(len(best) + _PATIENCE, _MOST_STEPS) and len(day.rows):
        steps = list(_steps(day, path))
        # What repeats have missed is known only once the other quotes are repaired.
        others = [step for step in steps if step.number != STALE or not step.repair.surprise]
        if any(step.score > day.log_density and step.explanation.cause for step in others):
            steps = others
        for step in steps:
            if credit + step.score > best_score:
                best, best_score = [*path, step], credit + step.score
        going_on = [step for step in steps if not _sets_all_aside(step, day)]
        if not going_on:
            break
        step = max(going_on, key=lambda step: step.score)
        path, credit, free = [*path, step], credit + step.credit, day.free.copy()
        free[step.repair.rows] = len(step.repair.rows) == len(day.rows)
        day = Day(day.sent, step.waves, step.moves_pct, step.variances, free)
        # No further repair can do much better than to leave no moves at all.
        count = len(free)
        most_gain = (c.freedom + count) / 2 * math.log(day.scale * (1 + count / c.freedom))
        is_hopeless = credit + day.log_density + most_gain - c.true_price < best_score
        if is_hopeless and not (day.sent.faults.any() or day.sent.today["staleness"].any()):
            break
    return best


def _sets_all_aside(step: Step, day: Day) -> bool:
    return step.explanation.cause is not None and len(step.repair.rows) == len(day.rows)


def _steps(day: Day, path: list[Step]) -> Iterator[Step]:
    """A fault of the feed is judged against its past. Unless it is a freeze, it comes first."""
    has_past = day.sent.feed["days_seen"] > 0
    whole = {step.number for step in path if len(step.repair.rows) >= len(day.rows)}
    for number, explanation in enumerate(EXPLANATIONS):
        may_be_of_feed = has_past and (not path or number == FROZEN)
        if (may_be_of_feed or not explanation.of_feed) and number not in whole:
            for repair in explanation.repairs(day):
                if step := _step(day, number, repair):
                    yield step


def _step(day: Day, number: int, repair: Repair) -> Step | None:
    """None if the fault would do too little harm to be worth it."""
    explanation, sent, rows = EXPLANATIONS[number], day.sent, repair.rows
    c, is_whole = sent.c, len(rows) == len(day.free)
    faults = sent.faults if explanation.of_feed else sent.lasting
    lasting = faults[rows].tolist().count(number) if explanation.cause else 0
    if lasting and explanation.of_feed and not day.follows_last:
        lasting = 0
    moves_pct, variances = day.moves_pct.copy(), day.variances.copy()
    if repair.meant_pct is None:
        variances[rows] = np.inf
        errors_pct = day.moves_pct if is_whole else day.misses_pct[rows]
    else:
        is_lost = np.isnan(repair.meant_pct)
        moves_pct[rows] = np.where(is_lost, 0.0, repair.meant_pct)
        variances[rows] += np.where(is_lost, np.inf, repair.slack_pct * repair.slack_pct)
        errors_pct = np.where(is_lost, day.misses_pct[rows], day.moves_pct[rows] - moves_pct[rows])
        if explanation.of_feed and np.any(repair.slack_pct):  # what is left of a quote may be vague
            errors_pct = np.maximum(np.abs(errors_pct), np.abs(day.moves_pct[rows]))
    is_harmed = np.ones(len(rows), bool)
    if explanation.error != "any":
        errors = {"small": c.small_error, "double": 2 * c.small_error, "large": c.large_error}
        least = c.small_error if lasting else errors[explanation.error]
        unit_pct = sent.today["room_pct"] if number == OUTLIER else sent.least_pct
        if not (is_harmed := np.abs(errors_pct) > least * unit_pct[rows]).any():
            return None

    waves = day.waves * repair.widening if repair.widening != 1 else day.waves
    density, _ = log_density(waves, moves_pct, variances, c.freedom, NOTHING)
    evidence = repair.evidence
    if explanation.of_feed and repair.meant_pct is not None and is_harmed.sum() > _FEW_CELLS:
        density = max(density, _with_one_bad(sent, waves, moves_pct, variances))
    if repair.surprise is not None:
        evidence = repair.surprise + day.log_density - density
    credit = evidence - _price(day, number, repair, lasting)
    return Step(number, repair, credit, credit + density, waves, moves_pct, variances)


def _price(day: Day, number: int, repair: Repair, lasting_rows: int) -> float:
    """`lasting_rows` of the repair's quotes had the same fault the day before."""
    explanation, sent, c = EXPLANATIONS[number], day.sent, day.sent.c
    if explanation.cause is None:
        return c.true_price
    if explanation.of_feed:
        each = c.feed_price
    else:  # among many quotes, some look odd by chance
        each = (c.stale_price if number == STALE else c.quote_price) + math.log(len(day.free) / 10)
    if number == OUTLIER and not sent.is_final:  # to hold a quote back for a while costs little
        each /= 2
    is_mostly_lasting = 2 * lasting_rows > len(repair.rows)
    lasting = min(lasting_rows, repair.faults) if repair.faults > 1 else is_mostly_lasting
    price = lasting * c.lasting_price + (repair.faults - lasting) * each
    if lasting and explanation.of_feed and repair.meant_pct is not None:
        # The good quotes grow old, so the days on which the fault was plain must still count.
        price -= c.quote_price * (0 < sent.feed["unseen_days"] < WILD_DAYS)
    return float(price)


def _with_one_bad(sent: Sent, waves: Floats, moves_pct: Floats, variances: Floats) -> float:
    """A repaired feed's log density if it also has an outlier, which must not hide its fault."""
    found = np.empty((2, len(moves_pct)))
    log_density(waves, moves_pct, variances, sent.c.freedom, found)
    misses_pct = moves_pct - found[0]
    worst = (misses_pct**2 / (variances + found[1])).argmax(keepdims=True)
    without = variances.copy()
    without[worst] = np.inf
    density, _ = log_density(waves, moves_pct, without, sent.c.freedom, NOTHING)
    return density + of_anything(sent, worst, misses_pct[worst]) - sent.c.quote_price
