"""Files as the frame that the two statistical tests take: dates down, years across."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from cyclopts import Parameter

from curvestream.arrays import Floats
from curvestream.cli.files import FileOptions, read_days
from curvestream.cli.output import say
from curvestream.conventions.tenors import parse_tenor
from curvestream.conventions.usual_tenors import usual_years
from curvestream.errors import InputError
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.breaks.sample import LeftOut

At = Annotated[
    str | None, Parameter(help="The tenors to use, such as 3M,2Y,10Y; else all that are quoted.")
]

_CONTRACT_TENORS = ",".join(usual_years("9M", "18M", "4Y", shortest=0.25, longest=10))


def quote_frame(
    files: Sequence[Path], options: FileOptions, markets: Markets, at: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The quotes as printed, and the label of each column. Dated contracts are interpolated."""
    market, days = read_days(files, options, markets)
    if market.quotes == "bonds":
        raise InputError(f"{market.name} is quoted in bond prices; the tests need a table of rates")
    curves = {day.date: curve for day in days if (curve := _rates(market, day))}
    rolls = any(quote.maturity for day in days for quote in day.quotes)
    if at is None and not rolls:
        quoted = {parse_tenor(quote.instrument) for day in days for quote in day.quotes}
        tenors = sorted(quoted, key=lambda tenor: tenor.years)
    else:
        tenors = [parse_tenor(text) for text in (_CONTRACT_TENORS if at is None else at).split(",")]
    years = np.array([tenor.years for tenor in tenors])
    if len(set(years)) < len(years):
        raise InputError(f"--at {at} names a tenor twice")

    if rolls:
        say("note: contracts roll, so their quotes are interpolated linearly to fixed tenors")
    rows = [
        _interpolated(curve, years) if rolls else [curve.get(each, np.nan) for each in years]
        for curve in curves.values()
    ]
    frame = pd.DataFrame(rows, pd.DatetimeIndex(list(curves)), years)
    labels = [tenor.label for tenor in tenors]
    if frame.isna().all(axis=None):
        raise InputError(f"the period has no quotes at {', '.join(labels)}")
    quoted_days = frame.dropna(how="all")
    if empty := len(frame) - len(quoted_days):
        say(f"days left out, as they have none of these tenors: {empty:,}")
    gaps = quoted_days.isna().any()
    if lacking := [label for label, gap in zip(labels, gaps, strict=True) if gap]:
        say(f"left out, as some days of the period lack them: {', '.join(lacking)}")
    say(f"testing {len(quoted_days):,} days at {', '.join(x for x in labels if x not in lacking)}")
    return frame, labels


@contextmanager
def gaps_already_said() -> Iterator[None]:
    with warnings.catch_warnings(action="ignore", category=LeftOut):
        yield


def _rates(market: Market, day: Message) -> dict[float, float]:
    rates = {}
    for quote in day.quotes:
        if isinstance(quote.rate_pct, int | float):
            if quote.maturity is None:
                rates[parse_tenor(quote.instrument).years] = quote.rate_pct
            elif quote.maturity > day.date:
                rates[market.years_to(day.date, [quote.maturity])[0]] = quote.rate_pct
    return rates


def _interpolated(curve: dict[float, float], years: Floats) -> Floats:
    known, rates_pct = zip(*sorted(curve.items()), strict=True)
    inside: Floats = np.interp(years, known, rates_pct, left=np.nan, right=np.nan)
    return inside
