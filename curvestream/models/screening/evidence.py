"""A day as the explanations see it, and the repairs that they propose."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from curvestream.arrays import Bools, Floats, Ints
from curvestream.models.day_curve import Cause
from curvestream.models.screening.constants import Constants
from curvestream.models.screening.density import log_density
from curvestream.models.screening.records import Records

# A day is known again by its longest quotes, since the short ones may have expired by then.
CHECKED_DAYS, CHECKED_QUOTES = 1300, 16
NOTHING = np.empty((2, 0))  # for `log_density` to fill


class Sent:
    """What was sent, by rising maturity, beside each instrument's past. No repair changes it."""

    def __init__(
        self,
        today: Records,
        everyone: Records,
        feed: Records,
        is_resent: bool,
        is_final: bool,
        c: Constants,
    ) -> None:
        self.today, self.past, self.feed, self.c = today, everyone[: len(today)], feed, c
        # An open day lacks instruments for no fault of its own.
        self.absent, self.is_final = everyone[len(today) :] if is_final else everyone[:0], is_final
        self.is_resent = is_resent
        self.values, self.least_pct = today["value"], today["least_pct"]
        self.faults = self.past["fault"]  # of the day before
        # A fault lasts only where a quote is nearer to the wrong one than to the last good one.
        past = self.past
        is_nearer = np.abs(self.values - past["last_value"]) <= np.abs(
            self.values - past["good_value"]
        )
        self.lasting = self.faults * is_nearer
        self.is_same = self.values == self.past["last_value"]
        # To first order, a move is `values * _pct_per_value + _pct_at_zero`.
        self._pct_per_value = 1 / everyone["value_per_pct"]
        self._pct_at_zero = (
            everyone["good_pct"] - everyone["good_value"] * self._pct_per_value
        ) - everyone["level_pct"]
        self.level_values = (-self._pct_at_zero / self._pct_per_value)[: len(today)]

    def moves_at(self, rows: Ints, values: Floats) -> Floats:
        """Those instruments' moves, had they been quoted at these values."""
        return np.asarray(values * self._pct_per_value[rows] + self._pct_at_zero[rows])


@dataclass
class Day:
    """The day after some repairs, or none. Only the `free` quotes are yet to be explained."""

    sent: Sent
    waves: Floats
    moves_pct: Floats
    variances: Floats
    free: Bools

    def __post_init__(self) -> None:
        sent, found = self.sent, np.empty((2, len(self.free)))
        self.log_density, self.scale = log_density(
            self.waves, self.moves_pct, self.variances, sent.c.freedom, found
        )
        self.rows: Ints = self.free.nonzero()[0]
        # How far each quote lies from what the others imply, also in standard errors.
        self.misses_pct: Floats = (self.moves_pct - found[0]) * self.free
        self.errors: Floats = np.abs(self.misses_pct) / np.sqrt(self.variances + found[1])
        is_odd = np.abs(self.misses_pct) > sent.c.small_error * sent.least_pct
        odd = (is_odd | (self.free & (sent.faults != 0))).nonzero()[0]
        self.odd_rows: Ints = odd[(-self.errors[odd]).argsort()]  # the oddest first

    @cached_property
    def follows_last(self) -> bool:
        """Whether the quotes are a likelier move from those last sent than from the good ones."""
        sent, past = self.sent, self.sent.past
        since_pct = (sent.values - past["last_value"]) / past["value_per_pct"]
        since_pct = np.where(np.isnan(since_pct), self.moves_pct, since_pct)
        found = log_density(self.waves, since_pct, self.variances, sent.c.freedom, NOTHING)
        return bool(found[0] >= self.log_density)


class Repair(NamedTuple):
    """What some quotes would have been without a fault.

    `evidence` is the log of the density of what was sent, given the fault and what was meant.
    """

    rows: Ints
    meant_pct: Floats | None = None  # their moves; NaN or None where nothing is left of them
    evidence: float = 0.0
    slack_pct: Floats | float = 0.0  # the standard error of `meant_pct`
    faults: int = 1  # that are separate, each at its own price
    widening: float = 1.0  # of the moves that instruments share
    surprise: float | None = None  # of many days together; it stands for today's evidence too


class Explanation(NamedTuple):
    """With no `cause`, the quotes are true. A fault `of_feed` is one of the whole day."""

    cause: Cause | None
    repairs: Callable[[Day], Iterable[Repair]]
    of_feed: bool = False
    error: Literal["any", "small", "double", "large"] = "small"  # the least that is worth it
