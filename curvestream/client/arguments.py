"""Python's many ways to say a date or a list, turned into the one that the views take."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, get_args

import numpy as np
import pandas as pd

from curvestream.errors import InputError, UnknownName
from curvestream.storage.reading import Period
from curvestream.views.curves import parse_as_of

type DateLike = str | dt.date | np.datetime64
type Labels = DateLike | Iterable[DateLike]


def as_date(value: object) -> dt.date | None:
    """The day, if the value is any usual kind of date. A time counts on the day that it shows."""
    with suppress(ValueError, OverflowError, RuntimeError, NotImplementedError):
        if isinstance(value, str):
            return dt.datetime.fromisoformat(value.strip()).date()
        if isinstance(value, np.datetime64):
            day = value.astype("datetime64[D]").item()
            return day if isinstance(day, dt.date) else None
        if isinstance(value, dt.date) and not pd.isna(value):
            return dt.date(value.year, value.month, value.day)
        if isinstance(value, pd.Period) and value.freqstr == "D":
            return value.start_time.date()
        if type(value).__module__.startswith("QuantLib") and hasattr(value, "to_date"):
            return as_date(value.to_date())
    return None


def day_of(value: object, name: str) -> dt.date:
    if (day := as_date(value)) is None:
        raise InputError(f"{name}: {shown(value)} is not a date such as 2024-03-15")
    return day


def optional_day(value: object, name: str) -> dt.date | None:
    return None if value is None else day_of(value, name)


def span(start: object, end: object) -> tuple[dt.date | None, dt.date | None]:
    first, last = optional_day(start, "start"), optional_day(end, "end")
    if first and last and first > last:
        raise InputError(f"start: {first} is after the end, {last}")
    return first, last


def optional_moment(value: object) -> dt.datetime | None:
    """With no zone it is UTC, and a date alone is the end of that day."""
    if value is None:
        return None
    return parse_as_of(value.isoformat() if isinstance(value, dt.date) else str(value))


def labels(values: object) -> list[str]:
    """One or several tenors, dates or names, as text."""
    if values is None:
        return []
    if isinstance(values, str):
        return [part.strip() for part in values.split(",")]
    several = values if isinstance(values, Iterable) else [values]
    return [one if isinstance(one, str) else str(as_date(one) or one) for one in several]


def days_asked(
    start: object,
    end: object,
    date: object,
    as_of: dt.datetime | None = None,
    every_day: bool = True,
) -> tuple[Period, dt.date | None]:
    (first, last), day = span(start, end), optional_day(date, "date")
    if day and (first or last):
        raise InputError("date: it names one day, so leave out start and end")
    return Period(first or (dt.date.min if every_day and not day else None), last, as_of), day


def among(given: object, what: str, choices: object) -> list[Any]:
    names = labels(given)
    for name in names:
        if name not in get_args(choices):
            raise UnknownName(what, name, get_args(choices))
    return names


def instruments(at: object) -> list[str]:
    if not (names := labels(at)) and at is not None:
        raise InputError("at: it is empty; leave it out to mean every instrument")
    return names


def market_name(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f'market: {shown(value)} is not a name such as "us-treasury"')
    return value


def check_names(**names: object) -> None:
    for what, value in names.items():
        if not (value is None or isinstance(value, str)):
            raise InputError(f"{what}: {shown(value)} is not a name")


def shown(value: object) -> str:
    return f'"{value[:40]}"' if isinstance(value, str) else repr(value)[:60]
