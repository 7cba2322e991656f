"""The interface of the single-day methods: `fit(years, rates_pct) -> FittedCurve`.

A method is given maturities that rise strictly and at least as many as it says that it needs.
"""

from collections.abc import Callable

import numpy as np
from msgspec import Struct, field

from curvestream.arrays import Floats
from curvestream.models.curves.spline import fade_years

type Rate = Callable[[Floats], Floats]

STEP_YEARS = 1e-6


class FittedCurve(Struct, frozen=True, eq=False):
    """Zero rates as a function of maturity, from 0 on."""

    zero: Rate
    params: dict[str, float] = field(default_factory=dict)
    jumps: Floats = field(default_factory=lambda: np.empty(0))  # where the forward rate does
    cubic: bool = False  # its log discount between knots, which nodes there then hold exactly

    def discount(self, years: Floats) -> Floats:
        zero_pct = self.zero(years.ravel()).reshape(years.shape).clip(-100)
        return np.asarray(np.exp(zero_pct * years / -100))

    def forward(self, years: Floats) -> Floats:
        """The instantaneous forward rate; at a jump, the one after it."""
        steps = years + STEP_YEARS * np.arange(3)[:, None]
        here, near, far = self.zero(steps.ravel()).reshape(steps.shape)
        return np.asarray(here + years * (4 * near - 3 * here - far) / (2 * STEP_YEARS))


def levelling_off(inside: Rate, knots: Floats) -> Rate:
    """`inside` between the first and last knots; beyond them its slope dies away."""
    ends = knots[[0, -1]]
    steps = np.array([STEP_YEARS, -STEP_YEARS])
    at_ends, within = inside(np.concatenate([ends, ends + steps])).reshape(2, 2)
    first, last = (within - at_ends) / steps
    before, after = fade_years(first, ends[0], True), fade_years(last, ends[1], False)

    def zero(years: Floats) -> Floats:
        clipped = years.clip(*ends)
        beyond = years - clipped
        short = first * before * np.expm1(np.minimum(beyond, 0) / -before)
        long = last * after * np.expm1(np.maximum(beyond, 0) / -after)
        return np.asarray(inside(clipped) - short - long)

    return zero
