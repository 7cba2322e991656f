"""Which curve method suits a market's quotes."""

import datetime as dt
import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.engine.days import closing_curves
from curvestream.engine.rate_curve import RateCurve, elapsed_since
from curvestream.errors import InputError
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.curves.methods import TRACKED, method_named
from curvestream.models.curves.study import FEWEST_QUOTES, StudyDay, study
from curvestream.models.day_curve import Outlier


class Comparison(NamedTuple):
    """The methods that fitted most days, on the days that all of them fitted."""

    methods: list[str]
    scores: Floats  # by day, method and criterion
    methods_left_out: str  # each with the number of quotes that it needs
    days_left_out: int


def study_days(
    market: Market, messages: Sequence[Message]
) -> tuple[list[StudyDay], list[tuple[dt.date, Outlier]]]:
    """The days with a usable quote, and the outliers, one of which would swamp every mean error.

    What is withheld depends on the market and the date alone.
    """
    days, outliers, last_date = [], [], None
    for date, built in closing_curves(replace(market, curve=TRACKED), messages):
        curve = cast(RateCurve, built)
        outliers += [(date, outlier) for outlier in curve.set_aside]
        if not curve.carried:
            random = np.random.default_rng([zlib.crc32(market.name.encode()), date.toordinal()])
            elapsed, last_date = elapsed_since(market, last_date, date), date
            days.append(StudyDay(elapsed, curve.accepted, market.instrument_on(date), random))
    return days, outliers


def compare_methods(
    days: Sequence[StudyDay], methods: list[str], on_progress: Callable[[int, int], None]
) -> Comparison:
    if all(len(day.quotes.years) < FEWEST_QUOTES for day in days):
        raise InputError(
            f"compare needs a day with {FEWEST_QUOTES} or more quotes, to withhold one"
        )
    horizon_years = max(float(np.mean([day.quotes.years[-1] for day in days])), 0.01)
    by_day = []
    for day in study(days, methods, horizon_years):
        by_day.append(day)
        on_progress(len(by_day), len(days))

    scores, names = np.array(by_day), np.array(methods)
    fitted = ~np.isnan(scores[:, :, 0])
    kept = fitted.sum(axis=0) > fitted.any(axis=1).sum() / 2
    lacking = ", ".join(f"{name} needs {method_named(name).fewest_quotes}" for name in names[~kept])
    if not kept.any():
        raise InputError(f"too few quotes a day once some are withheld: {lacking}")
    whole = fitted[:, kept].all(axis=1)
    return Comparison(names[kept].tolist(), scores[whole][:, kept], lacking, int((~whole).sum()))
