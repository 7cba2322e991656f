"""Has the filters' family stopped describing the market? A test on a trailing window.

With real quotes the test of Horváth et al. (2022) nearly always rejects, for a miss of a basis
point or two. So the miss must also be over 5 bp, and twice what is usual in this market.

>>> from curvestream.models.factor_families import NELSON_SIEGEL
>>> years, state = np.arange(1.0, 11), None
>>> for day in pd.bdate_range("2024-01-01", periods=40).date:  # a zigzag of 20 bp
...     zigzag = 4 + 0.2 * (-1) ** years + day.day / 1000
...     state, alarm = watch_fit(state, NELSON_SIEGEL, day, years, zigzag)
>>> alarm.kind, round(alarm.size_bp)
('misfit', 19)
"""

import datetime as dt

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.arrays import Floats, Ints
from curvestream.models.alarm import Alarm, Evidence, Statistic
from curvestream.models.breaks.goodness import MeanFit, fit_mean, fit_with_decays, inference
from curvestream.models.breaks.mean_change import change_row
from curvestream.models.breaks.moves import interpolate
from curvestream.models.breaks.quote_history import Singles
from curvestream.models.factor_families import FactorFamily
from curvestream.models.jit import kernel

_WINDOW_DAYS = 60
_FEWEST_DAYS = 40
_CHECK_EVERY_DAYS = 20
_MOST_QUOTES = 40
_NEAR = 0.15  # a quote stands for maturities within this share of its own
_FEWEST_WHOLE_DAYS = 25


# Tuned so that Treasuries and DI1 raise one in several years with either family.
_FLOOR_BP = 5.0
_TIMES_USUAL = 2.0
_USUAL_WEIGHT = 0.08  # for each check: a memory of about a year
_CLEARS_AT = 0.7  # of the threshold
_LEVEL = 0.01


class Misfit(Struct, frozen=True, eq=False):
    """The window's quotes, and how the last check went."""

    family: str
    ordinals: tuple[int, ...]
    quotes: Singles  # days × (years, zero rates) × maturities, padded with NaN
    days_to_check: int = _FEWEST_DAYS
    rmse_bp: float = 0.0
    threshold_bp: float = _FLOOR_BP
    usual_bp: float = 0.0
    checks: int = 0
    raised: bool = False
    decays: Floats | None = None  # of the last fit

    @property
    def statistic(self) -> Statistic:
        return Statistic("misfit", self.family, self.rmse_bp, self.threshold_bp)


