"""Maximum likelihood from many starts: Kawakatsu (2020), sections 3.3 and 5.2.

The likelihood has a maximum for each way of sharing the curve's humps between the decays. So starts
with random decays each take a few steps, and only the best are taken further.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats
from curvestream.errors import InputError
from curvestream.models.filters.ascent import Evaluate, Iterate, ascend, sandwich
from curvestream.models.filters.calibration import Calibration, FilterParameters, parameters_for
from curvestream.models.filters.coordinates import Coordinates
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import FAMILIES
from curvestream.models.filters.likelihood import Likelihood, noise_of
from curvestream.models.filters.steps import Belief
from curvestream.models.observed_day import ObservedDays

FEWEST_DAYS = 100
USUAL_DAYS = 2520  # ten years

# Iterations for every start, for the best few, and for the best.
_FIRST_ROUND, _SECOND_ROUND, _LAST_ROUND = 5, 15, 150
_SHORTLIST = 3
_START_LOG_DECAY_SD = 0.7
_START_PERSISTENCE = 0.997
_MOST_QUOTE_ERRORS = 14
_FEWEST_QUOTES_PER_ERROR = 20


@dataclass(frozen=True)
class Search:
    starts: int = 8
    full_transition: bool = False
    full_cov: bool = True
    errors_by_maturity: bool = False


class _Candidate(NamedTuple):
    at: FilterParameters
    start: Belief
    point: Iterate


@dataclass(frozen=True, eq=False)
class Estimate:
    calibration: Calibration
    point: Iterate
    coordinates: Coordinates
    _likelihood: Likelihood
    _start: Belief

    def covariance(self) -> Floats:
        """Of `point.theta`."""
        with _threads() as pool:
            evaluate = _evaluator(self._likelihood, self.coordinates, self._start, pool)
            return sandwich(evaluate, self.point.theta)


def estimate(
    history: ObservedDays,
    family: str,
    search: Search,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Estimate:
    _check(history, family)
    # Starts are compared in the smallest model; only the best is fitted in the full one.
    small = Coordinates(family, np.ones(1))
    quote_years = _quote_years(history) if search.errors_by_maturity else small.quote_years
    final = Coordinates(family, quote_years, search.full_transition, search.full_cov)
    reduced, full = (Likelihood(history, family, one.quote_years) for one in (small, final))
    defaults = parameters_for(family, None)
    reduced.noise = noise_of(reduced.misfits(reduced.track(defaults, reduced.start(defaults))))
    total = (
        search.starts * _FIRST_ROUND + min(search.starts, _SHORTLIST) * _SECOND_ROUND + _LAST_ROUND
    )
    done, random = count(1), np.random.default_rng(0)

    with _threads() as pool:

        def run(
            candidate: _Candidate, iterations: int, likelihood: Likelihood, within: Coordinates
        ) -> _Candidate:
            start = _better_start(reduced, candidate)
            evaluate, theta = (
                _evaluator(likelihood, within, start, pool),
                within.theta(candidate.at),
            )
            point = ascend(evaluate, theta, iterations, lambda: on_progress(next(done), total))
            return _Candidate(within.parameters(point.theta), start, point)

        guesses = (_guess(reduced, small, random, n) for n in range(search.starts))
        ranked = _ranked(run(candidate, _FIRST_ROUND, reduced, small) for candidate in guesses)
        best = _ranked(
            run(candidate, _SECOND_ROUND, reduced, small) for candidate in ranked[:_SHORTLIST]
        )[0]
        if not np.isfinite(best.point.log_likelihood):
            raise InputError(f'the filter diverged from every start: "{family}" does not suit')
        full.noise = noise_of(reduced.misfits(reduced.track(best.at, best.start)))
        best = run(best, _LAST_ROUND, full, final)

    dynamics = best.at.dynamics
    calibration = Calibration(
        family=family,
        first_date=history[0].date,
        last_date=history[-1].date,
        mean=tuple(dynamics.mean.tolist()),
        transition=tuple(map(tuple, dynamics.transition.tolist())),
        state_cov=tuple(map(tuple, dynamics.state_cov.tolist())),
        quote_years=tuple(best.at.quote_years.tolist()),
        quote_sd_bp=tuple((100 * np.sqrt(best.at.quote_var)).tolist()),
    )
    return Estimate(calibration, best.point, final, full, best.start)


def _check(history: ObservedDays, family: str) -> None:
    if len(history) < FEWEST_DAYS:
        raise InputError(
            f"too short a history: {len(history)} days to fit to, and {FEWEST_DAYS} are needed"
        )
    factors = sum(entry < 4 for entry in FAMILIES[family].moving)
    if (usual := np.median([len(day.years) for day in history])) <= factors:
        raise InputError(
            f'too few maturities: "{family}" needs more than {factors} a day, and most days have '
            f"{usual:.0f}"
        )


def _quote_years(history: ObservedDays) -> Floats:
    """The maturities with an error of their own: the tenors if they are few, or else a spread."""
    years = np.concatenate([day.years for day in history])
    tenors, counts = np.unique(years, return_counts=True)
    if len(tenors) <= _MOST_QUOTE_ERRORS and counts.max() >= _FEWEST_QUOTES_PER_ERROR:
        return np.compress(counts >= _FEWEST_QUOTES_PER_ERROR, tenors)
    return np.unique(np.quantile(years, np.linspace(0.02, 0.98, 8), method="nearest"))


def _guess(
    likelihood: Likelihood, coordinates: Coordinates, random: np.random.Generator, number: int
) -> _Candidate:
    """Parameters that describe the default filter's own path, from the usual or random decays."""
    family, years = coordinates.family, coordinates.quote_years
    defaults = parameters_for(family, None)
    mean = defaults.dynamics.mean.copy()
    mean[4:] = np.sort(mean[4:] + (number > 0) * random.normal(0, _START_LOG_DECAY_SD, 2))[::-1]
    trial = FilterParameters(
        family, defaults.dynamics._replace(mean=mean), years, defaults.quote_var_at(years)
    )
    start = likelihood.start(trial)
    track = likelihood.track(trial, start)
    path = np.nan_to_num(track.means)
    quote_var = np.mean(likelihood.misfits(track) / likelihood.noise, keepdims=True)
    sd = np.clip(np.diff(path, axis=0).std(axis=0), 0.005, [10, 10, 10, 10, 0.03, 0.03])
    mean[:4] = path[:, :4].mean(axis=0)
    dynamics = Dynamics(mean, _START_PERSISTENCE * np.eye(6), np.diag(sd**2))
    theta = coordinates.theta(trial._replace(dynamics=dynamics, quote_var=quote_var))
    return _Candidate(coordinates.parameters(theta), start, Iterate(theta, -np.inf))


def _better_start(likelihood: Likelihood, candidate: _Candidate) -> Belief:
    """The first day may need fitting again, once the parameters have moved.

    If the start lies in another mode of the decays, the filter must cross between the modes, and
    the likelihood is no longer smooth in the parameters.
    """
    with np.errstate(all="ignore"):
        again = likelihood.start(candidate.at._replace(fingerprint=1))
        old, new = (
            likelihood.daily(candidate.at, start).sum() for start in (candidate.start, again)
        )
    return again if new > old else candidate.start


def _ranked(candidates: Iterable[_Candidate]) -> list[_Candidate]:
    return sorted(candidates, key=lambda candidate: -candidate.point.log_likelihood)


def _threads() -> Executor:
    """The kernel releases the GIL. Beyond four threads the Python around it is the limit."""
    return ThreadPoolExecutor(min(os.cpu_count() or 1, 4))


def _evaluator(
    likelihood: Likelihood, coordinates: Coordinates, start: Belief, pool: Executor
) -> Evaluate:
    def daily(theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            terms = likelihood.daily(coordinates.parameters(theta), start)
        return terms if np.isfinite(terms).all() else np.full(len(terms), -np.inf)

    return lambda thetas: np.array(list(pool.map(daily, thetas)))
