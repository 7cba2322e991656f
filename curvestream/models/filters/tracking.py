"""The textbook filters, made to follow a real market for decades.

The level has an `anchor`, and a filter that a fresh fit keeps beating starts again from that fit.
For the Kalman filters, a move far larger than the model allows widens that day's state covariance,
so that they land on a jump at once, and the quotes' variance rises while the family fits them
badly. The particle filter has both in its model.
"""

import math
from functools import cached_property

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters import anchor, jump_filter
from curvestream.models.filters.calibration import FilterParameters
from curvestream.models.filters.curve_factors import curve_factors
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import FAMILIES
from curvestream.models.filters.fresh_fit import fresh_fit
from curvestream.models.filters.kalman import NO_SIGMA_POINTS, ZeroQuotes
from curvestream.models.filters.loadings import misfit
from curvestream.models.filters.steps import Belief, FilterOptions, Update, kalman_update
from curvestream.models.filters.volatility import Sizing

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
_LONGEST_GAP_DAYS = 60  # after this the past says too little about the decays to linearise at


class Tracker(Struct, frozen=True, eq=False):
    """What one filter carries from day to day."""

    filter: str
    belief: Belief
    noise: float  # the running misfit, as a multiple of the model's quote variance
    behind_bp: float = 0.0  # the running sum of errors beyond the allowance
    allowed_bp: float = 0.0  # below this error no fresh fit is tried, as the last was no better
    particles: jump_filter.JumpBelief | None = None
    misses: tuple[float, ...] = (0.0, 0.0, 0.0)  # see `held_to`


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
        self.real_quotes = ZeroQuotes(years, rates_pct, parameters.quote_var_at(years))
        self.mean_quote_var = sum(self.real_quotes.var.tolist()) / len(years)
        self.anchored = (
            None if FAMILIES[parameters.family].fixed else anchor.added(self.real_quotes)
        )

    def quotes(self, noise: float) -> ZeroQuotes:
        """What a filter observes."""
        quotes = self.anchored or self.real_quotes
        if not noise > 1:
            return quotes
        var = quotes.var * noise
        if self.anchored:
            var[-1] = anchor.VAR
        return ZeroQuotes(quotes.years, quotes.rates_pct, var)

    def log_likelihood(self, update: Update) -> float:
        """Of the real quotes alone."""
        if self.anchored is None:
            return update.log_likelihood
        return update.log_likelihood - anchor.log_density(
            update.belief, self.real_quotes.rates_pct.item(-1)
        )

    def fit(self, belief: Belief) -> _Fit:
        plain, scaled = misfit(belief.mean, *self.real_quotes)
        count = len(self.real_quotes.years)
        # About four degrees of freedom go into following the day's move.
        return _Fit(100 * math.sqrt(plain / count), scaled / max(count - 4, 1))

    @cached_property
    def fresh(self) -> tuple[Update, float]:
        """The fit and its noise. Quotes that it misses by far are weighed again as that noisy."""
        update = fresh_fit(self.parameters, self.real_quotes)
        noise = self.fit(update.belief).noise
        if noise > SUDDEN_MISFIT:
            update = fresh_fit(
                self.parameters, self.real_quotes._replace(var=self.real_quotes.var * noise)
            )
        return update, noise


def track(
    name: str, tracker: Tracker | None, day: FilterInputs, options: FilterOptions, seed: int
) -> tuple[Tracker, FilterDay]:
    """Advance one filter by a day; with no tracker, start it."""
    if tracker is None or day.elapsed_days > _LONGEST_GAP_DAYS:
        return _start(name, day, options)
    update, fit, noise = _STEPS[name](tracker, day, options, seed)

    # Start again if it is lost. A NaN fails each of these comparisons, and so counts as lost.
    behind_bp, allowed_bp = 0.0, _ALLOWANCE_MEMORY * min(tracker.allowed_bp, _LOST_BP)
    if not fit.rmse_bp <= max(_GOOD_FIT_BP, allowed_bp):
        allowed_bp = _BEHIND_RATIO * day.fit(day.fresh[0].belief).rmse_bp + _BEHIND_MARGIN_BP
        behind_bp = tracker.behind_bp + fit.rmse_bp - allowed_bp
    if not (behind_bp < _LOST_BP and _sound(update)):
        return _start(name, day, options, lost=update)

    # One garbled day must not make the filter discount the quotes for weeks.
    lasting = min(fit.noise, _MOST_NOISE_GROWTH * max(tracker.noise, 1))
    running = NOISE_MEMORY * tracker.noise + (1 - NOISE_MEMORY) * lasting
    behind_bp = max(behind_bp, 0.0)
    tracker = Tracker(name, update.belief, running, behind_bp, allowed_bp, update.particles)
    return tracker, _filter_day(name, day, update, max(running, noise), fit)