def watch_fit(
    state: Misfit | None, family: FactorFamily, date: dt.date, years: Floats, zero_pct: Floats
) -> tuple[Misfit, Alarm | None]:
    if state is None or state.family != family.name:
        state = Misfit(family.name, (), np.empty((0, 2, 0), np.float32))
    if (every := -(-len(years) // _MOST_QUOTES)) > 1:
        years, zero_pct = years[::every].copy(), zero_pct[::every].copy()
    ordinals = (*state.ordinals[1 - _WINDOW_DAYS :], date.toordinal())
    quotes = np.empty((len(ordinals), 2, max(state.quotes.shape[2], len(years))), np.float32)
    _fill_window(quotes, state.quotes, years, zero_pct)
    state = replace(state, ordinals=ordinals, quotes=quotes, days_to_check=state.days_to_check - 1)
    if state.days_to_check > 0:
        return state, None
    return _check(replace(state, days_to_check=_CHECK_EVERY_DAYS), family)


def _check(state: Misfit, family: FactorFamily) -> tuple[Misfit, Alarm | None]:
    years, rates_pct = _table(state.quotes.astype(float))
    whole = ~np.isnan(rates_pct).any(axis=1)
    ordinals, rates_pct = np.array(state.ordinals)[whole], rates_pct[whole]
    if len(years) <= len(family.param_names):
        return replace(state, rmse_bp=0.0), None
    weights = np.ones(len(years))
    threshold_bp = max(_FLOOR_BP, _TIMES_USUAL * state.usual_bp)
    fit = _fit(state, family, years, rates_pct.mean(axis=0), threshold_bp)
    after = replace(state, rmse_bp=fit.rmse_bp, threshold_bp=threshold_bp, decays=fit.decays)
    if state.raised and fit.rmse_bp > _CLEARS_AT * threshold_bp:
        return after, None

    if fit.rmse_bp <= threshold_bp:
        weight = max(_USUAL_WEIGHT, 1 / (state.checks + 1))
        usual_bp = state.usual_bp + weight * (fit.rmse_bp - state.usual_bp)
        return replace(after, usual_bp=usual_bp, checks=state.checks + 1, raised=False), None

    _, statistic, p_value = inference(family, years, weights, rates_pct, fit)
    if p_value >= _LEVEL:
        return after, None
    evidence = Evidence("fit-test", statistic, p_value, len(rates_pct))
    misses_bp = 100 * (rates_pct - fit.fitted_pct)
    return replace(after, raised=True), _alarm(after, ordinals, years, misses_bp, evidence)


def _fit(
    state: Misfit, family: FactorFamily, years: Floats, mean_pct: Floats, threshold_bp: float
) -> MeanFit:
    """The cheapest fit that settles the check: the last decays, a grid of them, or the best."""
    weights = np.ones(len(years))
    if state.decays is not None:
        fit = fit_with_decays(family, years, weights, mean_pct, state.decays)
        # Old decays overstate the miss, which must not ratchet the threshold up.
        if fit.rmse_bp <= max(_CLEARS_AT * _FLOOR_BP, state.usual_bp):
            return fit
    if state.rmse_bp <= _CLEARS_AT * threshold_bp:
        fit = fit_mean(family, years, weights, mean_pct, polish=False)  # within 1 or 2 bp
        if fit.rmse_bp <= _CLEARS_AT * threshold_bp:
            return fit
    return fit_mean(family, years, weights, mean_pct)


def _alarm(
    state: Misfit, ordinals: Ints, years: Floats, misses_bp: Floats, evidence: Evidence
) -> Alarm:
    pattern_bp = misses_bp.mean(axis=0)
    strength = misses_bp @ pattern_bp
    row = change_row(strength[:, None])
    began_in_window = strength[:row].mean() < strength[row:].mean() / 2
    onset = dt.date.fromordinal(ordinals[row if began_in_window else 0])
    worst = np.abs(pattern_bp).argmax()
    usual = f" against a usual {state.usual_bp:.1f} bp" if state.checks else ""
    message = (
        f"The {state.family.title()} family has not fitted since {onset}: it misses the mean "
        f"curve of {len(ordinals)} days by {state.rmse_bp:.1f} bp{usual}, and by "
        f"{abs(pattern_bp[worst]):.0f} bp at {years[worst]:.3g} years."
    )
    return Alarm("misfit", onset, state.rmse_bp, message, state.family, evidence=evidence)


@kernel
def _fill_window(window: Singles, earlier: Singles, years: Floats, zero_pct: Floats) -> None:
    """The last of the earlier days, and then today."""
    for back in range(1, len(window)):
        for row in range(2):
            for j in range(window.shape[2]):
                known = j < earlier.shape[2]
                window[-1 - back, row, j] = earlier[-back, row, j] if known else np.nan
    for j in range(window.shape[2]):
        window[-1, 0, j] = years[j] if j < len(years) else np.nan
        window[-1, 1, j] = zero_pct[j] if j < len(years) else np.nan


def _table(quotes: Floats) -> tuple[Floats, Floats]:
    """The window at the maturities that most days have, with NaN in the gaps.

    A straight line across a missing tenor would itself be a misfit, so a maturity needs a quote
    near it. The most gappy ones are given up until enough days are whole.
    """
    counts = np.isfinite(quotes[:, 0]).sum(axis=1)
    fullest = len(counts) - 1 - counts[: -_CHECK_EVERY_DAYS - 1 : -1].argmax()
    years = quotes[fullest, 0, : counts[fullest]].copy()
    rates_pct = _resample(quotes, counts, years)
    while len(years):
        gaps = np.isnan(rates_pct)
        if np.sum(~gaps.any(axis=1)) >= _FEWEST_WHOLE_DAYS:
            break
        worst = gaps.sum(axis=0).argmax()
        years, rates_pct = np.delete(years, worst), np.delete(rates_pct, worst, axis=1)
    return years, rates_pct


@kernel
def _resample(quotes: Floats, counts: Ints, years: Floats) -> Floats:
    rates_pct = np.full((len(quotes), len(years)), np.nan)
    for t in range(len(quotes)):
        known, zero_pct = quotes[t, 0, : counts[t]], quotes[t, 1, : counts[t]]
        for j in range(len(years)):
            for maturity in known:
                if abs(maturity - years[j]) <= _NEAR * years[j]:
                    rates_pct[t, j] = interpolate(years[j], known, zero_pct)
                    break
    return rates_pct
