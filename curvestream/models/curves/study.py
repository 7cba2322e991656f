"""Stivali's comparison of methods (section 2.3): hold-out error, robustness and roughness.

Errors are in the market's own convention. `tracked` runs through the days twice, and the run that
is scored on withheld quotes is never shown one, on any day.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from curvestream.arrays import Bools, Floats
from curvestream.models.curves.build import fit_method, placed_knots, spline_curve
from curvestream.models.curves.day_quotes import DayQuotes
from curvestream.models.curves.memory import Elapsed, Memory
from curvestream.models.curves.methods import TRACKED, method_named
from curvestream.models.curves.tracked import quoted_knots, track
from curvestream.models.quoting import Discounting, Quoting

Criterion = Literal[
    "holdout_mae_bp",
    "short_mae_bp",
    "medium_mae_bp",
    "long_mae_bp",
    "holdout_rmse_bp",
    "in_sample_mae_bp",
    "in_sample_short_mae_bp",
    "in_sample_medium_mae_bp",
    "in_sample_long_mae_bp",
    "in_sample_rmse_bp",
    "original_mae_bp",
    "original_rmse_bp",
    "disturbed_mae_bp",
    "disturbed_rmse_bp",
    "roughness",
    "weighted_roughness",
    "mean_roughness",
]
CRITERIA: tuple[Criterion, ...] = get_args(Criterion)

FEWEST_QUOTES = 3  # the two ends and one to withhold
_RANGE_ENDS = (1, 3)
_DISTURBANCE_PCT = 2.0
_ROUGHNESS_POINTS = 500


class StudyDay(NamedTuple):
    elapsed: Elapsed
    quotes: DayQuotes
    quoting: Quoting
    random: np.random.Generator


def withhold(years: Floats, random: np.random.Generator) -> Bools:
    """Two inner quotes from each range, but no more than half of those in it, and one at least.

    Without that limit a sparse curve would lose the same tenors every day.
    """
    inner = np.arange(1, len(years) - 1)
    ranges = np.searchsorted(_RANGE_ENDS, years[inner])
    withheld = np.zeros(len(years), bool)
    for group in (inner[ranges == which] for which in range(3)):
        withheld[random.choice(group, min(2, len(group) // 2), replace=False)] = True
    if len(inner) and not withheld.any():
        withheld[random.choice(inner)] = True
    return withheld


def study(
    days: Iterable[StudyDay], methods: Sequence[str], horizon_years: float
) -> Iterator[Floats]:
    """Each day's scores, methods down and `CRITERIA` across; NaN where there were too few quotes.

    Roughness is measured from maturity 0 to `horizon_years`.
    """
    grid = horizon_years * np.linspace(0, 1, _ROUGHNESS_POINTS) ** 2
    blind: Memory | None = None
    seeing: Memory | None = None
    for elapsed, day, quoting, random in days:
        withheld = withhold(day.years, random)
        scores = np.full((len(methods), len(CRITERIA)), np.nan)
        yesterday = seeing
        blind, trained = _fit_all(methods, blind, elapsed, day.only(~withheld), quoting)
        seeing, whole = _fit_all(methods, seeing, elapsed, day, quoting)
        if len(day.years) < FEWEST_QUOTES:
            yield scores
            continue

        others = np.arange(len(day.years)) != random.integers(1, len(day.years) - 1)
        shock = np.where(others, 0, random.choice([-_DISTURBANCE_PCT, _DISTURBANCE_PCT]))
        _, shaken = _fit_all(methods, yesterday, elapsed, day.moved(shock), quoting, others)
        ranges = np.searchsorted(_RANGE_ENDS, day.years)
        for row, name in enumerate(methods):
            if name not in trained:
                continue
            held, original, disturbed = (
                100 * (quoting.quoted_pct(curves[name], quoting.placed(day.years)) - day.rates_pct)
                for curves in (trained, whole, shaken)
            )
            scores[row] = (
                *_by_range(held[withheld], ranges[withheld]),
                *_by_range(held[~withheld], ranges[~withheld]),
                *_mae_and_rmse(original[others]),
                *_mae_and_rmse(disturbed[others]),
                *roughness(whole[name].zero(grid), grid),
            )
        yield scores


def averages(scores: Floats) -> Floats:
    """The mean over the days, which come first; that of a root mean square is one too."""
    power = np.array([2 if "rmse" in criterion else 1 for criterion in CRITERIA])
    counts = (~np.isnan(scores)).sum(axis=0)
    means = np.nansum(scores**power, axis=0) / np.where(counts, counts, np.nan)
    return np.asarray(means ** (1 / power))


def roughness(rates_pct: Floats, grid: Floats) -> tuple[float, float, float]:
    """(2.23) to (2.25): the squared second derivative summed, weighted by maturity, averaged."""
    width = (grid[2:] - grid[:-2]) / 2
    squares = np.diff(np.diff(rates_pct) / np.diff(grid)) ** 2 / width
    return squares.sum(), float(squares @ grid[1:-1] ** 2), squares.sum() / (grid[-1] - grid[0])


def _fit_all(
    methods: Sequence[str],
    memory: Memory | None,
    elapsed: Elapsed,
    day: DayQuotes,
    quoting: Quoting,
    sound: Bools | None = None,
) -> tuple[Memory | None, dict[str, Discounting]]:
    """The single-day methods get every quote, as in the paper; `tracked` gets the `sound` ones.

    Those are what screening passes on to it in the stream.
    """
    knots = placed_knots(quoted_knots(day.years, day.rates_pct)[0], quoting)
    spline = spline_curve(knots, quoting)
    curves: dict[str, Discounting] = {}
    for name in methods:
        if name == TRACKED:
            tracked = track(memory, elapsed, day if sound is None else day.only(sound))
            memory = tracked.memory
            curves[name] = spline_curve(placed_knots(tracked.filled, quoting), quoting)
        elif len(knots.years) >= method_named(name).fewest_quotes:
            curves[name] = fit_method(name, knots, quoting, spline)
    return memory, curves


def _by_range(errors: Floats, ranges: np.ndarray) -> tuple[float, ...]:
    counts = np.bincount(ranges, minlength=3)
    within = np.bincount(ranges, np.abs(errors), 3) / np.where(counts, counts, np.nan)
    mae, rmse = _mae_and_rmse(errors)
    return mae, *within, rmse


def _mae_and_rmse(errors: Floats) -> tuple[float, float]:
    return np.abs(errors).sum() / len(errors), float(np.sqrt(errors @ errors / len(errors)))
