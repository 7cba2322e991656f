"""Does a family describe the mean curve? The test of Horváth et al. (2022) on a frame."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from msgspec import Struct
from numpy.typing import ArrayLike

from curvestream.arrays import Floats
from curvestream.errors import InputError
from curvestream.models.breaks.families import family_named
from curvestream.models.breaks.goodness import fit_mean, inference
from curvestream.models.breaks.sample import sample_of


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


def fit_test(
    frame: pd.DataFrame,
    family: str = "nelson-siegel",
    weights: ArrayLike | Mapping[float, float] | None = None,
) -> FitTest:
    """Estimate a family's parameters, and test that the mean curve of `frame` belongs to it.

    `frame` has dates down and years across; columns with gaps are left out, with a warning.
    `family` is "nelson-siegel", "svensson", "christensen", "chambers", or "yallup" (7 terms;
    also "yallup-8" and "yallup-9"). `weights` has one for each column, in order or by maturity.
    """
    model = family_named(family)
    sample = sample_of(frame)
    given = _weights(frame, weights)[sample.kept]
    used = given > 0
    years, rates_pct = sample.years[used], sample.rates_pct[:, used]
    needed = len(model.param_names)
    if len(years) <= needed:
        how_many = "more parameters than" if needed > len(years) else "as many parameters as"
        raise InputError(
            f"{how_many} maturities: {family} has {needed}, so the test needs at least "
            f"{needed + 1} maturities, not {len(years)}"
        )
    if not np.ptp(rates_pct, axis=0).any():
        raise InputError("the series is constant at the maturities that have weight")

    fit = fit_mean(model, years, given[used], rates_pct.mean(axis=0))
    stderr, statistic, p_value = inference(model, years, given[used], rates_pct, fit)
    return FitTest(
        family,
        model.param_names,
        [*fit.coefficients.tolist(), *np.exp(fit.log_decays).tolist()],
        stderr.tolist(),
        statistic,
        p_value,
        fit.rmse_bp,
        len(rates_pct),
        tuple(years.tolist()),
        sample.left_out_years,
    )


def _weights(frame: pd.DataFrame, given: ArrayLike | Mapping[float, float] | None) -> Floats:
    count = len(frame.columns)
    if given is None:
        return np.ones(count)
    try:
        by_column = isinstance(given, Mapping | pd.Series)
        weights = np.array(pd.Series(given)[frame.columns] if by_column else given, dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError("the weights must be numbers, one for each maturity") from None
    if weights.shape != (count,):
        raise InputError(f"there are {weights.size} weights for {count} maturities")
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise InputError("the weights must be finite and not negative")
    return weights
