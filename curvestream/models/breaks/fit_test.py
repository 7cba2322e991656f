"""Does a family describe the mean curve? The test of Horváth et al. (2022) on a frame."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd
from msgspec import Struct
from numpy.typing import ArrayLike

from curvestream.arrays import Floats
from curvestream.errors import InputError, UnknownName
from curvestream.models import factor_families as families
from curvestream.models.breaks.goodness import fit_mean, inference
from curvestream.models.breaks.sample import sample_of

_FAMILIES = {
    "nelson-siegel": families.NELSON_SIEGEL,
    "svensson": families.SVENSSON,
    "christensen": families.CHRISTENSEN,
    "chambers": families.CHAMBERS,
    "yallup": families.yallup(7),
} | {f"yallup-{factors}": families.yallup(factors) for factors in (7, 8, 9)}


class FitTest(Struct, frozen=True):
    """`params` are the coefficients in percent, then the decays per year.

    `stderr` allows for days that depend on each other and for changes in variance. `rmse_bp` is
    how far the fitted curve is from the mean one.
    """

    family: str
    names: list[str]
    params: list[float]
    stderr: list[float]
    statistic: float
    p_value: float
    rmse_bp: float
    days: int
    years: tuple[float, ...]
    left_out_years: tuple[float, ...]
    left_out_dates: tuple[dt.date, ...] = ()


def fit_test(
    frame: pd.DataFrame,
    family: str = "nelson-siegel",
    weights: ArrayLike | Mapping[float, float] | None = None,
) -> FitTest:
    """Estimate a family's parameters, and test that the mean curve of `frame` belongs to it.

    The statistic is the squared distance from the mean curve to the family's nearest.

    Args:
        frame: dates down and years across. Columns with gaps and empty days are left out, and
            named in a warning and in the result.
        family: "nelson-siegel", "svensson", "christensen", "chambers", or "yallup" (7 terms; also
            "yallup-8" and "yallup-9").
        weights: one for each column, in order or by maturity.

    Reference: Horváth, Kokoszka, VanderDoes and Wang (2022), Journal of Time Series Analysis.

    >>> zigzag = np.random.default_rng(0).normal([3, 4] * 3, 0.05, (100, 6))
    >>> fit_test(pd.DataFrame(zigzag, columns=[1, 2, 3, 5, 7, 10])).p_value < 0.01
    True
    """
    if family not in _FAMILIES:
        raise UnknownName("family", str(family), _FAMILIES)
    model, sample = _FAMILIES[family], sample_of(frame)
    given = _weights(frame, weights)[sample.kept]
    used = given > 0
    years, rates_pct = sample.years[used], sample.rates_pct[:, used]
    needed = len(model.param_names)
    if len(years) <= needed:
        how_many = "more parameters than" if needed > len(years) else "as many parameters as"
        raise InputError(
            f"{how_many} maturities: {family} has {needed}, so the test needs at least "
            f"{needed + 1} maturities, not {len(years)}{sample.gaps}"
        )
    if not np.ptp(rates_pct, axis=0).any():
        raise InputError("the series is constant at the maturities that have weight")

    fit = fit_mean(model, years, given[used], rates_pct.mean(axis=0))
    stderr, statistic, p_value = inference(model, years, given[used], rates_pct, fit)
    return FitTest(
        family,
        model.param_names,
        [*fit.coefficients.tolist(), *fit.decays.tolist()],
        stderr.tolist(),
        statistic,
        p_value,
        fit.rmse_bp,
        len(rates_pct),
        tuple(years.tolist()),
        sample.left_out_years,
        sample.left_out_dates,
    )


def _weights(frame: pd.DataFrame, given: ArrayLike | Mapping[float, float] | None) -> Floats:
    count = len(frame.columns)
    if given is None:
        return np.ones(count)
    try:
        by_column = isinstance(given, Mapping | pd.Series)
        weights = np.array(pd.Series(given)[frame.columns] if by_column else given, dtype=float)
    except KeyError, TypeError, ValueError:
        raise InputError("the weights must be numbers, one for each maturity") from None
    if weights.shape != (count,):
        raise InputError(f"there are {weights.size} weights for {count} maturities")
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise InputError("the weights must be finite and not negative")
    return weights
