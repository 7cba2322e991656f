"""What `tracked` carries from day to day, and how it lines up with today's quotes."""

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from curvestream.arrays import Bools, Floats, Ints
from curvestream.models.curves.changes import log_maturity
from curvestream.models.curves.knots import same_maturity
from curvestream.models.jit import kernel


class Memory(Struct, frozen=True, eq=False):
    """The rates of recently quoted maturities, in the market's own convention."""

    years: Floats
    rolls: Bools  # a dated contract, whose maturity shortens
    rates_pct: Floats
    unquoted_days: Floats
    error_cov: Floats  # among those with `unquoted_days`; the others are known exactly
    change_cov: Floats  # of one day's changes
    days_seen: int = 0
    # Recent variances of a quote's change, as multiples of what `change_cov` implies.
    conditional_scale: float = field(default=1.0, name="storm")  # given the other quotes
    marginal_scale: float = field(default=1.0, name="swing")
    band_scale: float = 1.0  # widens the bands, so that they have held 95% of the quotes so far


class Elapsed(Struct, frozen=True):
    """The time since the remembered day: in trading days, and in the market's day count."""

    days: int
    years: float


class Recalled(Struct, frozen=True, eq=False):
    """A memory as it stands today: the slots that have not expired, by today's maturities."""

    memory: Memory
    days: int
    slots: Ints
    years: Floats

    def at(self, years: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """Read rising maturities off the remembered knots.

        For each: the slots on either side, which are equal where it is remembered; the second
        slot's weight; the rate; and the doubt in percent that comes of not being remembered.
        """
        sides, found = np.empty((2, len(years)), np.int64), np.empty((3, len(years)))
        _locate(self.slots, self.years, self.memory.rates_pct, years, sides, found)
        return sides, found[0], found[1], found[2]


def recall(memory: Memory | None, elapsed: Elapsed) -> Recalled | None:
    """None if there is no memory, or all its contracts have expired."""
    if memory is None:
        return None
    slots, years = _roll(memory.years, memory.rolls, elapsed.years)
    return Recalled(memory, elapsed.days, slots, years) if len(slots) else None


def corrected(memory: Memory, elapsed: Elapsed, years: Floats, by_pct: Floats) -> Memory:
    """With the rates that are remembered at today's `years` moved."""
    rates_pct = memory.rates_pct.copy()
    if past := recall(memory, elapsed):
        (below, above), *_ = past.at(years)
        rates_pct[below] += by_pct * (below == above)
    return replace(memory, rates_pct=rates_pct)


@kernel
def _roll(years: Floats, rolls: Bools, elapsed_years: float) -> tuple[Ints, Floats]:
    slots, left = np.empty(len(years), np.int64), np.empty(len(years))
    count = 0
    for slot in range(len(years)):
        t = years[slot] - elapsed_years * rolls[slot]
        if t > 1e-6 or not rolls[slot]:
            i = count
            while i and left[i - 1] > t:
                slots[i], left[i], i = slots[i - 1], left[i - 1], i - 1
            slots[i], left[i], count = slot, t, count + 1
    return slots[:count], left[:count]


@kernel
def _locate(
    slots: Ints, left: Floats, rates: Floats, years: Floats, sides: Ints, found: Floats
) -> None:
    i = 0
    for j in range(len(years)):
        t = years[j]
        while i < len(left) and left[i] <= t:
            i += 1
        a, b = max(i - 1, 0), min(i, len(left) - 1)
        nearest = a if t - left[a] <= left[b] - t else b
        weight = doubt = 0.0
        if same_maturity(left[nearest], t):
            a = b = nearest
        elif a == b:
            doubt = 0.01 + abs(log_maturity(t) - log_maturity(left[a]))
        else:
            width = log_maturity(left[b]) - log_maturity(left[a])
            weight = (log_maturity(t) - log_maturity(left[a])) / width
            step = abs(rates[slots[b]] - rates[slots[a]])
            doubt = 0.01 + weight * (1 - weight) * (step + 0.3 * width)
        sides[0, j], sides[1, j], found[0, j], found[2, j] = slots[a], slots[b], weight, doubt
        found[1, j] = (1 - weight) * rates[slots[a]] + weight * rates[slots[b]]


@kernel
def join(left: Floats, wanted: Bools, quoted: Floats, doubt: Floats) -> tuple[Floats, Ints, Bools]:
    """Today's knots with the `wanted` remembered ones that they do not replace.

    A maturity quoted for the first time replaces those within a tenth of it, which would
    otherwise crowd a market whose maturities differ each day. Gives the maturities, the index of
    each in `quoted` or in `left`, and which of the two that is.
    """
    size = len(left) + len(quoted)
    years, index, fresh = np.empty(size), np.empty(size, np.int64), np.empty(size, np.bool_)
    i = j = count = 0
    while i < len(left) or j < len(quoted):
        if i == len(left) or (j < len(quoted) and quoted[j] <= left[i]):
            years[count], index[count], fresh[count] = quoted[j], j, True
            j, count = j + 1, count + 1
            continue
        keep = wanted[i] and not (count and same_maturity(years[count - 1], left[i]))
        for k in range(max(j - 1, 0), min(j + 1, len(quoted))):
            near = doubt[k] > 0 and abs(quoted[k] - left[i]) < 0.012 + 0.1 * left[i]
            keep = keep and not near and not same_maturity(left[i], quoted[k])
        if keep:
            years[count], index[count], fresh[count] = left[i], i, False
            count += 1
        i += 1
    return years[:count], index[:count], fresh[:count]


@kernel
def carry(covariance: Floats, held: Bools, sides: Ints, weight: Floats) -> Floats:
    """A covariance among the `held` slots, moved to knots that lie between `sides`."""
    rows = np.empty(len(held), np.int64)
    count = 0
    for slot in range(len(held)):
        rows[slot], count = count if held[slot] else -1, count + held[slot]
    moved = np.empty((len(weight), len(weight)))
    for i in range(len(weight)):
        for j in range(i + 1):
            total = 0.0
            for a in range(2 if weight[i] else 1):
                for b in range(2 if weight[j] else 1):
                    row, column = rows[sides[a, i]], rows[sides[b, j]]
                    if row >= 0 and column >= 0:
                        share = abs(1 - a - weight[i]) * abs(1 - b - weight[j])
                        total += share * covariance[row, column]
            moved[i, j] = moved[j, i] = total
    return moved
