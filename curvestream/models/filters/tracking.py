"""The textbook filters, made to follow a real market for decades.

Four things are added. The level has an `anchor`. A move far larger than the model allows widens
that day's state covariance, so a filter lands on a jump at once. The quotes' variance rises while
the family fits them badly. A filter that a fresh fit keeps beating, or whose particles collapse,
starts again from that fit.
"""

import math
from functools import cached_property

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters import anchor
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.curve_factors import curve_factors
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import FAMILIES
from curvestream.models.filters.fresh_fit import fresh_fit
from curvestream.models.filters.kalman import ZeroQuotes
from curvestream.models.filters.loadings import misfit
from curvestream.models.filters.steps import STEPS, TRIAL_FILTERS, Belief, FilterOptions, Update

# All tuned on US, euro, UK, Japanese and Brazilian rates, for small errors with few restarts.
_SURPRISING = 25.0  # the squared length of an update; under the model, fewer than 1 day in 2,000
_USUAL_SURPRISE = 4.0
NOISE_MEMORY = 0.9  # of the running misfit, from one day to the next
_MOST_NOISE_GROWTH = 10.0
SUDDEN_MISFIT = 3.0  # times the running misfit: beyond it, today's quotes count for less at once
_GOOD_FIT_BP = 3.0  # no fresh fit is tried below this
_BEHIND_RATIO, _BEHIND_MARGIN_BP = 1.5, 1.0  # allowed over a fresh fit's error
_ALLOWANCE_MEMORY = 0.9  # so a filter that fits as well as a fresh fit is checked about weekly
_LOST_BP = 15.0  # a filter restarts once its errors beyond that allowance add up to this
_COLLAPSED_ESS = 2.0
_LONGEST_GAP_DAYS = 60  # after this the past says too little about the decays to linearise at


class Tracker(Struct, frozen=True, eq=False):
    """What one filter carries from day to day."""

    filter: str
    belief: Belief
    noise: float  # the running misfit, as a multiple of the model's quote variance
    behind_bp: float = 0.0  # the running sum of errors beyond the allowance
    allowed_bp: float = 0.0  # below this error no fresh fit is tried, as the last was no better


class _Fit(Struct, frozen=True):
    rmse_bp: float
    noise: float


class FilterInputs:
    """One day's quotes and model, with the fresh fit that the filters share if any needs it."""

    def __init__(
        self, parameters: FilterParameters, elapsed_days: int, years: Floats, rates_pct: Floats
    ) -> None:
        self.parameters, self.elapsed_days = parameters, elapsed_days
        daily = parameters.dynamics
        self.dynamics = daily if elapsed_days == 1 else daily.over(elapsed_days)
        self._quotes = ZeroQuotes(years, rates_pct, parameters.quote_var_at(years))
        self.mean_quote_var = sum(self._quotes.var.tolist()) / len(years)
        self._anchored = None if FAMILIES[parameters.family].fixed else anchor.added(self._quotes)

    def quotes(self, noise: float) -> ZeroQuotes:
        """What a filter observes."""
        quotes = self._anchored or self._quotes
        if not noise > 1:
            return quotes
        var = quotes.var * noise
        if self._anchored:
            var[-1] = anchor.VAR
        return ZeroQuotes(quotes.years, quotes.rates_pct, var)

    def log_likelihood(self, update: Update) -> float:
        """Of the real quotes alone."""
        if self._anchored is None:
            return update.log_likelihood
        return update.log_likelihood - anchor.log_density(
            update.belief, self._quotes.rates_pct.item(-1)
        )

    def fit(self, belief: Belief) -> _Fit:
        plain, scaled = misfit(belief.mean, *self._quotes)
        count = len(self._quotes.years)
        # About four degrees of freedom go into following the day's move.
        return _Fit(100 * math.sqrt(plain / count), scaled / max(count - 4, 1))

    @cached_property
    def fresh(self) -> tuple[Update, float]:
        """The fit and its noise. Quotes that it misses by far are weighed again as that noisy."""
        update = fresh_fit(self.parameters, self._quotes)
        noise = self.fit(update.belief).noise
        if noise > SUDDEN_MISFIT:
            update = fresh_fit(self.parameters, self._quotes._replace(var=self._quotes.var * noise))
        return update, noise


