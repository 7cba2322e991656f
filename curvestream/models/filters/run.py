"""The textbook filters on a frame of zero rates."""

from numbers import Integral
from typing import get_args

import numpy as np
import pandas as pd

from curvestream.arrays import Floats
from curvestream.errors import InputError, UnknownName
from curvestream.models.filters import pf
from curvestream.models.filters.dynamics import Dynamics, drawn_from
from curvestream.models.filters.families import zero_pct
from curvestream.models.filters.kalman import (
    NO_SIGMA_POINTS,
    FilterPath,
    QuotePanel,
    ZeroQuotes,
    filter_days,
)
from curvestream.models.filters.result import FilterResult, maturities
from curvestream.models.filters.state_space import StateSpace, embedded
from curvestream.models.filters.steps import FILTER_NAMES, FilterOptions, SigmaWeights

_MOST_PARTICLES = 1_000_000


def run_filter(
    frame: pd.DataFrame,
    model: StateSpace,
    method: str = "ekf",
    *,
    sigma_weights: SigmaWeights = "equal",
    particles: int = 1000,
    seed: int = 0,
) -> FilterResult:
    """Filter from the stationary start, a step to each row, with no handling of outliers.

    Args:
        frame: zero rates in percent, with dates down and years across. NaN is no quote, and a row
            with no quotes only predicts.
        model: the family, its dynamics and the quotes' variance.
        method: "ekf" (extended), "ukf" (unscented) or "pf" (Rao-Blackwellised particle).
        sigma_weights: "equal" for all sigma points alike, or "half" of the weight on the centre.
        particles, seed: of the particle filter.

    Reference: Kawakatsu (2020), Stats 3(3), section 3.2 and the appendix.

    >>> model = StateSpace("ns", mean=[4, -1, 0], transition=[0.9] * 3, state_cov=[0.01] * 3,
    ...                    quote_var=1e-4)
    >>> result = run_filter(pd.DataFrame([[3.2, 3.6, 3.9]] * 5, columns=[1, 5, 30]), model)
    >>> result.states[["level", "slope"]].iloc[-1].round(1).tolist()
    [4.0, -1.0]
    """
    if method not in FILTER_NAMES:
        raise UnknownName("filter", str(method), FILTER_NAMES)
    if sigma_weights not in get_args(SigmaWeights):
        raise UnknownName("sigma_weights", str(sigma_weights), get_args(SigmaWeights))
    if not isinstance(particles, Integral) or not 1 <= particles <= _MOST_PARTICLES:
        raise InputError(f"particles must be a whole number from 1 to {_MOST_PARTICLES:,}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError("seed must be a whole number, 0 or more")
    panel, dynamics, ess = _panel(frame, model), embedded(model), None

    if method == "pf":
        track, ess = _particle_days(dynamics, panel, particles, np.random.default_rng(seed))
    else:
        options = FilterOptions(len(model.names), sigma_weights)
        points = options.sigma_points() if method == "ukf" else NO_SIGMA_POINTS
        track = filter_days(dynamics.mean, dynamics.stationary_cov(), dynamics, panel, points)

    if not np.isfinite(track.log_likelihoods).all():
        day = frame.index[int(np.isfinite(track.log_likelihoods).argmin())]
        raise InputError(f"the {method} overflowed at {day}: the model is far from these rates")
    return FilterResult(model, frame.index, frame.columns, track, ess)


def _particle_days(
    dynamics: Dynamics, panel: QuotePanel, count: int, random: np.random.Generator
) -> tuple[FilterPath, Floats]:
    days, years, var = len(panel.steps), panel.years[0], panel.quote_var[0]
    means, covs = np.empty((days, 6)), np.empty((days, 6, 6))
    log_likelihoods, ess = np.empty(days), np.empty(days)
    cloud, step = pf.blank_cloud(count), drawn_from(dynamics.mean, dynamics.stationary_cov())
    for t, rates_pct in enumerate(panel.rates_pct):
        day = pf.step(cloud, step, ZeroQuotes(years, rates_pct, var), random)
        cloud, means[t], covs[t], log_likelihoods[t], ess[t] = day
        step = dynamics
    predicted = np.vstack([dynamics.mean, dynamics.expected(means[:-1])])
    innovations = panel.rates_pct - zero_pct(predicted, years)
    return FilterPath(means, covs, innovations, log_likelihoods), ess


def _panel(frame: pd.DataFrame, model: StateSpace) -> QuotePanel:
    if not isinstance(model, StateSpace):
        raise InputError(f"model must be a StateSpace, not {type(model).__name__}")
    if not isinstance(frame, pd.DataFrame):
        raise InputError("frame must be a pandas DataFrame, with dates down and years across")
    if frame.empty:
        raise InputError("the frame is empty: too short a history to filter")
    if not (frame.index.is_monotonic_increasing and frame.index.is_unique):
        raise InputError("the frame's dates must rise, each once: sort it with sort_index()")
    years = maturities(frame.columns)
    if model.quote_var.size not in (1, len(years)):
        count = model.quote_var.size
        raise InputError(
            f"quote_var has {count} entries, but the frame has {len(years)} maturities"
        )
    try:
        rates_pct = np.array(frame.to_numpy(dtype=float, na_value=np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the frame holds a rate that is not a number: {error}") from None
    if np.isinf(rates_pct).any():
        row, column = np.argwhere(np.isinf(rates_pct))[0]
        raise InputError(f"the rate on {frame.index[row]} at {years[column]:g} years is not finite")
    quote_var = np.full((1, len(years)), model.quote_var)
    return QuotePanel(years[None], rates_pct, quote_var, np.ones(len(frame), np.int64))