def _kalman_step(
    tracker: Tracker, day: FilterInputs, options: FilterOptions, seed: int
) -> tuple[Update, _Fit, float]:
    """Widens the model if the day calls for it. The likelihood stays that from before."""
    points = options.sigma_points() if tracker.filter == "ukf" else NO_SIGMA_POINTS
    dynamics, quotes = day.dynamics, day.quotes(tracker.noise)
    update = unwidened = kalman_update(tracker.belief, dynamics, quotes, points)
    if update.surprise > _SURPRISING:
        dynamics = _widened(dynamics, update.surprise / _USUAL_SURPRISE)
        update = kalman_update(tracker.belief, dynamics, quotes, points)
    fit = day.fit(update.belief)
    noise = max(tracker.noise, fit.noise / SUDDEN_MISFIT)
    if noise > max(tracker.noise, 1):
        update = kalman_update(tracker.belief, dynamics, day.quotes(noise), points)
        fit = day.fit(update.belief)
    return replace(update, log_likelihood=day.log_likelihood(unwidened)), fit, noise


def _particle_step(
    tracker: Tracker, day: FilterInputs, options: FilterOptions, seed: int
) -> tuple[Update, _Fit, float]:
    assert tracker.particles is not None
    mean, cov, particles, sizing = jump_filter.step(
        tracker.belief.mean, tracker.belief.cov, tracker.particles,
        day.dynamics, day.real_quotes, options.particles, day.elapsed_days, seed,
    )  # fmt: skip
    if day.anchored:
        anchor.observe(mean, cov, day.real_quotes.rates_pct.item(-1))
    belief = Belief(mean, cov)
    fit = day.fit(belief)
    update = Update(belief, sizing.log_likelihood, particles=particles, sizing=sizing)
    return update, fit, max(tracker.noise, fit.noise / SUDDEN_MISFIT)


_STEPS = {"ekf": _kalman_step, "ukf": _kalman_step, "pf": _particle_step}


def _widened(dynamics: Dynamics, ratio: float) -> Dynamics:
    """More room for the factors alone: a jump taken up by the decays would bend the curve."""
    scale = np.array([math.sqrt(ratio)] * 4 + [1, 1])
    return dynamics._replace(state_cov=dynamics.state_cov * scale * scale[:, None])


def _sound(update: Update) -> bool:
    cov = update.belief.cov.ravel().tolist()
    return math.isfinite(update.log_likelihood + sum(cov)) and min(cov[::7]) >= 0


def _start(
    name: str, day: FilterInputs, options: FilterOptions, lost: Update | None = None
) -> tuple[Tracker, FilterDay]:
    """A filter that was `lost` keeps its likelihood of the day, and what it knows of volatility."""
    update, noise = day.fresh
    if lost and _sound(lost):
        update = replace(lost, belief=update.belief)
    if name == "pf":
        particles = jump_filter.start(update.belief.mean, day.real_quotes, update.particles)
        sizing = update.sizing or Sizing(update.log_likelihood, float(options.particles), 1.0, 0.0)
        update = replace(update, particles=particles, sizing=sizing)
    result = _filter_day(name, day, update, noise, day.fit(update.belief), lost is not None)
    return Tracker(name, update.belief, noise, particles=update.particles), result


def _filter_day(
    name: str, day: FilterInputs, update: Update, noise: float, fit: _Fit, restarted: bool = False
) -> FilterDay:
    family, sizing = day.parameters.family, update.sizing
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
        ess=sizing.ess if sizing else None,
        volatility=sizing.volatility if sizing else None,
        jump_probability=sizing.jump_probability if sizing else None,
        restarted=restarted,
        curve_factors=curve_factors(update.belief.mean, update.belief.cov),
    )