def track(
    name: str, tracker: Tracker | None, day: FilterInputs, options: FilterOptions, seed: int
) -> tuple[Tracker, FilterDay]:
    """Advance one filter by a day; with no tracker, start it."""
    if tracker is None or day.elapsed_days > _LONGEST_GAP_DAYS:
        return _start(name, day, options, restarted=False)

    # 1. Try the day as the model stands, and widen the model if the day calls for it.
    step, trial = STEPS[name], STEPS[TRIAL_FILTERS.get(name, name)]
    dynamics, quotes = day.dynamics, day.quotes(tracker.noise)
    update = unwidened = trial(tracker.belief, dynamics, quotes, options, seed)
    if update.surprise > _SURPRISING:
        dynamics = _widened(dynamics, update.surprise / _USUAL_SURPRISE)
        update = trial(tracker.belief, dynamics, quotes, options, seed)
    fit = day.fit(update.belief)
    noise = max(tracker.noise, fit.noise / SUDDEN_MISFIT)
    noisier = noise > max(tracker.noise, 1)

    # 2. Take the step. The likelihood stays that of the model before it saw the day.
    widened = noisier or update is not unwidened
    if noisier or step is not trial:
        update = step(tracker.belief, dynamics, day.quotes(noise), options, seed)
        fit = day.fit(update.belief)
    update = replace(update, log_likelihood=day.log_likelihood(unwidened if widened else update))

    # 3. Start again if it is lost. A NaN fails each of these comparisons, and so counts as lost.
    behind_bp, allowed_bp = 0.0, _ALLOWANCE_MEMORY * min(tracker.allowed_bp, _LOST_BP)
    if not fit.rmse_bp <= max(_GOOD_FIT_BP, allowed_bp):
        allowed_bp = _BEHIND_RATIO * day.fit(day.fresh[0].belief).rmse_bp + _BEHIND_MARGIN_BP
        behind_bp = tracker.behind_bp + fit.rmse_bp - allowed_bp
    if not (behind_bp < _LOST_BP and _sound(update, options)):
        return _start(name, day, options, restarted=True, ess=update.ess)

    # One garbled day must not make the filter discount the quotes for weeks.
    lasting = min(fit.noise, _MOST_NOISE_GROWTH * max(tracker.noise, 1))
    running = NOISE_MEMORY * tracker.noise + (1 - NOISE_MEMORY) * lasting
    tracker = Tracker(name, update.belief, running, max(behind_bp, 0.0), allowed_bp)
    return tracker, _filter_day(name, day, update, max(running, noise), fit)


def _widened(dynamics: Dynamics, ratio: float) -> Dynamics:
    """More room for the factors alone: a jump taken up by the decays would bend the curve."""
    scale = np.array([math.sqrt(ratio)] * 4 + [1, 1])
    return dynamics._replace(state_cov=dynamics.state_cov * scale * scale[:, None])


def _sound(update: Update, options: FilterOptions) -> bool:
    least_ess = min(_COLLAPSED_ESS, 1 + options.particles / 1000)
    collapsed = update.ess is not None and not update.ess >= least_ess
    return not collapsed and math.isfinite(
        update.log_likelihood + sum(update.belief.cov.ravel().tolist())
    )


def _start(
    name: str, day: FilterInputs, options: FilterOptions, restarted: bool, ess: float | None = None
) -> tuple[Tracker, FilterDay]:
    update, noise = day.fresh
    if name == "pf":
        update = replace(update, ess=ess if ess and ess >= 1 else float(options.particles))
    result = _filter_day(name, day, update, noise, day.fit(update.belief), restarted)
    return Tracker(name, update.belief, noise), result


def _filter_day(
    name: str, day: FilterInputs, update: Update, noise: float, fit: _Fit, restarted: bool = False
) -> FilterDay:
    family = day.parameters.family
    factors = update.belief.mean.copy()
    for entry in FAMILIES[family].absent:
        factors[entry] = math.nan
    return FilterDay(
        filter=name,
        family=family,
        factors=factors,
        cov=update.belief.cov,
        quote_sd_bp=100 * math.sqrt(day.mean_quote_var * max(noise, 1)),
        rmse_bp=fit.rmse_bp,
        log_likelihood=update.log_likelihood,
        ess=update.ess,
        restarted=restarted,
        curve_factors=curve_factors(update.belief.mean, update.belief.cov),
    )
