"""Years, tenors and dates as places on a curve, by that curve's own conventions."""

import datetime as dt
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from curvestream.arrays import Floats
from curvestream.client.arguments import DateLike, as_date, shown
from curvestream.conventions.tenors import LONGEST_YEARS, parse_tenor, series_kind
from curvestream.errors import InputError
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote

type Maturity = float | DateLike | Iterable[Any]


def years_at(instrument: Instrument, at: object) -> Floats:
    """An array of the same shape as `at`."""
    cells = _cells(at)
    if cells.dtype.kind in "fiu":
        return _checked(cells.astype(float))
    years, quotes = np.zeros(cells.size), {}
    for place, cell in enumerate(cells.flat):
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool | np.timedelta64):
            years[place] = cell
        else:
            quotes[place] = _as_quote(cell, instrument.date)
    _checked(years)
    if quotes:
        years[list(quotes)] = instrument.years(list(quotes.values()))
    return years.reshape(cells.shape)


def _cells(at: object) -> np.ndarray:
    if isinstance(at, np.ndarray | np.generic | pd.Series | pd.Index | pd.DataFrame):
        return np.asarray(at)
    if isinstance(at, bytes | Mapping | Set):  # these iterate, but not as was meant
        raise InputError(
            f"give maturities alone, or in a list or an array, not {type(at).__name__}"
        )
    # As objects, or numpy would turn the 10 of ["2Y", 10] into text.
    return np.array(
        list(at) if isinstance(at, Iterable) and not isinstance(at, str) else at, object
    )


def _checked(years: Floats) -> Floats:
    if (bad := years[~((years >= 0) & (years <= LONGEST_YEARS))]).size:
        raise InputError(
            f"{bad[0]:.10g} is not from 0 to {LONGEST_YEARS} years; write a date as 2031-05-15"
        )
    return years


def _as_quote(cell: object, today: dt.date) -> Quote:
    if (date := as_date(cell)) is not None:
        if date < today:
            raise InputError(f"{date} is before the curve's date, {today}")
        if date.year > today.year + LONGEST_YEARS:
            raise InputError(f"{date} is over {LONGEST_YEARS} years after {today}")
        return Quote(maturity=date)
    if isinstance(cell, str):
        if kind := series_kind(cell):
            raise InputError(f"{shown(cell)} is {kind}, not a maturity; Desk.series computes it")
        try:
            return Quote(parse_tenor(cell).label)
        except InputError:
            pass
    raise InputError(
        f"{shown(cell)} is not a number of years, a tenor such as 3M or 10Y (up to "
        f"{LONGEST_YEARS} years), or a date such as 2031-05-15"
    )
