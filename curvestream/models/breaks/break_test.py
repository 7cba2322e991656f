"""Has the mean curve changed? The three tests of Bardsley et al. (2017) on a frame."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from msgspec import Struct
from numpy.typing import ArrayLike

from curvestream.arrays import Floats
from curvestream.errors import InputError, UnknownName
from curvestream.models.breaks.mean_change import (
    FEWEST_SEGMENT_DAYS,
    change_row,
    eigen_test,
    simulated_test,
)
from curvestream.models.breaks.sample import Sample, is_constant, sample_of
from curvestream.models.breaks.segmentation import search_changes
from curvestream.models.factor_families import DIEBOLD_LI_DECAY, NELSON_SIEGEL

# name: (whether the curves are projected on factors, the test)
_METHODS = {
    "proj-sim": (True, simulated_test),
    "proj-eigen": (True, eigen_test),
    "nf-eigen": (False, eigen_test),
}


class Change(Struct, frozen=True):
    """`shift_bp` is the mean curve until the next change less that since the last one."""

    date: dt.date
    p_value: float
    shift_bp: tuple[float, ...]


class BreakTest(Struct, frozen=True):
    """`change_date` is the first day of the new mean. `changes` is None without a search."""

    method: str
    statistic: float
    p_value: float
    change_date: dt.date
    days: int
    years: tuple[float, ...]
    left_out_years: tuple[float, ...]
    changes: tuple[Change, ...] | None
    left_out_dates: tuple[dt.date, ...] = ()


def break_test(
    frame: pd.DataFrame,
    method: str = "proj-eigen",
    variance_breaks: Iterable[Any] = (),
    *,
    factors: Sequence[Callable[[Floats], ArrayLike]] | None = None,
    search: bool = False,
) -> BreakTest:
    """Test that the mean curve is the same on every day of `frame`.

    The statistic is the mean square of the curves' cumulative departures from their overall mean.

    Args:
        frame: dates down and years across. Columns with gaps and empty days are left out, and
            named in a warning and in the result.
        method: "proj-eigen" and "proj-sim" project the curves on `factors`, and take the p-value
            from eigenvalues or by simulation. "nf-eigen" needs no factors.
        variance_breaks: the first days of new regimes of variance.
        factors: functions of the years; by default Nelson-Siegel's.
        search: also list every change that can be found.

    Reference: Bardsley, Horváth, Kokoszka and Young (2017), The Econometrics Journal 20(1).

    >>> rates = np.random.default_rng(0).normal(4, 0.05, (200, 3))
    >>> rates[120:] += 0.1
    >>> frame = pd.DataFrame(rates, pd.bdate_range("2024-01-01", periods=200), [1, 5, 10])
    >>> break_test(frame).change_date
    datetime.date(2024, 6, 17)
    """
    if method not in _METHODS:
        raise UnknownName("method", str(method), _METHODS)
    projects, test = _METHODS[method]
    if factors is not None and not projects:
        raise InputError(f"{method} takes no factors")
    sample = sample_of(frame)
    breaks = _break_rows(sample, variance_breaks)
    z = sample.rates_pct @ _factor_values(factors, sample) if projects else sample.rates_pct
    if all(is_constant(part) for part in np.split(z, breaks)):
        where = "between the variance breaks" if breaks else "once it is projected on the factors"
        raise InputError(f"the series is constant {where}: there is no variation to test against")

    statistic, p_value = test(z, breaks)
    return BreakTest(
        method,
        statistic,
        p_value,
        sample.date(change_row(z)),
        len(z),
        tuple(sample.years.tolist()),
        sample.left_out_years,
        _changes(sample, search_changes(z, breaks)) if search else None,
        sample.left_out_dates,
    )


def _break_rows(sample: Sample, dates: Iterable[Any]) -> list[int]:
    if isinstance(dates, str) or not isinstance(dates, Iterable):
        raise InputError("variance_breaks must be a list of dates")
    rows = sorted({sample.row(date) for date in dates})
    for first, end in pairwise([0, *rows, len(sample.index)]):
        if end - first < FEWEST_SEGMENT_DAYS:
            raise InputError(
                f"too few days: the variance breaks leave {end - first} from {sample.date(first)}, "
                f"and each stretch needs {FEWEST_SEGMENT_DAYS}"
            )
    return rows


def _factor_values(
    factors: Sequence[Callable[[Floats], ArrayLike]] | None, sample: Sample
) -> Floats:
    years = sample.years
    if factors is None:
        values = NELSON_SIEGEL.loadings(np.array([DIEBOLD_LI_DECAY]), years).T  # (5.2)
    else:
        try:
            values = np.column_stack([np.broadcast_to(f(years), years.shape) for f in factors])
            values = np.asarray_chkfinite(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError("each factor must give a finite number for each maturity") from error
    if values.shape[1] > len(years):
        raise InputError(
            f"more parameters than maturities: {values.shape[1]} factors for {len(years)}"
            f"{sample.gaps}; nf-eigen needs no factors"
        )
    return values


def _changes(sample: Sample, found: dict[int, float]) -> tuple[Change, ...]:
    means = [part.mean(axis=0) for part in np.split(sample.rates_pct, list(found))]
    return tuple(
        Change(sample.date(row), p_value, tuple((100 * shift).tolist()))
        for (row, p_value), shift in zip(found.items(), np.diff(means, axis=0), strict=True)
    )
