"""The extended filter's log-likelihood of a history: equation (4) of Kawakatsu (2020).

Linearised at the stationary mean, the first day can throw the decays into another of their modes
for good. So the filter starts from a fit to that day, and the fit's own density under the
stationary distribution is the day's term.

As in the stream, the level has its anchor, and quotes count for less while the family fits them
badly. Without these the maximum for real rates often lies among factors in the hundreds.
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filters import anchor
from curvestream.models.filters.calibration import FilterParameters, nearest
from curvestream.models.filters.coordinates import LEAST_QUOTE_SD_PCT
from curvestream.models.filters.families import FAMILIES, zero_pct
from curvestream.models.filters.fresh_fit import fresh_fit
from curvestream.models.filters.history import padded
from curvestream.models.filters.kalman import (
    LOG_2_PI,
    FilterPath,
    QuotePanel,
    ZeroQuotes,
    filter_days,
)
from curvestream.models.filters.steps import Belief
from curvestream.models.filters.tracking import NOISE_MEMORY, SUDDEN_MISFIT
from curvestream.models.observed_day import ObservedDays

# On the first fit's factors, so that it still suits when a fixed decay has been moved.
_SLACK = np.diag([0.1, 0.1, 0.1, 0.1, 0, 0]) ** 2
# A misfit is usual up to this multiple of its lowest decile. Errors of one size stay below that.
_USUAL_MISFIT = 1.7


class Likelihood:
    def __init__(self, history: ObservedDays, family: str, quote_years: Floats) -> None:
        self._first = history[0]
        self._years, self._zero_pct = padded(history[1:])
        self._steps = np.array([day.elapsed_days for day in history[1:]])
        self._knots = nearest(quote_years, self._years)
        self.noise = np.ones(len(self._steps))  # each day's multiple of the quotes' variance

        self._observed = self._years, self._zero_pct
        if not FAMILIES[family].fixed:
            longest_pct = [day.zero_pct[-1] for day in history[1:]]
            self._observed = (
                np.column_stack([self._years, np.full(len(longest_pct), anchor.YEARS)]),
                np.column_stack([self._zero_pct, longest_pct]),
            )

    def start(self, parameters: FilterParameters) -> Belief:
        years, rates = self._first.years, self._first.zero_pct
        fit = fresh_fit(parameters, ZeroQuotes(years, rates, parameters.quote_var_at(years))).belief
        return Belief(fit.mean, fit.cov + _SLACK)

    def track(self, parameters: FilterParameters, start: Belief) -> FilterPath:
        var = np.full(self._observed[0].shape, anchor.VAR)
        var[:, : self._years.shape[1]] = parameters.quote_var[self._knots] * self.noise[:, None]
        panel = QuotePanel(*self._observed, var, self._steps)
        return filter_days(start.mean, start.cov, parameters.dynamics, panel)

    def misfits(self, track: FilterPath) -> Floats:
        """Each day's mean square of the quotes' distances from the filtered curve."""
        squares = (self._zero_pct - zero_pct(track.means, self._years)) ** 2
        return np.asarray(np.nan_to_num(squares).sum(axis=1) / np.isfinite(self._zero_pct).sum(1))

    def daily(self, parameters: FilterParameters, start: Belief) -> Floats:
        moving = list(FAMILIES[parameters.family].moving)
        gap = (start.mean - parameters.dynamics.mean)[moving]
        cov = (parameters.dynamics.stationary_cov() + start.cov)[np.ix_(moving, moving)]
        spread = len(gap) * LOG_2_PI + np.linalg.slogdet(cov)[1]
        first = -0.5 * (spread + gap @ np.linalg.solve(cov, gap))
        return np.append(first, self.track(parameters, start).log_likelihoods)


def noise_of(misfits: Floats) -> Floats:
    """How many times noisier than usual each day's quotes are, and at least 1."""
    days, fading = len(misfits), NOISE_MEMORY ** np.arange(50)
    running = np.convolve(misfits, fading)[:days] / np.convolve(np.ones(days), fading)[:days]
    usual = max(_USUAL_MISFIT * float(np.quantile(running, 0.1)), LEAST_QUOTE_SD_PCT**2)
    return np.asarray(np.maximum(np.maximum(running, misfits / SUDDEN_MISFIT) / usual, 1))
