"""A new calibration, judged beside the one in use on days that it was not fitted to."""

from typing import NamedTuple

from curvestream.analytics.history import Past
from curvestream.engine.filtering import filter_options
from curvestream.errors import InputError
from curvestream.models.filters.assessment import HeldOut, held_out, named, standard_errors
from curvestream.models.filters.calibration import Calibration, parameters_for
from curvestream.models.filters.estimation import FEWEST_DAYS, USUAL_DAYS, Estimate
from curvestream.models.observed_day import ObservedDays

_MOST_HELD_OUT = 250
# Of the next day's error, after against before. A change of regime alone gives a ratio of 1.2.
_UNFIT_RATIO, _UNFIT_MARGIN_BP = 1.5, 0.5


class CalibrationChange(NamedTuple):
    """Of one parameter, or of one filter's score on the held-out days."""

    name: str
    before: float
    after: float
    stderr: float | None = None


class CalibrationVerdict(NamedTuple):
    changes: list[CalibrationChange]
    less_likely: bool  # whether the held-out days are
    why_unfit: str | None


def split_days(past: Past, fit_all: bool) -> tuple[ObservedDays, ObservedDays]:
    """The days to fit, which are ten years' unless `fit_all`, and the later ones to judge by."""
    history = past.history
    if len(history) < (fewest := FEWEST_DAYS * 5 // 4):
        raise InputError(
            f"too short a history: {past.market.name} has {len(history)} closed days in that "
            f"period, and {fewest} are needed"
        )
    held = min(len(history) // 5, _MOST_HELD_OUT)
    return history[:-held] if fit_all else history[:-held][-USUAL_DAYS:], history[-held:]


def judge(
    past: Past, held_days: int, former: Calibration | None, found: Estimate
) -> CalibrationVerdict:
    market, options = past.market, filter_options(past.market)
    models = [parameters_for(market.family, one) for one in (former, found.calibration)]
    old, new = (named(model, found.coordinates) for model in models)
    errors = standard_errors(found)
    changes = [CalibrationChange(name, old[name], new[name], errors[name]) for name in new]

    gain, why_unfit = 0.0, None
    for name in market.filters or ("ekf",):
        before, after = (held_out(past.history, held_days, m, name, options) for m in models)
        changes += [
            CalibrationChange(f"held_out.{name}.{measure}", then, now)
            for measure, then, now in zip(HeldOut._fields, before, after, strict=True)
        ]
        gain += after.log_likelihood - before.log_likelihood
        why_unfit = why_unfit or _why_unfit(name, before.next_day_rmse_bp, after.next_day_rmse_bp)
    return CalibrationVerdict(changes, gain < 0, why_unfit)


def _why_unfit(name: str, before_bp: float, after_bp: float) -> str | None:
    if after_bp <= _UNFIT_RATIO * before_bp + _UNFIT_MARGIN_BP:
        return None
    return (
        f"the {name} would miss the held-out days by {after_bp:.1f} bp, "
        f"against {before_bp:.1f} bp now"
    )
