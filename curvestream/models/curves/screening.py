"""Decide which of a day's quotes count."""

from itertools import compress

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Bools, Floats
from curvestream.models.curves.memory import Recalled
from curvestream.models.curves.outliers import find_lone, find_slipped
from curvestream.models.day_curve import Outlier

# A move is usual up to this many of its standard deviations, however large that is.
_USUAL_DEVIATIONS = 5.0
# With more doubt than this about yesterday's rate, a quote is judged by today's levels alone.
_MOST_DOUBT_PCT = 0.3
# Levels differ between neighbours far more than moves do. Tuned on every real day taken as a first.
_LEVEL_ROOM_PCT, _LEVEL_SLIP_PCT, _MOVE_SLIP_PCT = 2.0, 0.75, 0.25
# A real curve climbs no more than this for each unit of root maturity, or of log maturity.
_STEEPEST_PCT = 2.0
# An open day's only quote has no neighbour to vouch for it, and waits if it moves this far.
_ALONE_PCT = 0.75


class DayQuotes(Struct, frozen=True, eq=False):
    """One day's quotes in the market's convention, by rising maturity."""

    instruments: tuple[str, ...]
    years: Floats
    rates_pct: Floats
    rolls: Bools
    confirmed: Bools

    def only(self, kept: Bools) -> "DayQuotes":
        columns = self.years[kept], self.rates_pct[kept], self.rolls[kept], self.confirmed[kept]
        return DayQuotes(tuple(compress(self.instruments, kept)), *columns)

    def moved(self, by_pct: Floats) -> "DayQuotes":
        return replace(self, rates_pct=self.rates_pct + by_pct)


def screen(
    past: Recalled | None, quotes: DayQuotes, final: bool
) -> tuple[Bools, Bools, tuple[Outlier, ...]]:
    """Which quotes are accepted, which moved alone, and those that are set aside.

    A lone move is accepted if it is confirmed, if its level has stood since it was set aside, or
    if it brings back into line a rate that was out of it.
    """
    years, rates = quotes.years, quotes.rates_pct
    if past is None:
        known, expected = np.zeros(len(years), bool), years * np.nan
    else:
        sides, _, prior, doubt = past.at(years)
        known = doubt < _MOST_DOUBT_PCT
        deviation = np.sqrt(past.memory.change_cov.diagonal()[sides[0]] * past.days)
        room = _USUAL_DEVIATIONS * np.hypot(deviation, doubt)
        expected = find_slipped(years, rates, prior, known)
        find_lone(years, rates, prior, room, _MOVE_SLIP_PCT, known, known, expected)
        if not final and len(years) == 1 and abs(rates[0] - prior[0]) > max(room[0], _ALONE_PCT):
            expected[0] = prior[0]
    if len(years) > 2 and np.count_nonzero(known) < len(years):
        level, room = np.full((2, len(years)), [[np.median(rates)], [_LEVEL_ROOM_PCT]])
        find_lone(years, rates, level, room, _LEVEL_SLIP_PCT, known | True, ~known, expected)

    accepted = np.isnan(expected)
    lone = ~accepted
    set_aside = []
    for i in lone.nonzero()[0].tolist():
        outlier = Outlier(quotes.instruments[i], float(rates[i]), float(expected[i]))
        stands = past is not None and any(_stands(outlier, old) for old in past.memory.set_aside)
        if quotes.confirmed[i] or stands or (known[i] and _returns(i, quotes, expected)):
            accepted[i] = True
        else:
            set_aside.append(outlier)
    return accepted, lone, tuple(set_aside)


def _stands(today: Outlier, before: Outlier) -> bool:
    """Whether a quote is off by about as much as it last was. Another kind of slip is not."""
    gap, earlier_gap = today.rate_pct - today.expected_pct, before.rate_pct - before.expected_pct
    return today.instrument == before.instrument and 0.6 < gap / earlier_gap < 1.6


def _returns(i: int, quotes: DayQuotes, expected: Floats) -> bool:
    """Whether what was expected is out of line with the neighbours' level, and the quote is not."""
    sound = np.isnan(expected)
    if not sound.any():
        return False
    own, others = np.sqrt(quotes.years[i] + 0.1), np.sqrt(quotes.years[sound] + 0.1)
    line = np.interp(own, others, quotes.rates_pct[sound])
    apart = np.minimum(np.abs(others - own), 2 * np.abs(np.log(others / own))).min()
    least = max(_STEEPEST_PCT * apart, 3 * abs(quotes.rates_pct[i] - line))
    return bool(abs(expected[i] - line) > least)
