"""A user's frame, checked and made into the arrays that the tests need."""

import datetime as dt
import warnings
from typing import Any

import numpy as np
import pandas as pd
from msgspec import Struct

from curvestream.arrays import Bools, Floats, Ints
from curvestream.errors import InputError

FEWEST_DAYS = 30
_LARGEST_PCT = 1e6


class Sample(Struct, frozen=True, eq=False):
    """The days that have a quote, oldest first, at the maturities that all of them have."""

    index: pd.Index
    years: Floats
    rates_pct: Floats
    kept: Bools  # for each of the frame's columns
    left_out_years: tuple[float, ...]
    left_out_dates: tuple[Any, ...]
    gaps: str  # what was left out, in words that can end an error; empty if nothing was

    def date(self, row: int) -> Any:
        return _plain(self.index[row])

    def row(self, date: Any) -> int:
        """The first row on or after a date that lies within the period."""
        try:
            label = _day(date) if isinstance(self.index, pd.DatetimeIndex) else float(date)
        except TypeError, ValueError:
            raise InputError(f'the variance break "{date}" is not a date') from None
        if not self.index[0] <= label <= self.index[-1]:
            period = f"{self.date(0)} to {self.date(-1)}"
            raise InputError(f"the variance break {date} is outside the period, {period}")
        return int(self.index.searchsorted(label))


def sample_of(frame: pd.DataFrame) -> Sample:
    if not isinstance(frame, pd.DataFrame):
        raise InputError("the rates must be a DataFrame, with dates down and years across")
    try:
        years = np.array(frame.columns, dtype=float)
        rates_pct = frame.to_numpy(dtype=float, na_value=np.nan)
    except TypeError, ValueError:
        raise InputError("the frame needs years as its columns and numbers in its cells") from None
    if not np.all(np.isfinite(years) & (years >= 0)) or len(set(years)) < len(years):
        raise InputError("the frame's maturities must be distinct, finite and not negative")
    if np.any(np.abs(rates_pct) > _LARGEST_PCT):
        raise InputError("the frame holds a rate that is infinite or far too large")

    index = _days(frame.index)
    rows = index.argsort()
    missing = np.isnan(rates_pct[rows])
    empty = missing.all(axis=1)
    rows, dates = rows[~empty], tuple(map(_plain, index[rows[empty]]))
    lacking_days = missing[~empty].sum(axis=0)
    kept, left_out = lacking_days == 0, _in_words(years, lacking_days, dates)
    gaps = f" ({left_out})" if left_out else ""
    if len(rows) < FEWEST_DAYS:
        needs = f"the test needs at least {FEWEST_DAYS}, not {len(rows)}"
        raise InputError(f"too few days: {needs}{gaps}")
    if not kept.any():
        raise InputError(f"no maturity is quoted on every day of the period{gaps}")
    if left_out:
        warnings.warn(left_out, LeftOut, stacklevel=3)
    rates_pct = rates_pct[rows][:, kept]
    if is_constant(rates_pct):
        raise InputError("the series is constant: with no variation there is nothing to test")
    left_out_years = tuple(years[~kept].tolist())
    return Sample(index[rows], years[kept], rates_pct, kept, left_out_years, dates, gaps)


class LeftOut(UserWarning):
    """A test did without some of the frame's columns or days."""


def _in_words(years: Floats, lacking_days: Ints, empty_dates: tuple[Any, ...]) -> str:
    parts = [
        f"{maturity:.4g} years, missing on {_days_counted(days)}"
        for maturity, days in zip(years, lacking_days, strict=True)
        if days
    ]
    if empty_dates:
        parts.append(f"{_days_counted(len(empty_dates))} with no quote, first {empty_dates[0]}")
    return f"left out: {'; '.join(parts)}" if parts else ""


def _days_counted(days: int) -> str:
    return f"{days:,} day{'s' * int(days != 1)}"


def _plain(label: Any) -> Any:
    """A date, or the row's number if the frame is numbered."""
    return label.date() if isinstance(label, dt.datetime) else np.array(label).item()


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values, axis=0).max() <= 1e-12 * np.abs(values).max())


def _day(date: Any) -> pd.Timestamp:
    if isinstance(date, pd.Period):
        return date.to_timestamp()
    if isinstance(date, int | float):  # pandas would take it for nanoseconds
        raise TypeError
    day: pd.Timestamp = pd.Timestamp(date)
    return day.tz_localize(None)


def _days(index: pd.Index) -> pd.Index:
    if not pd.api.types.is_numeric_dtype(index):
        try:
            dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
            index = pd.to_datetime(dates, format="ISO8601").tz_localize(None)
        except TypeError, ValueError:
            raise InputError("the frame's index must hold dates") from None
    if index.hasnans:
        raise InputError("the frame has a row with no date")
    if index.has_duplicates:
        raise InputError(f"the frame has two rows for {index[index.duplicated()][0]}")
    return index
