"""A market's days, made ready for the comparison of methods."""

import datetime as dt
import zlib
from collections.abc import Sequence

import numpy as np

from curvestream.engine.rate_curve import day_quotes, elapsed_since
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.curves.study import StudyDay
from curvestream.models.curves.tracked import track
from curvestream.models.day_curve import Outlier


def study_days(
    market: Market, messages: Sequence[Message]
) -> tuple[list[StudyDay], list[tuple[dt.date, Outlier]]]:
    """The days with a usable quote, and the outliers, one of which would swamp every mean error.

    What is withheld depends on the market and the date alone.
    """
    days, outliers = [], []
    memory = last_date = last_studied = None
    for message in messages:
        date, quotes = message.date, [quote for quote in message.quotes if not quote.withdrawn]
        if (day := day_quotes(market, date, quotes)) is None:
            continue
        tracked = track(memory, elapsed_since(market, last_date, date), day, final=True)
        memory, last_date = tracked.memory, date
        outliers += [(date, outlier) for outlier in tracked.set_aside]
        if tracked.accepted.any():
            random = np.random.default_rng([zlib.crc32(market.name.encode()), date.toordinal()])
            elapsed, last_studied = elapsed_since(market, last_studied, date), date
            days.append((elapsed, day.only(tracked.accepted), random))
    return days, outliers
